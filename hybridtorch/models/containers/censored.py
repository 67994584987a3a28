"""A model of a series that rests at a lowest or a highest value."""

import math
from dataclasses import replace

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import trailing_windows
from hybridtorch.core.inputs import Inputs
from hybridtorch.core.periods import whole_periods
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span
from hybridtorch.layers.features.base import at_times
from hybridtorch.models.base import Model, Needs, fit_model
from hybridtorch.models.containers.base import Wrapper

_PILED = 0.02
_WATCHED = 168


class Censored(Wrapper):
    """Holds forecasts between the values at which a series piles up, such as zero and rated power.

    ŷ = min(max(model(y), floor), ceiling)

    A bound is the least or the greatest training value, if 2% of the values lie on it. Networks
    learn their quantiles as those of a variable that goes on past it, so a quantile can lie exactly
    on the bound. Where all but the outermost do, as for solar power at night, so does the
    forecast. So it does for the next three periods at a phase that has lain on the floor for the
    last seven, if that foretold the floor in training.

    A bound is dropped while any of the last 168 values lies clearly beyond it.

    Reference:
        Tobin (1958), Estimation of relationships for limited dependent variables. Powell (1986),
        Censored regression quantiles.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.watched, self.bounded, self.period = _WATCHED, False, 0

    def needs(self) -> Needs:
        return super().needs()._replace(keeps_zero=True)

    def learn(self, span: Span, warm: bool) -> None:
        if not warm:
            values = span.y[span.usable()]
            low, high = values.aminmax() if len(values) else values.new_zeros(2)
            least = max(_PILED * len(values), 5)
            piled = torch.stack([(values == edge).sum() >= least for edge in (low, high)])
            endless = values.new_tensor([-math.inf, math.inf])
            self.bounds: Tensor = nn.Buffer(torch.where(piled, torch.stack([low, high]), endless))
            self.slack, self.bounded = nn.Buffer((high - low) / 20), bool(piled.any())
            self._find_nights(span)
        fit_model(self.model, replace(span, bounds=tuple(self.bounds.tolist())), warm)
        self.follow()

    def _find_nights(self, span: Span) -> None:
        self.period = min(whole_periods(span), default=0) if self.bounds[0].isfinite() else 0
        if self.period:
            rows = spread_out(span.usable(self.period).any(0), 1 + 2000 // len(span.y))
            known = span.mask_at(rows, self.period)[..., :1]
            foretold = self._nights(span.y, rows, 1) & known
            right = foretold & (span.target[:, rows, :1] <= self.bounds[0])
            if foretold.sum() < 0.05 * known.sum() or right.sum() < 0.95 * foretold.sum():
                self.period = 0

    def _nights(self, y: Tensor, rows: Tensor, steps: int) -> Tensor:
        """Mark the targets [B, R, steps] whose phase has lain on the floor of late."""
        back = torch.arange(1 - 7 * self.period, 1, device=rows.device)
        times = rows[:, None] + back
        times = torch.where(times < 0, times % self.period, times).minimum(rows[:, None])
        up = (at_times(y, times) > self.bounds[0]).unflatten(2, [7, self.period])
        # A plant that stands still for days has no nights.
        resting = ~up.any(2) & (up.any(3).sum(2, keepdim=True) > 3)
        leads = torch.arange(steps, device=rows.device)
        return resting.index_select(2, leads % self.period) & (leads < 3 * self.period)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        outputs = self.model.outputs_at(x, rows, steps)
        if not self.bounded:
            return outputs
        recent = trailing_windows(x.y, self.watched).index_select(1, rows)[:, :, None]
        floor, ceiling = self.bounds[0], self.bounds[1]
        far = 1e30 * torch.ones_like(self.slack)
        low = torch.where(recent.amin(3, keepdim=True) < floor - self.slack, -far, floor)
        high = torch.where(recent.amax(3, keepdim=True) > ceiling + self.slack, far, ceiling)
        if outputs.shape[3] > 4:
            outputs = torch.where(outputs[..., -2:-1] <= low, low, outputs)
        if self.period > 0:
            night = self._nights(x.y, rows, steps)[..., None] & (low > -far)
            outputs = torch.where(night, low, outputs)
        return outputs.maximum(low).minimum(high)

    def memory(self) -> int:
        return max(self.model.memory(), self.watched * self.bounded, 7 * self.period)

    def extra_repr(self) -> str:
        edges = zip(
            ["floor", "ceiling"], self.bounds.tolist() if self.bounded else [], strict=False
        )
        return ", ".join(f"{name} {edge:.4g}" for name, edge in edges if math.isfinite(edge))
