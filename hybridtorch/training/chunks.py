"""Batches of stretches of a series, for end-to-end training."""

from typing import NamedTuple

from torch import Tensor


class Chunk(NamedTuple):
    y: Tensor
    past: Tensor
    future: Tensor

    def loss_of(self, forecasts: Tensor) -> Tensor:
        raise NotImplementedError
