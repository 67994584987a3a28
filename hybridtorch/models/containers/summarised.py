"""The container that gives a model a summary of the series' recent past."""

import math
from dataclasses import replace

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay, lagged, settling_mean, trailing_windows
from hybridtorch.core.inputs import Inputs, from_row
from hybridtorch.core.periods import whole_periods
from hybridtorch.core.rows import first_needed
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.base import Model, fit_model
from hybridtorch.models.containers.base import Wrapper

_SCALES = [3, 6, 12, 24, 72, 200]
_VOLATILITY_SCALES = [3, 12, 64]
# A profile's decay from one period to the next, and how many periods it reaches back.
_SHORTEST_CYCLE_PROFILES = [(0.97, 64), (0.8, 8)]
_LONGER_CYCLE_PROFILES = [(0.6, 4)]
_MOST_PROFILE_STEPS = 48


class Summarised(Wrapper):
    """A model that also sees, as past covariates, what a forecaster would look at.

    - The latest changes, y[t - i] - y[t - i - 1].
    - Fading means over 3 to 200 steps, less y[t], and the levels of the shorter ones.
    - Volatility: the root of a fading mean of the absolute changes.
    - For each cycle, a profile m: the fading mean of the values at the same phase of earlier
      periods. It sees the change that m expects at each step, and y's departure from m.
    - The recent level, and y's departure from it, times each cycle's first harmonic: how long a
      departure lasts depends on the hour and the season.
    - The departure of each past covariate from its own recent mean.

    Scales and cycles that the training span is too short for are left out. The cycles are the
    calendar's or, if it has none, a period found in the data.

    Args:
        changes: how many of the latest changes it sees.
    """

    # Declared here because TorchScript cannot infer the type of an empty list.
    profiles: list[tuple[int, float, int]]

    def __init__(self, model: Model, changes: int = 4) -> None:
        super().__init__(model)
        self.changes = check_count("changes", changes)
        self.wants_calendar = True
        self.scales, self.volatility_scales = _SCALES[:1], _VOLATILITY_SCALES[:1]
        self.profiles = []
        self.horizon, self.terms = 0, 0
        self.centre = 0.0
        self.waves: Tensor = nn.Buffer(torch.zeros(0, dtype=torch.long))

    def learn(self, span: Span, warm: bool) -> None:
        if not warm:
            self._lay_out(span)
        lost = max([self.changes] + [period + 2 for period, _, _ in self.profiles])
        with torch.no_grad():
            past = self._past(*span.inputs)
        fit_model(self.model, replace(span, past=past, start=span.start + lost), warm)
        self.follow(lost)

    def _lay_out(self, span: Span) -> None:
        length = int(span.usable().sum(1).max())
        self.horizon = span.horizon
        self.scales, self.volatility_scales = (
            scales[:1] + [scale for scale in scales[1:] if 8 * scale < length]
            for scales in (_SCALES, _VOLATILITY_SCALES)
        )
        self.terms = 2 ** math.ceil(math.log2(4 * max(self.scales + self.volatility_scales)))
        periods = whole_periods(span)
        self.profiles = [
            (period, decay, repeats)
            for place, period in enumerate(periods)
            for decay, repeats in (_LONGER_CYCLE_PROFILES if place else _SHORTEST_CYCLE_PROFILES)
        ]
        self.centre, self.waves = float(span.y[span.usable()].mean()), _first_harmonics(span)

    def _past(self, y: Tensor, past: Tensor, future: Tensor, skip: int = 0) -> Tensor:
        """Return the inner model's past covariates [B, T - skip, K], from row `skip` on."""
        change = y - delay(y, 1, True)
        now, means = y[:, skip:, None], self._means(y, self.scales, skip)
        volatility = self._means(change.abs(), self.volatility_scales, skip).clamp(min=1e-30).sqrt()
        changes = trailing_windows(change, self.changes)[:, skip:].flip(-1)
        columns = [past[:, skip:], changes, means - now, means[..., :4], volatility]
        level = means.narrow(2, min(len(self.scales) - 1, 3), 1)
        waves = future[:, 1 + skip : y.shape[1] + 1].index_select(2, self.waves)
        columns += [waves * (now - level), waves * (level - self.centre)]
        if past.shape[2] > 0:
            columns.append(columns[0] - settling_mean(past, past.new_full([1], 0.75), 16, 1, skip))
        for period, decay, repeats in self.profiles:
            first = max(skip - period - 2, 0)
            profile = settling_mean(y[..., None], y.new_full([1], decay), repeats, period, first)
            # Entry 0 is the profile at this phase, one period ago; entry h is that of step h.
            phases = trailing_windows(profile[..., 0], period + 1)
            steps = min(self.horizon, period)
            expected = phases[..., 1 : steps + 1 : self._stride(steps)] - phases[..., :1]
            departures = lagged(y[:, first:] - phases[..., 0], 3)
            block = torch.cat([expected, departures[..., :1], -departures.diff()], -1)
            columns.append(block[:, skip - first :])
        return torch.cat(columns, -1)

    def _stride(self, steps: int, most: int = _MOST_PROFILE_STEPS) -> int:
        return (steps + most - 1) // most

    def _means(self, x: Tensor, scales: list[int], skip: int) -> Tensor:
        # From whole numbers, as TorchScript's `torch.tensor` rounds a list of floats to float32.
        decay = 1 - 1 / torch.tensor(scales, dtype=x.dtype, device=x.device)
        return settling_mean(x[..., None], decay, self.terms, 1, skip)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        skip = first_needed(rows, self.model.known_memory())
        y, _, future, context = from_row(x, skip)
        past = self._past(x.y, x.past, x.future, skip)
        return self.model.outputs_at(Inputs(y, past, future, context), rows - skip, steps)

    def memory(self) -> int:
        reaches = [period * repeats + 3 for period, _, repeats in self.profiles]
        return max([self.terms + 1, self.changes + 1, 16, *reaches]) + self.model.memory()

    def extra_repr(self) -> str:
        if not self.horizon:
            return f"changes={self.changes}"
        notes = [f"{self.changes} changes", f"means over up to {self.scales[-1]} steps"]
        periods = sorted({period for period, _, _ in self.profiles})
        if periods:
            notes.append(f"profiles of period {' and '.join(map(str, periods))}")
        return ", ".join(notes)


def _first_harmonics(span: Span) -> Tensor:
    """Return the columns of `future` that hold the sine and cosine of a whole cycle."""
    first = span.future.shape[2] - span.calendar
    columns = [
        first + place + side * len(span.frequencies)
        for place, frequency in enumerate(span.frequencies)
        if any(math.isclose(frequency * cycle, 1) for cycle in span.cycles)
        for side in (0, 1)
    ]
    return torch.tensor(columns, dtype=torch.long, device=span.y.device)
