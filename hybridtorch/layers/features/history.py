"""Features of the series' own past."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import delay
from hybridtorch.core.inputs import Inputs
from hybridtorch.core.part import Unlisted
from hybridtorch.core.periods import whole_periods
from hybridtorch.core.scaling import moments
from hybridtorch.core.span import Span
from hybridtorch.layers.features.base import Feature, at_times, counts, longest, window_means

_WINDOWS = [4, 8, 16, 32, 64, 128, 256, 512, 1024]
_JUMP = 1.8
_REPEATS_OF_SHORTEST, _REPEATS_OF_LONGER = [1, 2, 3, 7, 28], [1, 2, 4]


class RecentScale(Unlisted):
    """The mean size of the series' recent changes over one period, or over a day's worth of steps.

    In this unit a forecast follows a change of scale, and series of any size can share a fit.
    """

    def __init__(self, span: Span) -> None:
        super().__init__()
        length = longest(span)
        self.lag = min(whole_periods(span), default=max(min(span.horizon, length // 8), 1))
        window = min(max(7 * self.lag, 168), 1024)
        self.sizes = counts([window, 4 * window], span)
        self.reach = 4 * window + self.lag
        spread = float(moments(span.y[span.usable()].double())[1].nan_to_num())
        self.least = max(1e-6 * spread, 1e-9 * float(span.y.abs().max()), 1e-30)

    def forward(self, x: Inputs, rows: Tensor) -> Tensor:
        """Return the unit [B, R, 1]."""
        y, seen = x.y[..., None], x.context.seen
        changes = (y - delay(y, self.lag, True)).abs()
        # The longer window keeps the unit from vanishing while a plant stands still.
        means = window_means(changes, seen * delay(seen, self.lag), rows, self.sizes).abs()
        return means[:, :, 0] + means[:, :, 1] / 4 + self.least


class Lags(Feature):
    """The latest changes, means over ever longer windows, volatility, and the past covariates.

    Values of the series are measured from the last one, in units of its recent scale. A mean that
    lies unusually far from that of the next shorter window reaches back before a change of level,
    so it and the longer ones give way to that shorter mean. The targets' columns hold the lead.

    Args:
        changes: how many of the latest changes it gives.
        level: give the last value itself too, as suits a model of levels.
    """

    def __init__(self, changes: int = 8, level: bool = False) -> None:
        super().__init__()
        self.changes, self.reads_history, self.informs = changes, True, True
        self.level = level

    def fit(self, span: Span) -> None:
        length = longest(span)
        sizes = [size for size in _WINDOWS if size == 4 or 4 * size <= length]
        self.back = counts(list(range(min(self.changes, max(length // 15, 1)) + 1)), span)
        self.sizes, self.quick = counts(sizes, span), counts(sizes[:6:2], span)
        self.reach = max(sizes[-1], self.changes) + 1
        self.ages = counts(list(range(0, sizes[-1], 4)), span)
        self.windows = nn.Buffer(torch.searchsorted(self.sizes, self.ages, right=True))
        _, x = next(span.batches())
        rows = torch.arange(0, x.y.shape[1], 1 + x.y.numel() // 4000, device=x.y.device)
        steps = self._steps(x, rows) / RecentScale(span)(x, rows)
        self.jump: Tensor = nn.Buffer(_JUMP * steps.abs().flatten(0, 1).quantile(0.9, 0) + 1e-9)

    def _steps(self, x: Inputs, rows: Tensor) -> Tensor:
        """Return how far each window's mean [B, R, W] lies from that of the next shorter one."""
        means = window_means(x.y[..., None], x.context.seen, rows, self.sizes)[..., 0]
        return torch.cat([x.y.index_select(1, rows)[..., None], means], -1).diff(dim=2)

    def forward(
        self, x: Inputs, rows: Tensor, leads: Tensor, unit: Tensor
    ) -> tuple[Tensor, Tensor]:
        y, seen = x.y[..., None], x.context.seen
        latest = at_times(x.y, (rows[:, None] - self.back).clamp(min=0))
        steps = self._steps(x, rows)
        jumps = (steps / unit / self.jump) ** 6 * (self.sizes > 4)
        fades = (-jumps.log1p().cumsum(2)).exp()
        means = (steps * fades).cumsum(2)
        changes = (y - delay(y, 1, True)).abs()
        moves = window_means(changes, seen, rows, self.quick)[..., 0].abs() / unit
        level = latest[..., : 1 if self.level else 0] / unit
        # In a cycle that repeats closely, a step is far larger than the change over a period.
        swing = window_means(changes, seen, rows, self.sizes[-1:])[..., 0]
        unit = (unit.square() + swing.square()).sqrt()
        columns = [latest.diff(dim=2) / unit, means / unit, (moves + 1e-4).sqrt(), level]
        if self.sizes.shape[0] > 4:
            # Where the last value lies between the extremes: power cannot pass zero or rated.
            values = at_times(x.y, (rows[:, None] - self.ages).clamp(min=0)) - latest[..., :1]
            values = values * fades.index_select(2, self.windows)
            low, high = values.amin(2, keepdim=True), values.amax(2, keepdim=True)
            place = -low / (high - low + unit / 100)
            columns += [place, (place + 1e-4).sqrt(), (unit / (high - low + unit)).sqrt()]
        if x.past.shape[2] > 0:
            now = x.past.index_select(1, rows)
            columns += [
                now,
                (window_means(x.past, seen, rows, self.quick) - now[:, :, None]).flatten(2),
            ]
        lead = leads.to(unit.dtype).expand(unit.shape[0], -1, -1)
        return torch.cat(columns, -1), torch.stack([lead.log(), 1 / lead], -1)

    def extra_repr(self) -> str:
        if not hasattr(self, "sizes"):
            return f"changes={self.changes}"
        return f"{len(self.back) - 1} changes, means over up to {int(self.sizes[-1])} steps"


