"""Standardisation with statistics frozen at fit time."""

import torch
from torch import Tensor, nn

from hybridtorch.core.part import Unlisted


def moments(x: Tensor, mask: Tensor | None = None) -> tuple[Tensor, Tensor]:
    """Return the mean and the standard deviation over dimension 0, of the values `mask` marks.

    A spread that is only rounding noise counts as zero.
    """
    mask = torch.ones_like(x, dtype=torch.bool) if mask is None else mask.expand_as(x)
    count = mask.sum(0).clamp(min=1)
    mean = torch.where(mask, x, 0).sum(0) / count
    spread = (torch.where(mask, x - mean, 0).square().sum(0) / count).sqrt()
    return mean, torch.where(spread > 64 * torch.finfo(x.dtype).eps * mean.abs(), spread, 0)


def reciprocal(spread: Tensor) -> Tensor:
    """Return 1 / spread, and 0 where there is no spread."""
    return torch.where(spread > 0, 1 / spread, 0)


class Scaler(Unlisted):
    """Standardises the last dimension. A column that was constant maps to 0."""

    def __init__(self) -> None:
        super().__init__()
        self.mean: Tensor = nn.Buffer(torch.zeros(0))
        self.spread: Tensor = nn.Buffer(torch.zeros(0))

    def fit(self, x: Tensor, mask: Tensor | None = None) -> None:
        """Take the statistics from the rows [N, D], or from the values that `mask` marks."""
        self.mean, self.spread = moments(x, mask)

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.mean) * reciprocal(self.spread)

    def restore(self, z: Tensor) -> Tensor:
        """Undo the standardisation."""
        return z * self.spread + self.mean


class SoftClip(Unlisted):
    """x ↦ x / √(1 + x² / 12), so that standardised inputs far out of range do no harm."""

    def forward(self, x: Tensor) -> Tensor:
        return x * (1 + x * x / 12).rsqrt()
