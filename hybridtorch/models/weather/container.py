"""The container that forecasts from the weather, and corrects that with measurements."""

from dataclasses import replace

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import delay, lagged, settling_mean
from hybridtorch.core.rows import first_needed, row_blocks
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.base import Model, adopt
from hybridtorch.models.regression.base import Rows
from hybridtorch.models.regression.ridge import Linear
from hybridtorch.models.weather.blend import Blend, knots
from hybridtorch.models.weather.curve import PILED, PROBABILITIES, Curve, starts_of
from hybridtorch.models.weather.features import REACH, at_times
from hybridtorch.models.weather.informants import describe, shares
from hybridtorch.models.weather.neighbours import (
    Neighbours,
    plain_columns,
    training_origins,
)
from hybridtorch.solvers.least_squares import solve_ridge

_FEWEST_ROWS = 3
_MOST_ORIGINS = 2500
_TERMS = 256
_REPEATS = 8
_LONGEST_PERIOD = 400
# The weather drives a series if the curve leaves less than this share of a naive squared error.
_DRIVEN = 0.7


class Weather(Model):
    """A curve from weather forecasts to y, blended by lead with the series' own recent past.

    The `Curve` reads the future covariates and the weather runs. The `Blend` corrects it with the
    curve's recent misses, those at the same phase of earlier cycles, the surprises in the past
    covariates and the neighbours, and the forecast of `model`. So the first steps lean on
    measurements, and later ones on the weather. It has quantiles of its own.

    Args:
        model: forecasts from the series' past. Of `future`, it sees the calendar only.
        hidden: units in each of the three layers of a network.
        members: networks in the curve's committee.
        optional: drop `model` without fitting it, if the weather drives the series.

    Attributes:
        informants: each neighbour's share of what their values add. The curve has their weather's.

    Reference:
        Glahn & Lowry (1972), The use of model output statistics in objective weather forecasting.
        Nielsen, Nielsen & Madsen (2002), Prediction of wind power using time-varying
        coefficient-functions.
    """

    periods: list[int]

    def __init__(
        self, model: Model, hidden: int = 32, members: int = 5, optional: bool = False
    ) -> None:
        super().__init__()
        self.curve = Curve(check_count("hidden", hidden), check_count("members", members))
        self.blend = Blend()
        self.model: Model | None = adopt(self, model)
        self.optional, self.wants_calendar, self.takes_blocks = optional, True, True
        self.probabilities = list(PROBABILITIES)
        self.periods, self.terms, self.repeats = [], _TERMS, _REPEATS
        self.informants: dict[str, float] = {}

    @torch.no_grad()
    def fit(self, span: Span) -> None:
        span.require(_FEWEST_ROWS)
        self._lay_out(span)
        y, past, future = (x.float() for x in (self.scaler(span.y), span.past, span.future))
        self.curve.fit(replace(span, y=y, past=past, future=future))
        starts = starts_of(span)
        by_time = self.curve.by_time(past, future, starts)
        self._fit_expectations(span, past, by_time)

        leads = torch.tensor(knots(span.horizon), device=y.device)
        known = span.mask().index_select(2, leads - 1)
        rows = training_origins(known, self, _MOST_ORIGINS)
        curve = self.curve.ahead(past, future, by_time, rows, leads, starts)
        target = self.scaler(span.target[:, rows[:, None], leads - 1]).float()
        known = known[:, rows] & (leads <= self.curve.features.coverage(past, rows))
        if self.optional and (target - curve[..., 0])[known].square().mean() < _bar(span, y):
            self.model = None
        if self.model is not None:
            with torch.enable_grad():
                self.model.fit(self._inner(span))
            self.warmup = self.model.warmup
            span.require(_FEWEST_ROWS, self.warmup)
            known &= (rows >= span.start + self.warmup)[:, None]

        state, cues, profiles = self._state(y, past, by_time, rows)
        own = self._own_forecast(*span.inputs, rows)[:, :, leads - 1]
        rivals = self._rivals(curve, profiles, rows, leads, own)
        origins = starts[:, None] + rows
        self.blend.fit(curve, rivals, state, cues, target, known, origins, leads, span.loss)
        self._credit(span, state)
        self.to(span.y)

    def _credit(self, span: Span, state: Tensor) -> None:
        """Measure how far each neighbour's surprises, which end the state, move the forecasts."""
        moves, size, count = {}, state.shape[2], len(self.watched)
        for back, column in enumerate(reversed(span.neighbours), 1):
            own = [size - count - back, size - back]
            effect = state[..., own] @ self.blend.weight[: self.blend.near, own].t()
            moves[span.past_names[column]] = float(effect.std((0, 1)).sum())
        self.informants = shares(moves)

    def _lay_out(self, span: Span) -> None:
        self.horizon, self.given = span.horizon, span.future.shape[2] - span.calendar
        self.scaler = Scaler()
        self.scaler.fit(span.y[span.usable()])
        whole = [round(cycle) for cycle in span.cycles if abs(cycle - round(cycle)) < 0.02]
        longest = min(int(span.usable().sum(1).max()) // 4, _LONGEST_PERIOD)
        self.periods = [period for period in whole if period <= longest]
        plain = plain_columns(span)
        shown = span.past.shape[2] if span.runs is None else span.runs.start
        self.shown = shown if isinstance(self.model, Neighbours) else len(plain)
        self.watched, self.seen = (
            nn.Buffer(torch.tensor(columns, dtype=torch.long, device=span.y.device))
            for columns in ([*plain, *span.neighbours], span.seen)
        )
        # A series that often rests at its lowest or highest value is taken to be bounded there.
        values = span.target[..., 0][span.mask()[..., 0]]
        low, high = values.aminmax()
        rests = [
            ((values - edge).abs() <= (high - low) / 100).float().mean() for edge in (low, high)
        ]
        open_ends = values.new_tensor([-torch.inf, torch.inf])
        self.bounds = nn.Buffer(
            torch.where(
                torch.stack(rests) > max(PILED, 5 / len(values)),
                torch.stack([low, high]),
                open_ends,
            )
        )

    def _inner(self, span: Span) -> Span:
        inner = replace(
            span,
            past=span.past[..., : self.shown],
            past_names=span.past_names[: self.shown],
            future=span.future[..., self.given :],
            future_names=(),
            runs=None,
        )
        return (
            inner if isinstance(self.model, Neighbours) else replace(inner, neighbours=(), seen=())
        )

    def _fit_expectations(self, span: Span, past: Tensor, by_time: Tensor) -> None:
        """Learn what the curve implies for each past covariate and neighbour."""
        self.others, self.expected = Scaler(), None
        if len(self.watched):
            usable, others = span.usable(), past.index_select(-1, self.watched)
            self.others.fit(others[usable])
            x, target = by_time[:, : past.shape[1]][usable], self.others(others[usable])
            self.expected = Linear(penalty=1.0)
            self.expected.fit(Rows(x, target, torch.ones_like(target, dtype=torch.bool)))

    def _state(
        self, y: Tensor, past: Tensor, by_time: Tensor, rows: Tensor
    ) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Return the blend's state and cues at the origins, and the misses' profile [B, T, 1]."""
        now = by_time[:, : y.shape[1]]
        miss = y[..., None] - now[..., :1]
        flags = (
            past.index_select(-1, self.seen) if self.seen.shape[0] > 0 else torch.ones_like(miss)
        )
        seen = flags[..., :1]
        means = self._faded(miss, seen, [2, 6, 24, 100])
        miss = torch.lerp(means[..., :1], miss, seen)
        jumps = (y - delay(y, 1, True)).abs()[..., None]
        unrest = self._faded(torch.cat([jumps, miss.abs()], -1), seen, [6])
        state = [now[..., :1], delay(now[..., :1], 1, True), lagged(miss[..., 0], 3), means]
        cues = [now[..., :1] + miss, 2 * miss, 2 * means[..., 1:3], 3 * unrest - 1]
        profiles = []
        for period in self.periods:
            decay = y.new_full([1], 0.75)
            total = settling_mean(miss * seen, decay, self.repeats, period)
            profiles.append(total / (settling_mean(seen, decay, self.repeats, period) + 0.1))
            state.append(delay(profiles[-1], period))
        if self.expected is not None:
            surprise = self.others(past.index_select(-1, self.watched)).clamp(
                -6, 6
            ) - self.expected(now)
            present = functional.pad(
                flags[..., 1:], [surprise.shape[2] - flags.shape[2] + 1, 0], value=1.0
            )
            state += [surprise * present, self._faded(surprise, present, [6])]
        return torch.cat(state, -1)[:, rows], torch.cat(cues, -1)[:, rows], profiles

    def _faded(self, x: Tensor, seen: Tensor, scales: list[int]) -> Tensor:
        """Return fading means of the values that were seen. They tend to 0 across a long gap."""
        decay = 1 - 1 / torch.tensor(scales, dtype=x.dtype, device=x.device)
        total = settling_mean(x * seen, decay, self.terms)
        return total / (settling_mean(seen, decay, self.terms) + 0.05)

    def _own_forecast(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        """Return the standardised forecasts [B, R, H, 1] of `model`, or [B, R, H, 0] without it."""
        if self.model is not None:
            inputs = past[..., : self.shown], future[..., self.given :]
            return self.scaler(self.model.forecast_at(y, inputs[0], inputs[1], rows))[..., None]
        return y.new_zeros([y.shape[0], rows.shape[0], self.horizon, 0])

    def _rivals(
        self, curve: Tensor, profiles: list[Tensor], rows: Tensor, leads: Tensor, own: Tensor
    ) -> Tensor:
        rivals = [own.to(curve.dtype)]
        for period, profile in zip(self.periods, profiles):  # noqa: B905 - not in TorchScript
            times = rows[:, None] - (-leads) % period  # the target's phase, when last seen
            rivals.append(curve[..., :1] + at_times(profile, times.clamp(min=0)))
        return torch.cat(rivals, -1)

    def _at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor, quantiles: bool) -> Tensor:
        own = self._own_forecast(y, past, future, rows)
        first = first_needed(rows, self._reach_back())
        y, past, future, rows = y[:, first:], past[:, first:], future[:, first:], rows - first
        by_time = self.curve.by_time(past, future)
        state, cues, profiles = self._state(self.scaler(y), past, by_time, rows)
        parts, places = [], torch.arange(rows.shape[0], device=rows.device)
        leads = torch.arange(1, self.horizon + 1, device=rows.device)
        for block in row_blocks(places, 1 + 16_384 // self.horizon):
            curve = self.curve.ahead(past, future, by_time, rows[block], leads)
            rivals = self._rivals(curve, profiles, rows[block], leads, own[:, block])
            result = self.blend(curve, rivals, state[:, block], cues[:, block], quantiles)
            parts.append(self.scaler.restore(result).clamp(self.bounds[0], self.bounds[1]))
        return torch.cat(parts, 1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self._at(y, past, future, rows, False)[..., 0]

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self._at(y, past, future, rows, True)

    def _reach_back(self, window: int = REACH) -> int:
        longest = 0
        for period in self.periods:
            longest = max(longest, period * (self.repeats + 1))
        return max(longest, self.terms) + window + 3

    def memory(self) -> int:
        return max(self._reach_back(), 0 if self.model is None else self.model.memory())

    def extra_repr(self) -> str:
        headline = "the weather drives the series" if self.model is None else ""
        notes = describe("weather", self.curve.informants, {})
        if not isinstance(self.model, Neighbours):  # which tells of them itself
            notes += describe("values", self.informants, {})
        return "\n".join([headline, *notes])


def _bar(span: Span, y: Tensor) -> float:
    """Return the squared error below which the weather drives the standardised series y."""
    usable = span.usable()
    calendar = span.future[:, : y.shape[1], span.future.shape[2] - span.calendar :].to(y)
    x = functional.pad(calendar[usable], [1, 0], value=1.0)
    naive = [(y[usable] - x @ solve_ridge(x, y[usable, None], x[:, :1], 1.0)[:, 0]).square().mean()]
    for lag in [span.horizon, *map(round, span.cycles)]:
        paired = usable & delay(usable, lag)
        if paired.sum() > usable.sum() / 4:  # the few pairs of a cycle just completed say nothing
            naive.append((y - delay(y, lag))[paired].square().mean())
    return _DRIVEN * float(torch.stack(naive).min())
