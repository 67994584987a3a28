"""Running calls in other processes, here or on a Dask cluster, through joblib."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import cloudpickle
import joblib
from joblib.parallel import get_active_backend

from hybridtorch.errors import ConfigError, FitError

_CONNECT_SECONDS = 10


def on_cluster() -> bool:
    """Return whether joblib's back end is a Dask cluster just now."""
    return hasattr(get_active_backend()[0], "client")


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Make the Dask scheduler at an address joblib's back end. None changes nothing."""
    if address is None:
        yield
        return
    if not find_spec("distributed"):
        raise ConfigError('A cluster needs the extra "dask": pip install ".[dask]" in a clone.')
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ConfigError(
            f"No Dask scheduler answers at cluster={address!r}: {error}. Start one with `dask "
            "scheduler`, and give the address that it prints."
        ) from None
    with client, joblib.parallel_config(backend="dask"):
        yield


def results_of(
    calls: Sequence[Callable[[], Any]], workers: int, lost: Callable[[int, str], Any]
) -> Iterator[Any]:
    """Yield each call's result in order. If one ends its worker, yield `lost(place, why)`."""
    # As bytes, so that no back end shares tensors or keeps the only copy of a job on one worker.
    try:
        packed = {place: cloudpickle.dumps(call) for place, call in enumerate(calls)}
    except (pickle.PicklingError, TypeError) as error:
        raise FitError(
            f"The model could not be sent to a worker process ({error}). Use workers=1."
        ) from error
    waiting, turn = {}, 0
    for place, result in _surviving(packed, workers, lost):
        waiting[place] = result
        while turn in waiting:
            yield waiting.pop(turn)
            turn += 1


def _surviving(
    packed: dict[int, bytes], workers: int, lost: Callable[[int, str], Any]
) -> Iterator[tuple[int, Any]]:
    """Yield results as they come. If the pool breaks, try the rest in halves, to find why."""
    left = dict(packed)
    try:
        pool = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
        for place, result in pool(joblib.delayed(_run)(*each) for each in packed.items()):
            del left[place]
            yield place, pickle.loads(result)
    except Exception as error:  # each back end has its own classes, and the calls raise nothing
        places = list(left)
        if len(packed) == 1:
            yield places[0], lost(places[0], type(error).__name__)
            return
        for half in filter(None, (places[::2], places[1::2])):
            yield from _surviving({place: left[place] for place in half}, workers, lost)


def _run(place: int, call: bytes) -> tuple[int, bytes]:
    return place, cloudpickle.dumps(pickle.loads(call)())
