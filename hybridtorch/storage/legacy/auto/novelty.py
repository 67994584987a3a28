"""How far a series has moved from the levels and the scale that a model was fitted on."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.storage.legacy.stored import Stored

_MARGIN, _CALM_WINDOW = 0.2, 64


class Novelty(Stored, Unlisted):
    """0 while the means of the last 4 to 256 values lie in their training ranges.

    It rises to 1 where one of them lies outside by a fifth of its range. It does so too where the
    changes over 64 or 256 values are a fifth smaller than they ever were, since a fall in scale may
    stay inside the range.
    """

    def _means(self, y: Tensor, rows: Tensor) -> Tensor:
        first = y[:, :1].double()
        sums, ends = functional.pad((y - first).cumsum(1), [1, 0]), rows[:, None] + 1
        counts = self.windows.minimum(ends)
        return ((sums[:, ends] - sums[:, ends - counts]) / counts + first[..., None]).to(y.dtype)

    def forward(self, y: Tensor, rows: Tensor, margin: float = _MARGIN) -> Tensor:
        """Map y [B, T] to [B, R, 1] at the `rows` [R]."""
        distance = ((self._means(y, rows) - self.middle).abs() / self.radius).amax(2, keepdim=True)
        fall = (self.calmest - self._means(_changes(y), rows).abs()) / self.calmest.clamp(min=1e-15)
        excess = torch.maximum((distance - 1) / 2, fall.amax(2, keepdim=True))
        return (excess / margin).clamp(0, 1)


def _changes(y: Tensor) -> Tensor:
    return y.diff(dim=1, prepend=y[:, :1]).abs()
