"""From the weather around a target time to the distribution of the series at that time."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.losses import reweighting
from hybridtorch.core.part import Part
from hybridtorch.core.random import generator
from hybridtorch.core.rows import row_blocks
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.errors import DataError
from hybridtorch.models.regression.base import Rows
from hybridtorch.models.regression.ridge import Linear
from hybridtorch.models.weather.committee import Committee, earned_share
from hybridtorch.models.weather.features import WeatherFeatures, at_times, calendar_says
from hybridtorch.models.weather.informants import shares
from hybridtorch.solvers.least_squares import solve_ridge

PROBABILITIES = [0.01, 0.03, 0.07, 0.15, 0.25, 0.375, 0.5, 0.625, 0.75, 0.85, 0.93, 0.97, 0.99]
PILED = 0.02
"""A series is bounded at its lowest or highest value, if this share of it lies there."""

_FEWEST_ROWS = 3
_MOST_ROWS = 40_000
_LEADS_A_TARGET = 2
_STEPS = 160
_LAYERS = 3
_MEAN_WEIGHT = 0.1
_OTHERS_SAY = 0.8
_RELATED = 0.3  # of the correlation of the site's own weather
_ROWS_AT_ONCE = 1024


class Curve(Part):
    """A committee of networks from `WeatherFeatures` to a mean and quantiles of y.

    For wind power it is the farm's power curve, with its spread. One curve serves every lead, so
    it learns from all of them. Where a straight line does as well, the networks only correct that
    line. Past the end of a weather run, the result fades into the distribution of y itself.

    Results are [..., 1 + Q], the mean and then the quantiles, for a standardised y. Given the
    `starts` of the training span, each result is that of a network that did not learn it.

    Attributes:
        informants: each neighbour's share of what the neighbours' weather adds.
    """

    def __init__(self, hidden: int, members: int) -> None:
        super().__init__()
        self.hidden, self.members = hidden, members
        self.informants: dict[str, float] = {}

    def fit(self, span: Span) -> None:
        """Fit to a span whose y is standardised."""
        self.features, self.horizon = WeatherFeatures(span), span.horizon
        raw, y, time = self._examples(span)
        self.scaler = Scaler()
        self.scaler.fit(raw)
        self.say = nn.Buffer(self._says(self.scaler(raw), y, span))
        low, high = self.scaler(raw).aminmax(dim=0)
        self.low, self.high = nn.Buffer(low - (high - low) / 4), nn.Buffer(high + (high - low) / 4)
        x = self._scaled(raw)
        self.climate = nn.Buffer(
            torch.cat([y.mean()[None], y.quantile(y.new_tensor(PROBABILITIES))])
        )
        paired = span.observed[:, 1:] & span.observed[:, :-1]
        self.persistence = earned_share(span.y[:, :-1][paired], span.y[:, 1:][paired])

        self.line: Linear | None = None
        self.trust = 1.0
        curved = self._train(span, x, y, time)
        line = Linear()
        line.fit(Rows(x, y[:, None], torch.ones_like(y[:, None], dtype=torch.bool), span.loss))
        rest = y - line(x)[:, 0]
        # The line is judged as the networks are, on the rows that it did not learn from.
        unseen = functional.one_hot(self.networks.blind(time), self.members).to(x)
        padded = functional.pad(x, [0, 1], value=1.0)
        lines = solve_ridge(padded, y[:, None].expand_as(unseen), 1 - unseen, line.penalties[0])
        if (y - curved).square().mean() > (y - (padded @ lines * unseen).sum(1)).square().mean():
            self.trust = earned_share(self._train(span, x, rest, time), rest)
            self.line = line
        self.informants = self._shares(x[:: 1 + len(x) // 500])

    def _examples(self, span: Span) -> tuple[Tensor, Tensor, Tensor]:
        """Return features [N, D], values [N] and their times [N], each seen from random leads."""
        repeats = 1 if span.runs is None else _LEADS_A_TARGET
        stride = 1 + repeats * int(span.observed.sum()) // _MOST_ROWS
        parts = []
        for series, (usable, start) in enumerate(zip(span.usable(), starts_of(span), strict=True)):
            past, future = span.past[series, None], span.future[series, None]
            time = usable.nonzero()[:, 0].repeat_interleave(repeats)
            time = time[_random(len(time), time) * stride < 1]
            leads = (1 + _random(len(time), time) * time.clamp(max=span.horizon)).long()
            rows = (time - leads).clamp(min=0)
            covered = self.features.coverage(past, rows)[0, :, 0] >= time - rows
            time, rows = time[covered], rows[covered]
            if not len(time):
                continue
            for at, origins in zip(
                time.split(_ROWS_AT_ONCE), rows.split(_ROWS_AT_ONCE), strict=True
            ):
                x = self.features(past, future, origins, (at - origins)[:, None])
                parts.append((x[0, :, 0], span.y[series, at], start + at))
        if sum(len(part[1]) for part in parts) < _FEWEST_ROWS:
            raise DataError(
                "The weather runs cover too few of the series' values to learn from. Give the runs "
                "that were issued during the history, and check their time zone."
            )
        x, y, time = (torch.cat(each) for each in zip(*parts, strict=True))
        return x, y, time

    def _says(self, x: Tensor, y: Tensor, span: Span) -> Tensor:
        """Weigh the features [D]: the site's own most, and not at all weather from far away.

        A network would learn unrelated weather by heart. It is told by its weak correlation with y,
        once the calendar's cycles are taken out of both.
        """
        first = x.shape[1] - span.calendar
        both, cycles = torch.cat([x, y[:, None] - y.mean()], 1), x[:, first:]
        gram = cycles.t() @ cycles + torch.eye(span.calendar, device=x.device)
        both = both - cycles @ torch.linalg.solve(gram, cycles.t() @ both)
        sources, ties = self.features.sources, torch.corrcoef(both.t())[-1, :-1].nan_to_num().abs()
        best = {name: float(ties[[each == name for each in sources]].max()) for name in sources}
        says = {name: _OTHERS_SAY * (tie > _RELATED * best[""]) for name, tie in best.items()}
        weather = [says[name] if name else 1.0 for name in sources[:first]]
        return y.new_tensor(weather + calendar_says(span))

    def _train(self, span: Span, x: Tensor, y: Tensor, time: Tensor) -> Tensor:
        """Train new networks, and return their honest means [N]."""
        sizes = [x.shape[1], *[self.hidden] * _LAYERS, 1 + len(PROBABILITIES)]
        self.networks = Committee(self.members, sizes, int(time.max()) + 1, x)
        self.unit = max(float(y.std()), 1e-6)
        target, levels, push = y / self.unit, y.new_tensor(PROBABILITIES), censoring(y)
        self.start = nn.Buffer(functional.pad(0.4 * torch.special.ndtri(levels), [1, 0]))

        def loss(outputs: Tensor, rows: Tensor) -> Tensor:
            return joint_loss(outputs + self.start, target[rows], push[rows], levels, span.loss)

        # Runs show each target several times, which makes it easier to learn by heart.
        noise = 0.15 if span.runs is None else 0.25
        self.networks.fit(x, time, loss, _STEPS, rate=0.03, sparsity=0.15, noise=noise)
        return self.networks(x, time)[:, 0] * self.unit

    def _shares(self, x: Tensor) -> dict[str, float]:
        """Measure how far the mean moves when each neighbour's weather is taken as average."""
        moves, mean = {}, self._predict(x, None)[:, 0]
        for name in self.features.neighbours():
            without = x * x.new_tensor([source != name for source in self.features.sources])
            moves[name] = float((self._predict(without, None)[:, 0] - mean).std())
        return shares(moves)

    def _scaled(self, features: Tensor) -> Tensor:
        return torch.minimum(torch.maximum(self.scaler(features), self.low), self.high) * self.say

    def _predict(self, x: Tensor, time: Tensor | None) -> Tensor:
        free = (self.networks(x, time) + self.start) * self.unit
        # Quantiles that are learnt freely are learnt faster, and seldom cross.
        gaps = (free[..., 2:] - free[..., 1:-1]).clamp(min=0)
        median = free.narrow(-1, free.shape[-1] // 2, 1)
        result = torch.cat([free[..., :1], spread_out(median, gaps)], -1)
        if self.line is not None:
            result = result + self.line(x) - (1 - self.trust) * result[..., :1]
        return result

    def forward(
        self, past: Tensor, future: Tensor, rows: Tensor, leads: Tensor, starts: Tensor | None
    ) -> Tensor:
        """Return [B, R, K, 1 + Q] for the origins `rows` [R] and the `leads` [K]."""
        parts = []
        for block in row_blocks(rows, 1 + 2048 // leads.shape[0]):
            x = self.features(past, future, block, leads.expand(block.shape[0], -1))
            time = None if starts is None else starts[:, None, None] + block[:, None] + leads
            parts.append(self._predict(self._scaled(x), time))
        result = torch.cat(parts, 1)
        if self.features.runs is None:
            return result
        known = self.features.coverage(past, rows)
        weight = (self.persistence ** (leads - known).clamp(min=0) * (known > 0))[..., None]
        mean = torch.lerp(self.climate[:1], result[..., :1], weight)
        spread = self.climate - self.climate[:1]
        return mean + torch.lerp(spread, result - result[..., :1], weight * weight)

    def by_time(self, past: Tensor, future: Tensor, starts: Tensor | None = None) -> Tensor:
        """Return each time's own result: [B, T, 1 + Q] with runs, else [B, T + H, 1 + Q]."""
        length = future.shape[1] if self.features.runs is None else past.shape[1]
        times = torch.arange(length, device=future.device)
        return self.forward(past, future, times, times[:1], starts)[:, :, 0]

    def ahead(
        self,
        past: Tensor,
        future: Tensor,
        by_time: Tensor,
        rows: Tensor,
        leads: Tensor,
        starts: Tensor | None = None,
    ) -> Tensor:
        """Like `forward`, for rising leads. What all origins see alike comes from `by_time`."""
        # Only the last few leads can be so near the horizon that it cuts their view short.
        shared = max(leads.shape[0] - self.features.reach, 0) if self.features.runs is None else 0
        own = self.forward(past, future, rows, leads[shared:], starts)
        if shared == 0:
            return own
        return torch.cat([at_times(by_time, rows[:, None] + leads[:shared]), own], 2)

    def extra_repr(self) -> str:
        notes = [f"{self.members} networks of {self.hidden} units"]
        if hasattr(self, "features"):
            notes.append(f"{len(self.features.sources)} inputs")
            notes += [f"wind from {' and '.join(self.features.vectors)}"] * any(
                self.features.vectors
            )
            notes += ["around a straight line"] * (self.line is not None)
        return ", ".join(notes)


def starts_of(span: Span) -> Tensor:
    """Return each series' first time step [B]. Series share their weather, so folds go by time."""
    return torch.tensor(span.offsets or [0] * len(span.y), device=span.y.device)


def spread_out(median: Tensor, gaps: Tensor) -> Tensor:
    """Return quantiles [..., Q] that lie `gaps` [..., Q - 1] apart, around `median` [..., 1]."""
    total = functional.pad(gaps.cumsum(-1), [1, 0])
    return median + total - total.narrow(-1, gaps.shape[-1] // 2, 1)


def censoring(y: Tensor) -> Tensor:
    """Return how far to push values [N] outwards that are piled up at their lowest or highest.

    Quantiles that learn from the pushed values run past the edge, and are cut back to it exactly.
    Otherwise the networks would spend themselves on a flat stretch.
    """
    low, high = ((y == edge).to(y) for edge in y.aminmax())
    return 0.3 * (high * (high.mean() > PILED) - low * (low.mean() > PILED)) * (len(y) * PILED > 1)


def joint_loss(result: Tensor, target: Tensor, push: Tensor, levels: Tensor, loss: str) -> Tensor:
    """Return a stand-in for the means' loss plus the quantiles' pinball loss, of [..., 1 + Q].

    It has the gradient of that loss, in closed form, which makes a training step cheaper.
    """
    values, miss = result.detach(), result.detach()[..., 0] - target
    above = (values[..., 1:] > (target + push)[..., None]).to(values.dtype)
    mean = _MEAN_WEIGHT * miss * reweighting(miss, loss)
    return (result * torch.cat([mean[..., None], (above - levels) / len(levels)], -1)).mean()


def _random(count: int, like: Tensor) -> Tensor:
    return torch.rand(count, generator=generator(), device="cpu").to(like.device)
