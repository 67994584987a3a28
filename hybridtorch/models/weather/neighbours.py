"""The container that corrects a model's forecasts with what other series have just measured."""

from dataclasses import replace

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import delay, settling_mean
from hybridtorch.core.random import permutation
from hybridtorch.core.rows import first_needed
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.models.base import Model, adopt, origin_limit
from hybridtorch.models.regression.base import Rows
from hybridtorch.models.weather.features import at_times, calendar_says
from hybridtorch.models.weather.informants import describe, shares
from hybridtorch.models.weather.situations import Situated

_FEWEST_ROWS = 3
_MOST_TARGETS = 1_000_000
_TERMS = 64
_LONGEST_LAG = 48
_CLEAR_PEAK = 4.5  # standard errors
_MOST_TAPS = 64


class Neighbours(Model):
    """A model whose errors are forecast from the latest values of other series.

    f[t, h] = model[t, h] + regression(x[t])_h

    x holds each series' value and its fading means over 2, 5 and 20 steps. A neighbour whose
    changes come k steps before those of y also gives its values from k - H to k + 1 steps ago.
    Which one lies upwind changes with the weather, so the regression is `Situated`.

    Cross-validation sets its penalties, so unrelated series are left without a say.

    Args:
        model: forecasts from the series' own past. It does not see the neighbours.

    Attributes:
        informants: each neighbour's share of what the neighbours add to the regression.
        lags: by how many steps each one's changes come before those of y, if they clearly do.
    """

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = adopt(self, model)
        self.takes_blocks, self.terms = True, _TERMS
        self.informants: dict[str, float] = {}
        self.lags: dict[str, int] = {}

    def fit(self, span: Span) -> None:
        self.shown, self.calendar = len(plain_columns(span)), span.calendar
        past, names = span.past[..., : self.shown], span.past_names[: self.shown]
        self.model.fit(
            replace(span, past=past, past_names=names, neighbours=(), seen=(), runs=None)
        )
        self.warmup = self.model.warmup
        span.require(_FEWEST_ROWS, self.warmup)
        self._fit_correction(span)
        self.to(span.y)

    @torch.no_grad()
    def _fit_correction(self, span: Span) -> None:
        y, past, future = span.inputs
        self.columns = nn.Buffer(torch.tensor(span.neighbours, dtype=torch.long, device=y.device))
        picks = sorted({0, span.horizon // 2, span.horizon - 1})
        self.picks = nn.Buffer(torch.tensor(picks, device=y.device))
        self.values, self.inputs, self.outputs = Scaler(), Scaler(), Scaler()
        self.values.fit(
            torch.cat([y[..., None], past.index_select(-1, self.columns)], -1)[span.usable()]
        )
        names = [span.past_names[column] for column in span.neighbours]
        self._find_lags(span, names)
        rows = training_origins(span.mask(self.warmup), self.model, _MOST_TARGETS // span.horizon)
        base = self.model.forecast_at(y, past[..., : self.shown], future, rows)
        known = span.mask(self.warmup)[:, rows]
        use = known.any(2)
        x = self._inputs(y, past, future, base, rows)[use]
        error, known = (span.target[:, rows] - base)[use], known[use]
        self.inputs.fit(x)
        self.outputs.fit(error, known)
        x, error = self.inputs(x).float(), (self.outputs(error) * known).float()
        later = (rows[:, None] + 1 + self.picks).clamp(max=y.shape[1] - 1)
        outcomes = at_times(self._values(y, past), later).flatten(2)[use].float()
        self.regression = Situated()
        self.regression.fit(Rows(x, error, known, span.loss), outcomes, _clock(span, x))
        self._credit(x, names)

    def _find_lags(self, span: Span, names: list[str]) -> None:
        """Choose the delayed values to read, from the peaks of the changes' cross-correlations."""
        own = span.y.diff() * span.usable()[:, 1:]
        theirs = span.past.index_select(-1, self.columns).diff(dim=1)
        products = (own[..., None] * delay(theirs, lag) for lag in range(_LONGEST_LAG + 1))
        scores = [each.sum((0, 1)) / each.square().sum((0, 1)).sqrt() for each in products]
        peaks, lags = (each.tolist() for each in torch.stack(scores).nan_to_num().abs().max(0))
        taps, self.lags = [(0, 1), (0, 2)], {}
        for place in sorted(range(len(names)), key=peaks.__getitem__, reverse=True):
            if peaks[place] > _CLEAR_PEAK and (lag := lags[place]) > 0:
                self.lags[names[place]] = lag
                taps += [(place + 1, back) for back in range(max(lag - span.horizon, 1), lag + 2)]
        self.taps = nn.Buffer(torch.tensor(taps[:_MOST_TAPS], device=span.y.device))

    def _credit(self, x: Tensor, names: list[str]) -> None:
        """Measure by how much the squared error would rise without each neighbour."""
        line = self.regression.line
        x, weight, ridge = x.double(), line.weight.double(), min(line.penalties) + 1
        inverse = (x.t() @ x + ridge * torch.eye(x.shape[1], device=x.device)).inverse()
        series = torch.arange(len(names) + 1, device=x.device)
        owner, rises = torch.cat([series.repeat(4), self.taps[:, 0]]), {}
        for place, name in enumerate(names, 1):
            own = (owner == place).nonzero()[:, 0]
            solved = torch.linalg.solve(inverse[own][:, own], weight[own])
            rises[name] = float((weight[own] * solved).sum())
        self.informants = shares(rises)

    def _values(self, y: Tensor, past: Tensor) -> Tensor:
        both = torch.cat([y[..., None], past.index_select(-1, self.columns)], -1)
        return self.values(both).clamp(-8, 8)

    def _inputs(
        self, y: Tensor, past: Tensor, future: Tensor, base: Tensor, rows: Tensor
    ) -> Tensor:
        """Return [B, R, D]: the values, their three means, the delayed values, and the rest."""
        values = self._values(y, past)
        decays = 1 - 1 / torch.tensor([[2], [5], [20]], dtype=y.dtype, device=y.device)
        means = [settling_mean(values, decay, self.terms)[:, rows] for decay in decays.unbind()]
        places = (rows[:, None] - self.taps[:, 1]).clamp(min=0) * values.shape[2] + self.taps[:, 0]
        calendar = future[:, rows + 1][..., future.shape[2] - self.calendar :]
        rest = [values.flatten(1)[:, places], base.index_select(-1, self.picks), calendar]
        return torch.cat([values[:, rows], torch.cat(means, -1), torch.cat(rest, -1)], -1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        base = self.model.forecast_at(y, past[..., : self.shown], future, rows)
        first = first_needed(rows, self.terms)
        x = self._inputs(y[:, first:], past[:, first:], future[:, first:], base, rows - first)
        return base + self.outputs.restore(self.regression(self.inputs(x).clamp(-10, 10)))

    def memory(self) -> int:
        return max(self.terms, self.model.memory())

    def extra_repr(self) -> str:
        return "\n".join(["", *describe("values", self.informants, self.lags)])


def _clock(span: Span, x: Tensor) -> Tensor:
    """Weigh the inputs [D] that tell where in each cycle an origin lies: its first harmonic."""
    first = [any(abs(f * cycle - 1) < 1e-6 for cycle in span.cycles) for f in span.frequencies]
    weights = x.new_tensor(calendar_says(span)).sqrt() * x.new_tensor(2 * first)
    return functional.pad(weights, [x.shape[1] - span.calendar, 0])


def plain_columns(span: Span) -> range:
    """Return the columns of `past` that are ordinary covariates. They precede the blocks."""
    runs = [] if span.runs is None else [span.runs.start]
    return range(min([span.past.shape[2], *span.neighbours, *span.seen, *runs]))


def training_origins(mask: Tensor, model: Model, most: int) -> Tensor:
    """Return rising rows that have targets in a mask [B, T, H]: at most about `most` origins."""
    rows = mask.any(2).any(0).nonzero()[:, 0]
    count = 1 + (origin_limit(model) or most) // len(mask)
    return rows[permutation(len(rows))[:count].to(rows)].sort()[0]
