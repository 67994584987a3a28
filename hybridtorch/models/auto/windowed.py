"""Wide networks on the raw last periods, for when there are very many cycles to learn from."""

import math

import torch
from torch import Tensor, nn

from hybridtorch.core.random import permutation
from hybridtorch.core.rows import row_blocks, rows_at_once
from hybridtorch.core.span import Span
from hybridtorch.models.auto.gates import Gates
from hybridtorch.models.auto.regression import Examples
from hybridtorch.models.base import Model

_PERIODS, _LONGEST_WINDOW = 14, 672
_MOST_ROWS, _ROWS_FOR_REGRESSION = 120_000, 30_000
_PENALTY = 100.0
_LARGEST_CHANGE = 100


class Windowed(Model):
    """ŷ = the last period, repeated + unit · (ridge + networks)(x).

    x holds the 13 periods before the last, each less the last one, and the shape of the last one.
    The unit is the mean size of the change from one period to the next.

    Args:
        period: in steps.
        hidden: units in each of a network's two layers.
        restarts: how many networks are averaged; 0 for none.

    Reference:
        Montero-Manso & Hyndman (2021), Principles and algorithms for forecasting groups of time
        series: locality and globality.
    """

    def __init__(self, period: int, hidden: int, restarts: int) -> None:
        super().__init__()
        self.period, self.hidden, self.restarts = period, hidden, restarts
        self.window = period * max(min(_PERIODS, _LONGEST_WINDOW // period), 2)
        self.warmup = period - 1

    @torch.no_grad()
    def fit(self, span: Span) -> None:
        self.horizon = span.horizon
        self.least_unit = max(1e-6 * float(span.y[span.usable()].std()), 1e-30)
        mask = span.mask(self.window - 1)
        span.require(1, self.window - 1)
        series, rows = span.in_time_order(mask.any(2))
        chosen = permutation(len(rows))[:_MOST_ROWS].to(rows).sort()[0]
        blocks = []
        for some in chosen.split(4096):
            own, origins = series[some], rows[some]
            x, base, unit = self._describe(span.y[own[:, None], self._times(origins)])
            target = (span.target[own, origins] - base) / unit
            known = mask[own, origins] & (target.abs() < _LARGEST_CHANGE)
            blocks.append([part.float() for part in (x, target * known, known)])
        x, target, known = (torch.cat(parts) for parts in zip(*blocks, strict=True))
        stride = math.ceil(len(x) / _ROWS_FOR_REGRESSION)
        whole = known[::stride].amin(1, keepdim=True)
        some = (x[::stride] * whole).double()
        gram = some.t() @ some + _PENALTY * torch.eye(x.shape[1], device=x.device)
        weight = torch.linalg.solve(gram, some.t() @ target[::stride].double()).float()
        self.weight = nn.Parameter(weight.contiguous())
        self.gates: Gates | None = None
        if self.restarts:
            ones = x.new_ones(1, 1, 1).expand(len(x), self.horizon, 1)
            rest = Examples(x, ones, (target - x @ weight) * known, known)
            self.gates = Gates(rest, self.hidden, self.restarts, deep=True)
            share = self.gates.fit(rest, "mae", 0.0, span.trainer)
            self.network_spread = nn.Buffer(share * torch.eye(self.horizon, device=x.device))
        self.to(span.y)

    def _times(self, rows: Tensor) -> Tensor:
        """Return the rows [R, window] up to each origin. The first period stands in before it."""
        times = rows[:, None] + torch.arange(1 - self.window, 1, device=rows.device)
        return torch.where(times < 0, times % self.period, times).minimum(rows[:, None])

    def _describe(self, windows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Map windows [N, window] to x [N, D], the repeated period [N, H] and the unit [N, 1]."""
        periods = windows.unflatten(1, [-1, self.period])
        last = periods[:, -1]
        shape = last - last.mean(1, keepdim=True)
        swing = shape.abs().mean(1, keepdim=True) + self.least_unit
        unit = periods.diff(dim=1).abs().flatten(1).mean(1, keepdim=True) + 1e-3 * swing
        earlier = (periods[:, :-1] - last[:, None]).flatten(1)
        x = torch.cat([earlier / unit, shape / swing, (unit / swing).log().clamp(max=5)], 1)
        return x, last[:, torch.arange(self.horizon, device=x.device) % self.period], unit

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        blocks: list[Tensor] = []
        for some in row_blocks(rows, rows_at_once(y, 4096)):
            x, base, unit = self._describe(y[:, self._times(some)].flatten(0, 1))
            change = x @ self.weight
            if self.gates is not None:
                ones = torch.ones_like(change)[..., None]
                change = change + self.gates(x, ones, self.network_spread)
            blocks.append((base + unit * change).unflatten(0, [y.shape[0], some.shape[0]]))
        return torch.cat(blocks, 1)

    def memory(self) -> int:
        return self.window

    def extra_repr(self) -> str:
        return f"the last {self.window} points, {self.restarts} networks of {self.hidden} units"
