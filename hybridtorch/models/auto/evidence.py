"""What a series' recent past says about its next values, in units that follow the series."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.core.periods import find_period
from hybridtorch.core.span import Span

_MEAN_SCALES = [3, 6, 12, 24, 72, 200]
_VOLATILITY_SCALES = [3, 12, 64]
_REPEATS_OF_SHORTEST = [1, 2, 3, 7, 28]
_REPEATS_OF_LONGER = [1, 2, 4]
_LONGEST_PERIOD = 2100
_RANGE_BLOCKS, _RANGE_POINTS = 64, 2048
_LONGEST_WAVE = 400
_ANCHOR = 8
_NEAR_POINTS, _LONGEST_UNIT = 48, 200


class Traces(NamedTuple):
    """What is computed once along a batch of series, in float64 and less their first values.

    Attributes:
        sums: [B, T + 1, C], the running sums of the channels.
        profiles: [B, T, Q].
        extremes: [B, 2, T], the greatest y and -y in the block that ends at each row.
    """

    y: Tensor
    sums: Tensor
    profiles: Tensor
    extremes: Tensor


class Evidence(Unlisted):
    """Describes an origin by a state, and each step ahead by candidates for the change up to it.

    The state holds the latest changes, fading means less y[t], volatilities, and y's departures
    from its profiles. A profile is the mean of the values at the same phase of the last few
    periods. The candidates are the changes that the profiles and the calendar's harmonics expect.
    All are divided by a unit that is taken from the recent past, so a y + b gives the same result.

    Every mean is a fixed mixture of plain means over windows of growing size, each the difference
    of two running sums. So a row costs the same however far back it reads.

    Args:
        anchored: whether the unit is the range of the last 2,048 points or so, and the state says
            where in that range y lies. If not, the unit is the size of the recent changes from one
            period to the next, and the state does not hold y's own level.
        forgetful: whether the state also leaves out how far y lies from its older means and
            profiles, so that an old level leaves no trace after a few dozen points.
    """

    # Declared here because TorchScript cannot infer the type of an empty list.
    periods: list[int]
    repeats: list[list[int]]

    def __init__(self, span: Span, anchored: bool, forgetful: bool = False) -> None:
        super().__init__()
        length = int(span.usable().sum(1).max())
        self.anchored, self.periods = anchored, whole_periods(span, length)
        self.repeats = [
            [n for n in (_REPEATS_OF_LONGER if place else _REPEATS_OF_SHORTEST) if n * p < length]
            for place, p in enumerate(self.periods)
        ]
        self.shortest = self.periods[0] if self.periods else 1
        self.block = math.ceil(min(max(_RANGE_POINTS, 28 * self.shortest), length) / _RANGE_BLOCKS)
        self.least_unit = max(1e-6 * float(span.y[span.usable()].std().nan_to_num()), 1e-30)
        # A cycle that is not the calendar's may drift, and then only the lags can carry it.
        changes = 4 if self.periods and span.cycles else min(max(length // 20, 2), 10)
        self.warmup = max(self.shortest + 1, changes)

        def indices(values: list[int]) -> Tensor:
            return nn.Buffer(torch.tensor(values, dtype=torch.long, device=span.y.device))

        lags = [p for p, counts in zip(self.periods, self.repeats, strict=True) for _ in counts]
        self.lags = indices(lags)
        # The quickest and the slowest profile of each period are also watched over time.
        watched = [q for q, p in enumerate(lags) if p not in lags[:q] or p not in lags[q + 1 :]]
        self.watched = indices(watched)
        self.blocks_back = indices([self.block * n for n in range(_RANGE_BLOCKS)])
        self.waves = indices(_first_harmonics(span))
        self.curve = nn.Buffer(_harmonic_curve(span, max([_LONGEST_WAVE, *self.periods])))
        self._lay_out(span, length, changes, watched, forgetful)

    def _lay_out(
        self, span: Span, length: int, changes: int, watched: list[int], forgetful: bool
    ) -> None:
        """Express the linear part of the state as one matrix on the channels' plain means."""
        scales, slow = (
            [scale for scale in choices if scale == 3 or 8 * scale <= length]
            for choices in (_MEAN_SCALES, _VOLATILITY_SCALES)
        )
        lags, day = self.lags.tolist(), max(self.shortest, 12)
        recent, extent = max(min(4 * self.shortest, _LONGEST_UNIT), 40), self.block * _RANGE_BLOCKS
        growing = {round(1.4**power) for power in range(40)}
        sizes = sorted(
            {size for size in growing if size < extent} | {extent, *range(1, changes + 2)}
        )
        # The channels, in the order of `traces`.
        departure, first_size = 1, 1 + len(lags)
        roughness, miss = first_size + 1, first_size + 1 + len(watched)
        covariate = miss + len(watched)
        channels = covariate + span.past.shape[2]
        edges = span.y.new_tensor([0, *sizes], dtype=torch.float64)
        reaches = [0] * channels

        def mean(channel: int, scale: float, longest: float = math.inf) -> Tensor:
            """A fading mean over `scale` points, cut at `longest`; over 1, the latest value."""
            used = edges.clamp(max=max(size for size in sizes if size <= min(5 * scale, longest)))
            reaches[channel] = max(reaches[channel], int(used[-1]))
            heights = -((1 - 1 / scale) ** used).diff() / edges.diff()
            shares = -functional.pad(heights, (0, 1)).diff() * edges[1:]
            column = edges.new_zeros(len(sizes), channels)
            column[:, channel] = shares / shares.sum()
            return column

        def value(channel: int, lag: int) -> Tensor:
            column = edges.new_zeros(len(sizes), channels)
            column[lag, channel], column[lag - 1, channel] = lag + 1, -lag
            return column

        kept = scales if self.anchored else scales[: 2 if forgetful else 4]
        means = [mean(0, scale) - value(0, 0) for scale in kept]
        self.nearby, self.distant = min(3, len(means) - 1), len(means) - 1
        linear = [*means, *(value(0, lag) - value(0, lag + 1) for lag in range(changes))]
        self.plain = len(linear)
        counts = [count for each in self.repeats for count in each]
        stale = [forgetful and p * n > _NEAR_POINTS for p, n in zip(lags, counts, strict=True)]
        lately = min(max(self.shortest, 6), _NEAR_POINTS)
        for channel, is_stale in enumerate(stale, departure):
            linear.append(value(channel, 0) - (mean(channel, lately) if is_stale else 0))
        spreads = [mean(first_size, scale) for scale in slow]
        for place, q in enumerate(watched):
            near = (self.shortest if lags[q] > self.shortest else max(lags[q] / 4, 3)) / 2
            now, before = value(departure + q, 0), value(departure + q, 1)
            linear += [now - before, before - value(departure + q, 2)]
            linear += [mean(departure + q, n, 4 * n) - now for n in (near, max(lags[q] / 2, 2))]
            firsts = [roughness] if stale[q] else [roughness, miss]
            spreads += [mean(first + place, day / 2, 2 * day) for first in firsts]
        given = [value(c, 0) for c in range(covariate, channels)]
        given += [value(c, 0) - mean(c, 4) for c in range(covariate, channels)]
        by_period = bool(lags) and not (forgetful and self.shortest > _LONGEST_UNIT)
        unit = mean(miss if by_period else first_size, recent)
        anchor = mean(0, min(max(_ANCHOR * self.shortest, scales[-1]), length / 8) + 1) - value(
            0, 0
        )
        groups = [linear, spreads, given, [unit], [anchor]]
        self.widths = [len(group) for group in groups]
        columns = [column.flatten() for group in groups for column in group]
        self.mixture = nn.Buffer(torch.stack(columns, 1))
        self.sizes = nn.Buffer(edges[1:].long())
        history = max([0] + [p * n[-1] for p, n in zip(self.periods, self.repeats, strict=True)])
        self.reach = max(extent, history + max(reaches[1:]) + 2)

    def traces(self, y: Tensor, past: Tensor) -> Traces:
        """Prepare y [B, T] and past [B, T, P] for `forward`."""
        y = y.double() - y[:, :1].double()
        series, time = y[..., None], torch.arange(y.shape[1], device=y.device)[:, None]
        each = [_profiles(y, p, self.repeats[place]) for place, p in enumerate(self.periods)]
        profiles = torch.cat([series[..., :0]] + each, -1)  # noqa: RUF005 - TorchScript
        departures = series - self._look_up(profiles, time - self.lags, time)
        watched = departures.index_select(2, self.watched)
        moving = torch.cat([series, watched], -1)
        sizes = torch.cat([moving.diff(dim=1, prepend=moving[:, :1]), watched], -1).abs()
        channels = torch.cat([series, departures, sizes, past.double()], -1)
        # The first value, 0, stands in before the start.
        signed = functional.pad(torch.stack([y, -y], 1), [self.block - 1, 0])
        extremes = functional.max_pool1d(signed, self.block, 1)
        return Traces(y, functional.pad(channels.cumsum(1), [0, 0, 1, 0]), profiles, extremes)

    def _look_up(self, profiles: Tensor, times: Tensor, now: Tensor) -> Tensor:
        """Return each profile at its own time [..., Q]; before the start, in the first period."""
        times = torch.where(times < 0, times % self.shortest, times).minimum(now)
        count = profiles.shape[2]
        return profiles.flatten(1)[:, times * count + torch.arange(count, device=times.device)]

    def forward(
        self, traces: Traces, future: Tensor, rows: Tensor, leads: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Describe the origins `rows` [R], and the steps `leads` [R or 1, G] ahead of them.

        Returns:
            The state [B, R, D], the candidates [B, R, G, K], of which the last is 1, and the unit
            [B, R, 1]. The first `plain` columns of the state owe nothing to a cycle.
        """
        origin = rows[:, None]
        counts = self.sizes.minimum(origin + 1)
        totals = traces.sums[:, origin + 1] - traces.sums[:, origin + 1 - counts]
        mixed = (totals / counts[..., None]).flatten(2) @ self.mixture.double()
        linear, spreads, given, recent, anchor = mixed.split(self.widths, -1)
        high, depth = (
            traces.extremes[:, :, (origin - self.blocks_back).clamp(min=0)].amax(3).unbind(1)
        )
        extent = (high + depth)[..., None] + self.least_unit
        unit = extent if self.anchored else recent + 0.005 * extent
        linear, calendar = (
            linear / unit,
            future[..., future.shape[2] - self.curve.shape[0] :].double(),
        )
        waves = calendar[:, rows + 1].index_select(2, self.waves)
        nearby = linear.narrow(2, self.nearby, 1)
        state = [linear, (spreads / unit + 1e-6).sqrt(), given, waves, waves * nearby]

        target, curve = origin + leads, calendar @ self.curve.double()
        now = origin[..., None]
        source = target[..., None] - self.lags * ((leads[..., None] + self.lags - 1) // self.lags)
        expected = self._look_up(traces.profiles, source, now)
        expected = (expected - self._look_up(traces.profiles, now - self.lags, now)) / unit[
            ..., None
        ]
        seasonal = (curve[:, target] - curve[:, origin])[..., None]
        candidates = [expected, seasonal]
        if self.anchored:
            place = (traces.y[:, origin] + depth[..., None]) / unit
            state += [place, place + linear[..., : self.nearby + 1]]
            state.append(waves * (linear.narrow(2, self.distant, 1) - nearby))
            candidates.append((anchor / unit)[..., None].expand_as(seasonal))
        candidates.append(torch.ones_like(seasonal))
        return torch.cat(state, -1), torch.cat(candidates, -1), unit


def whole_periods(span: Span, length: int) -> list[int]:
    """Return the periods that repeat thrice: the calendar's or, if it has none, one in the data."""
    # Rounding a long period, such as a year of weeks, moves its phase little.
    whole = [round(c) for c in span.cycles if abs(c - round(c)) < max(0.02, 0.005 * c)]
    if not span.cycles and (found := find_period(span)):
        whole = [found]
    return [period for period in whole if 3 * period <= length and 1 < period <= _LONGEST_PERIOD]


def _profiles(y: Tensor, period: int, repeats: list[int]) -> Tensor:
    """Return [B, T, len(repeats)]: the means of y[t], y[t - period], ... over so many values."""
    length = y.shape[1]
    rounds = (length + period - 1) // period
    table = functional.pad(y, [period, rounds * period - length]).unflatten(1, [rounds + 1, period])
    sums, ends = table.cumsum(1), torch.arange(1, rounds + 1, device=y.device)[:, None]
    counts = torch.tensor(repeats, device=y.device).minimum(ends)
    means = (sums[:, ends] - sums[:, ends - counts]) / counts[..., None]
    return means.transpose(2, 3).flatten(1, 2)[:, :length]


def _first_harmonics(span: Span) -> list[int]:
    """Return the places, among the calendar's columns, of the sine and cosine of whole cycles."""
    return [
        place
        for place, frequency in enumerate(2 * span.frequencies)
        if any(math.isclose(frequency * cycle, 1) for cycle in span.cycles)
    ]


def _harmonic_curve(span: Span, longest: int) -> Tensor:
    """Return the weights, of length 1, of the calendar's columns in the series' mean cycle."""
    usable = span.usable()
    known = usable[:, 1:] & usable[:, :-1]
    calendar = span.future[:, : span.y.shape[1], span.future.shape[2] - span.calendar :]
    # Fitted to the changes, which a trend does not disturb.
    x, change = calendar.diff(dim=1)[known].double(), span.y.diff()[known].double()
    x = x * (x.new_tensor(2 * span.frequencies) * longest > 0.9)
    ridge = 1e-6 * torch.eye(span.calendar, dtype=x.dtype, device=x.device)
    return functional.normalize(
        torch.linalg.solve(x.t() @ x + ridge, x.t() @ change), dim=0, eps=1e-300
    )
