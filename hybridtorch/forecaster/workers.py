"""One job per series, spread over the cores when that pays."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import joblib
import torch

from hybridtorch.core.progress import track
from hybridtorch.core.threads import one_thread
from hybridtorch.errors import (
    BandsError,
    ConfigError,
    DataError,
    FitError,
    HybridTorchError,
    HybridTorchWarning,
    SeriesError,
    report,
)
from hybridtorch.forecaster.pool import on_cluster, results_of
from hybridtorch.frames import Series
from hybridtorch.grouping import about, grouped
from hybridtorch.process import relayed

Result = TypeVar("Result")
Job = tuple[str, Callable[[], Result]]
"""What messages call the job, such as "Series 'a'", and the work."""

_WORTH_WORKERS_SECONDS = 20.0


def run_jobs(
    jobs: Sequence[Job[Result]],
    description: str,
    workers: int | None = 1,
    names: Sequence[Any] = (),
) -> list[Result | HybridTorchError]:
    """Return each job's result, or its error. Errors and warnings gain the job's label.

    With `workers` None, processes start only if a job shows that the rest take long. With 0, the
    jobs run here, on all threads. Warnings are grouped, by the `names` of the jobs' series.
    """
    results: list[Result | HybridTorchError] = []
    outcomes = _outcomes(jobs, workers)
    with grouped():
        for index, (result, caught) in enumerate(track(outcomes, description, len(jobs))):
            label = jobs[index][0]
            for warning in caught:
                report(about(warning, names[index] if names else label, label))
            if isinstance(result, ConfigError):
                raise result
            results.append(result)
    return results


def for_each(
    panel: Sequence[Series], work: Callable[[Series], Result], description: str
) -> tuple[dict[Any, Result], dict[Any, HybridTorchError]]:
    """Do some work for each series in this process, and `sort_out` the results."""
    jobs = [(f"Series {str(series.name)!r}", partial(work, series)) for series in panel]
    names = [series.name for series in panel]
    return sort_out(names, run_jobs(jobs, description, 0, names))


def _outcomes(jobs: Sequence[Job], workers: int | None) -> Iterator[tuple[Any, list]]:
    # One thread each, here as in a worker, so that results do not depend on where a job ran.
    alone = len(jobs) == 1 or workers == 0
    workers = len(jobs) if workers is None and on_cluster() else workers
    for done, job in enumerate(jobs):
        if workers is not None and workers > 1 and not alone:
            yield from _in_processes(jobs[done:], workers)
            return
        started = time.perf_counter()
        yield _attempt(*job, alone)
        ahead = (time.perf_counter() - started) * (len(jobs) - done - 1)
        if workers is None and ahead > _WORTH_WORKERS_SECONDS and done + 2 < len(jobs):
            workers = _cores()


def _cores() -> int:
    # Whoever limited torch's threads, as a sweep's launcher does, has no more cores to give.
    return min(joblib.cpu_count(), torch.get_num_threads())


def _in_processes(jobs: Sequence[Job], workers: int) -> Iterator[tuple[Any, list]]:
    def lost(place: int, why: str) -> tuple[FitError, list]:
        return FitError(
            f"{jobs[place][0]}: its worker process died, as happens when memory runs out, or could "
            f"not load the model ({why}). Use fewer workers, or workers=1 to see the cause."
        ), []

    calls = [partial(_attempt, *job, False) for job in jobs]
    return results_of(calls, -1 if on_cluster() else min(workers, max(len(jobs), 2)), lost)


def _attempt(label: str, work: Callable[[], Any], all_threads: bool) -> tuple[Any, list]:
    with nullcontext() if all_threads else one_thread(), relayed() as log:
        try:
            result = work()
        except Exception as error:
            result = _labelled(label, error)
    return result, log


def _labelled(label: str, error: Exception) -> HybridTorchError:
    if isinstance(error, ConfigError | SeriesError):
        return error
    for kind in (BandsError, DataError):
        if isinstance(error, kind):
            return kind(f"{label}: {error}")
    if isinstance(error, HybridTorchError):
        return FitError(f"{label}: {error}")
    wrapped = FitError(f"{label}: the model raised {type(error).__name__}: {error}")
    wrapped.__cause__ = error
    return wrapped


def sort_out(
    names: Sequence[Any], results: Sequence[Result | HybridTorchError]
) -> tuple[dict[Any, Result], dict[Any, HybridTorchError]]:
    """Split the series' results from their errors. Warn of each error; raise if nothing is left."""
    pairs = list(zip(names, results, strict=True))
    errors = {name: result for name, result in pairs if isinstance(result, HybridTorchError)}
    if len(errors) == len(pairs):
        first = next(iter(errors.values()))
        if len(errors) > 1:
            first.add_note(f"All {len(errors)} series failed; this is the first one's error.")
        raise first
    with grouped():
        for name, error in errors.items():
            warning = HybridTorchWarning(f"Left out. {error}", topic=type(error).__name__)
            report(about(warning, name))
    kept = {name: result for name, result in pairs if not isinstance(result, HybridTorchError)}
    return kept, errors
