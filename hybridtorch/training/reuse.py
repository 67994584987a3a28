"""Reuse of what frozen front-ends compute, since every epoch shows them the same stretches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, runtime_checkable

import torch
from cachetools import Cache, cached
from torch import Tensor, nn

from hybridtorch.core.fingerprint import fingerprint

_MOST_BYTES = 2**28


@runtime_checkable
class _FrontEnd(Protocol):
    def whole_series(self, y: Tensor) -> Tensor: ...


@contextmanager
def reusing_components(model: nn.Module) -> Iterator[None]:
    """Inside the block, a front-end without parameters decomposes each series only once."""
    front_ends: list[Any] = [module for module in model.modules() if isinstance(module, _FrontEnd)]
    frozen = [module for module in front_ends if not list(module.parameters())]
    for module in frozen:
        module.forward = _remembering(module.forward, _MOST_BYTES // len(frozen))
    try:
        yield
    finally:
        for module in frozen:
            del module.forward


def _remembering(forward: Callable[[Tensor], Tensor], room: int) -> Callable[[Tensor], Tensor]:
    known: Cache = Cache(room, lambda components: components.nbytes)
    one = cached(known, lambda series: fingerprint(series.cpu().double().numpy()))(forward)
    # One series at a time, so that not even rounding depends on what was known before.
    return lambda y: forward(y) if y.requires_grad else torch.cat(list(map(one, y.split(1))))
