"""Reuse of what frozen front-ends compute, since every epoch shows them the same stretches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, runtime_checkable

import torch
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
        module.forward = _Remembering(module.forward, _MOST_BYTES // len(frozen))
    try:
        yield
    finally:
        for module in frozen:
            del module.forward


class _Remembering:
    def __init__(self, forward: Callable[[Tensor], Tensor], room: int) -> None:
        self.forward, self.room = forward, room
        self.known: dict[bytes, Tensor] = {}

    def __call__(self, y: Tensor) -> Tensor:
        if y.requires_grad:
            return self.forward(y)
        # One series at a time, so that not even rounding depends on what was known before.
        return torch.cat([self._components(series) for series in y.split(1)])

    def _components(self, series: Tensor) -> Tensor:
        key = fingerprint(series.cpu().double().numpy())
        if key in self.known:
            return self.known[key]
        components = self.forward(series)
        if components.nbytes <= self.room:
            self.known[key] = components
            self.room -= components.nbytes
        return components
