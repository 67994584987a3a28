"""Calendar cycles: which ones the data supports, and their harmonics as inputs."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from hybridtorch.core.span import Span

_DAY = 86_400.0
_CYCLES = {"daily": _DAY, "weekly": 7 * _DAY, "yearly": 365.2425 * _DAY}
_MOST_HARMONICS = {"daily": 6, "weekly": 10, "yearly": 4}
_SIGNIFICANCE = 1e-3
_PERIODS_IN_A_GROUP = 30


class Calendar(nn.Module):
    """Maps positions, counted in steps from an anchor, to sin and cos of 2π k position / period.

    Args:
        kind: how steps relate to Unix time: "elapsed" or "integer" if exactly, "business_day",
            or anything else for steps that are rounded, such as months.
        seconds: the nominal length of a step.
        anchor: the Unix time of position 0.
    """

    def __init__(self, kind: str, seconds: float, anchor: int) -> None:
        super().__init__()
        self.kind, self.seconds, self.anchor = kind, float(seconds), anchor
        self.periods: list[float] = []
        self.found: dict[str, int] = {}
        self.frequencies: Tensor = nn.Buffer(torch.zeros(0, dtype=torch.float64))
        self.hidden_from_tree = True

    def fit(
        self,
        span: Span,
        start: Tensor,
        wanted: bool,
        given: Sequence[float] | None,
        weather: bool = False,
    ) -> None:
        """Choose the cycles of a span whose first rows lie at the positions `start` [B].

        Harmonics are made for the periods `given`, or else, if `wanted`, for the calendar cycles
        that show in the data. With `weather`, two daily ones stay in any case: a weather model's
        error depends on the hour, even where the series does not.
        """
        length = int(span.observed.sum(1).max())
        if given is not None:
            cycles = {f"period {period:g}": float(period) for period in sorted(given)}
        elif self.kind == "integer":
            cycles = {}
        else:
            cycles = {name: seconds / self.seconds for name, seconds in _CYCLES.items()}
            cycles = {name: steps for name, steps in cycles.items() if 2 <= steps <= length}
        self.periods, self.found = [], {}
        frequencies: list[float] = []
        for name, period in cycles.items():
            most = min(_MOST_HARMONICS.get(name, 6), int(period // 2))
            fresh = [k / period for k in range(1, most + 1)]
            fresh = [f for f in fresh if not any(math.isclose(f, old) for old in frequencies)]
            if wanted or given is not None:
                supported = _supported(span, start, period, fresh, name == "yearly")
                assumed = fresh[: 2 * (weather and name == "daily" and length >= 20 * period)]
                supported = [f for f in fresh if f in supported + assumed]
                fresh = supported or fresh[: int(given is not None)]
                frequencies += fresh
                self.found |= {name: len(fresh)} if fresh else {}
            if name in self.found or not wanted:
                self.periods.append(period)
        if "daily" in self.found and "yearly" in self.found:
            # These two let the daily cycle's size and phase follow the seasons.
            frequencies += [1 / cycles["daily"] + side / cycles["yearly"] for side in (-1, 1)]
        self.frequencies = torch.tensor(frequencies, dtype=torch.float64, device=span.y.device)

    def position(self, time: Tensor) -> Tensor:
        """Map Unix seconds [B] to positions [B]."""
        elapsed = (time - self.anchor).double()
        if self.kind == "business_day":
            weekday = (self.anchor // 86_400 + 3) % 7
            days = (elapsed / 86_400).round()
            return (days - 2 * ((days + weekday) / 7).floor()) / (self.seconds / 120_960)
        steps = elapsed / self.seconds
        return steps if self.kind == "elapsed" or self.kind == "integer" else steps.round()

    def forward(self, start: Tensor, length: int) -> Tensor:
        """Return the harmonics [B, length, 2K] from the positions `start` [B] on."""
        position = start[:, None] + torch.arange(length, device=start.device)
        angle = 2 * math.pi * (position[..., None] * self.frequencies)
        return torch.cat([angle.sin(), angle.cos()], -1)

    def describe(self) -> str:
        """Name the cycles in use, with their numbers of harmonics."""
        found = (f"{name} ({n} harmonic{'s' * (n > 1)})" for name, n in self.found.items())
        return ", ".join(found) or "none found"


def _supported(
    span: Span, start: Tensor, period: float, frequencies: list[float], yearly: bool
) -> list[float]:
    """Return the frequencies whose phase holds from one period to the next."""
    known = span.observed[:, 1:] & span.observed[:, :-1]
    repeats = int(int(known.sum(1).max()) / period)
    # A few years cannot prove a yearly cycle, but weather has one: its first harmonic stays.
    assumed = frequencies[:1] if yearly and period > 300 and 1 <= repeats < 10 else []
    if repeats < 3:
        return assumed
    change = span.y.diff().double()
    change = torch.where(known, change - change[known].mean(), 0)
    time = torch.arange(change.shape[1], device=change.device)
    block = (time / period).long()
    floor = float(1e-9 * period * span.y.abs().max()) ** 2
    kept = []
    for frequency in frequencies:
        wave = torch.polar(change.new_ones(()), 2 * math.pi * frequency * (start[:, None] + time))
        # Series of a panel share their weather, so they count as one observation.
        sums = wave.new_zeros(int(block[-1]) + 1).index_add(0, block, (wave * change).sum(0))
        # A daily cycle may turn with the seasons, so it may also hold month by month.
        groupings = {1, max(repeats // _PERIODS_IN_A_GROUP, 1)}
        chance = min(_chance(sums[:repeats], groups, floor) for groups in groupings)
        if frequency in assumed or chance < _SIGNIFICANCE:
            kept.append(frequency)
    return kept


def _chance(amplitudes: Tensor, groups: int, floor: float) -> float:
    """Return the p-value of the F test that each group of complex amplitudes has mean zero."""
    from scipy import stats

    parts = amplitudes.tensor_split(groups)
    free = len(amplitudes) - groups
    between = sum(len(part) * float(part.mean().abs()) ** 2 for part in parts) / groups
    within = sum(float((part - part.mean()).abs().square().sum()) for part in parts) / free
    return float(stats.f.sf(between / (within + floor), 2 * groups, 2 * free)) if between else 1.0