class Profiles(Feature):
    """What the series, and each future covariate, did at the same phase of earlier periods.

    A profile is the mean of the values at one phase of the last 1, 2, 3, 7 or 28 periods. A
    target's columns hold the change that each profile expects, and an origin's how far the series
    has been from each.

    The periods are the calendar's or, if it has none, one that shows in the values.
    """

    periods: list[int]  # declared, as TorchScript cannot infer the type of an empty list
    repeats: list[list[int]]

    def __init__(self) -> None:
        super().__init__()
        self.periods, self.repeats, self.reads_history = [], [], True

    def fit(self, span: Span) -> None:
        self.periods, length = whole_periods(span), longest(span)
        self.repeats = [
            [
                n
                for n in (_REPEATS_OF_LONGER if at else _REPEATS_OF_SHORTEST)
                if n == 1 or 2 * n * p < length
            ]
            for at, p in enumerate(self.periods)
        ]
        pairs = [(p, n) for p, each in zip(self.periods, self.repeats, strict=True) for n in each]
        shortest = min(self.periods, default=1)
        self.lags = counts([p for p, _ in pairs], span)
        self.averaged = counts([int(n > 1) for _, n in pairs], span)
        self.recent = counts(sorted({1, 2, max(shortest // 4, 3), max(shortest, 4)}), span)
        self.reach = max((p * n for p, n in pairs), default=0) + int(self.recent[-1]) + 2
        self.covariates, self.informs = span.future.shape[2] - span.calendar, bool(pairs)
        self.expectations = len(pairs)
        self.first = counts([0, *self.periods][: 1 + len(self.periods)], span)

    def forward(
        self, x: Inputs, rows: Tensor, leads: Tensor, unit: Tensor
    ) -> tuple[Tensor, Tensor]:
        if len(self.periods) == 0:
            return unit[..., :0], unit[:, :, None, :0].expand(-1, -1, leads.shape[1], -1)
        y = (x.y - x.y[:, :1]).double()
        each = [phase_means(y, period, self.repeats[at]) for at, period in enumerate(self.periods)]
        profiles, time = torch.cat(each, -1), torch.arange(y.shape[1], device=y.device)[:, None]
        departures = y[..., None] - self._looked_up(profiles, time - self.lags, time)
        lately = window_means(departures, x.context.seen, rows, self.recent)
        # A mean over many periods lags behind a new level, so only its shape is of use.
        lately = lately - lately[:, :, -1:] * self.averaged
        missed = window_means(departures.abs(), x.context.seen, rows, self.recent[-1:])[:, :, 0]
        origin = torch.cat([lately.flatten(2) / unit, (missed.abs() / unit + 1e-4).sqrt()], -1)
        now, ahead = rows[:, None, None], leads[..., None]
        phases = now + ahead - self.lags * ((ahead + self.lags - 1) // self.lags)
        expected = self._looked_up(profiles, phases, now)
        changes = expected - self._looked_up(profiles, now - self.lags, now)
        # A profile's neighbouring phases tell how sharp it is, and smooth a noisy one.
        beside = [self._looked_up(profiles, phases + side, now) for side in [-1, 1]]
        bends = (beside[0] + beside[1]) / 2 - expected
        target = [torch.cat([_from_first(changes), _from_first(bends)], -1) / unit[..., None]]
        if self.covariates > 0:
            own, periods = x.future[..., : self.covariates], self.first[1:]
            earlier = now + ahead - periods * ((ahead + periods - 1) // periods)
            differences = at_times(own, now + ahead) - at_times(own, earlier.clamp(min=0))
            before = at_times(own, rows[:, None]) - at_times(
                own, (rows[:, None] - periods).clamp(min=0)
            )
            origin = torch.cat([origin, before.flatten(2).double()], -1)
            target.append(differences.flatten(3).double())
        return origin.to(unit.dtype), torch.cat(target, -1).to(unit.dtype)

    def _looked_up(self, profiles: Tensor, times: Tensor, now: Tensor) -> Tensor:
        """Return each profile at its own time [..., Q]; before the start, in the first period."""
        times = torch.where(times < 0, times % self.periods[0], times).minimum(now)
        count = profiles.shape[2]
        return at_times(profiles.flatten(1), times * count + torch.arange(count, device=now.device))

    def extra_repr(self) -> str:
        return f"period {' and '.join(map(str, self.periods))}" if self.periods else ""


def _from_first(columns: Tensor) -> Tensor:
    """Measure the other columns from the first: where a cycle is strong, they are much alike."""
    return torch.cat([columns[..., :1], columns[..., 1:] - columns[..., :1]], -1)


def phase_means(y: Tensor, period: int, repeats: list[int]) -> Tensor:
    """Return [B, T, len(repeats)]: the means of y[t], y[t - period], ... over so many values."""
    length = y.shape[1]
    rounds = (length + period - 1) // period
    table = functional.pad(y, [period, rounds * period - length]).unflatten(1, [rounds + 1, period])
    sums, ends = table.cumsum(1), torch.arange(1, rounds + 1, device=y.device)[:, None]
    sizes = torch.tensor(repeats, device=y.device).minimum(ends)
    means = (sums[:, ends] - sums[:, ends - sizes]) / sizes[..., None]
    return means.transpose(2, 3).flatten(1, 2)[:, :length]
