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

    def fit(self, x: Tensor, y: Tensor, site: Tensor, sites: int) -> None:
        """Learn from the neighbours' values x [B, T, K] and the series y [B, T], both with gaps.

        Each series `site` [B] of the `sites` that share a model gets a row of every statistic.
        """

        def by_site(values: Tensor) -> Tensor:
            table = values.new_zeros(sites + (sites > 1), 1, x.shape[2])  # and one for a new site
            return nn.Buffer(table.index_copy(0, site, values.nan_to_num()))

        low, high = x.nanquantile(x.new_tensor([0.01, 0.99]), 1, keepdim=True)
        self.low = by_site(low - 3 * (high - low))
        self.high = by_site(high + 3 * (high - low))
        # Calms and whole-number readings repeat too, so the limit follows the training span.
        flat = torch.where(x.isfinite(), self._flat_for(x).to(x), math.nan)
        self.longest_flat = by_site(
            (2 * flat.nanquantile(0.99, 1, keepdim=True)).clamp(*_FLAT_STEPS)
        )
        both = self.usable(x, site) & y.isfinite()[..., None]
        x, own = (torch.where(both, each, math.nan) for each in (x, y[..., None]))
        dx, dy = (each - each.nanmean(1, keepdim=True) for each in (x, own))
        slope = _slope(dx, dy)
        residual = dx - slope * dy
        self.slope = by_site(slope)
        self.offset = by_site((x - slope * own).nanmean(1, keepdim=True))
        self.decay = by_site(_slope(residual[:, 1:], residual[:, :-1]))
        # A shared model must see every site's neighbours on that site's own scale.
        spreads = [each.square().nanmean(1, keepdim=True).sqrt() for each in (dx, dy)]
        self.gain = by_site(
            spreads[1] * reciprocal(spreads[0]) if sites > 1 else torch.ones_like(slope)
        )

    def _flat_for(self, x: Tensor) -> Tensor:
        return self._steps_since(x != delay(x, 1, True))

    def _steps_since(self, marks: Tensor) -> Tensor:
        time = torch.arange(marks.shape[1], device=marks.device)[:, None]
        return time - torch.where(marks, time, 0).cummax(1)[0]

    def _row(self, site: Tensor) -> Tensor:
        last = self.low.shape[0] - 1
        return torch.where((site < 0) | (site > last), last, site)

    def usable(self, x: Tensor, site: Tensor) -> Tensor:
        """Mark the values [B, T, K] that are present, plausible and not stuck."""
        row = self._row(site)
        moving = self._flat_for(x) < self.longest_flat[row]
        return (x >= self.low[row]) & (x <= self.high[row]) & moving

    def forward(self, x: Tensor, y: Tensor, site: Tensor) -> tuple[Tensor, Tensor]:
        """Return x [B, T, K] without gaps, and where it was usable. y [B, T] has no gaps."""
        x, row = x[..., : self.slope.shape[2]], self._row(site)  # an export pads the shorter lists
        usable, expected = self.usable(x, site), self.offset[row] + self.slope[row] * y[..., None]
        residual = fill_forward(torch.where(usable, x - expected, math.nan))
        age = self._steps_since(usable)
        faded = residual * (self.decay[row].clamp(1e-6, 1).log() * age).exp()
        values = expected + torch.where((age <= self.fade) & residual.isfinite(), faded, 0.0)
        return values * self.gain[row], usable


def _slope(x: Tensor, on: Tensor) -> Tensor:
    return (x * on).nansum(1, True) * reciprocal((on.square() + 0 * x).nansum(1, True))
