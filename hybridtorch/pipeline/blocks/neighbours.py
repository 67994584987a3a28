"""Other series' values and weather, as covariates without gaps."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay, fill_forward
from hybridtorch.core.scaling import reciprocal

_FADE = 24
_FLAT_STEPS = (6, 72)


class NeighbourValues(nn.Module):
    """Stands in for a neighbour's value x wherever it is absent, stuck or implausible.

    x̂[t] = a + b y[t] + ρ^k r[t - k]

    a + b y is the regression of x on the series' own y, r its residual when x was last usable, k
    steps ago, and ρ the residuals' autocorrelation. After 24 steps the last term is dropped. So a
    neighbour that falls silent goes on telling what the series itself knows, and nothing else.

    Attributes:
        names: the neighbours, the most informative first.
        with_weather: those whose future covariates or weather runs are read too.
        terms: how many trailing points determine the last row.
    """

    def __init__(self, names: Sequence[str], with_weather: Sequence[str]) -> None:
        super().__init__()
        self.names, self.with_weather = list(names), list(with_weather)
        self.fade, self.terms = _FADE, _FADE + _FLAT_STEPS[1] + 1

    def fit(self, x: Tensor, y: Tensor) -> None:
        """Learn from the neighbours' values x [B, T, K] and the series y [B, T], both with gaps."""
        low, high = x.flatten(0, 1).nanquantile(x.new_tensor([0.01, 0.99]), 0)
        self.low, self.high = nn.Buffer(low - 3 * (high - low)), nn.Buffer(high + 3 * (high - low))
        # Calms and whole-number readings repeat too, so the limit follows the training span.
        flat = torch.where(x.isfinite(), self._flat_for(x).to(x), math.nan).flatten(0, 1)
        self.longest_flat = nn.Buffer((2 * flat.nanquantile(0.99, 0)).clamp(*_FLAT_STEPS))
        both = self.usable(x) & y.isfinite()[..., None]
        x, own = (torch.where(both, each, math.nan) for each in (x, y[..., None]))
        dx, dy = (each - each.nanmean((0, 1)) for each in (x, own))
        self.slope = nn.Buffer(_slope(dx, dy))
        self.offset = nn.Buffer((x - self.slope * own).nanmean((0, 1)).nan_to_num())
        residual = dx - self.slope * dy
        self.decay = nn.Buffer(_slope(residual[:, 1:], residual[:, :-1]).clamp(1e-6, 1))

    def _flat_for(self, x: Tensor) -> Tensor:
        return self._steps_since(x != delay(x, 1, True))

    def _steps_since(self, marks: Tensor) -> Tensor:
        time = torch.arange(marks.shape[1], device=marks.device)[:, None]
        return time - torch.where(marks, time, 0).cummax(1)[0]

    def usable(self, x: Tensor) -> Tensor:
        """Mark the values [B, T, K] that are present, plausible and not stuck."""
        return (x >= self.low) & (x <= self.high) & (self._flat_for(x) < self.longest_flat)

    def forward(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        """Return x [B, T, K] without gaps, and where it was usable. y [B, T] has no gaps."""
        x = x[..., : self.slope.shape[0]]  # an exported panel pads the shorter lists
        usable, expected = self.usable(x), self.offset + self.slope * y[..., None]
        residual = fill_forward(torch.where(usable, x - expected, math.nan))
        age = self._steps_since(usable)
        faded = residual * (self.decay.log() * age).exp()
        return expected + torch.where((age <= self.fade) & residual.isfinite(), faded, 0.0), usable


def _slope(x: Tensor, on: Tensor) -> Tensor:
    return (x * on).nansum((0, 1)) * reciprocal((on.square() + 0 * x).nansum((0, 1)))
