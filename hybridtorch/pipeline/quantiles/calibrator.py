"""One calibrated distribution for each forecast, from which all quantiles and bands are read."""

import math

import torch
from torch import Tensor, nn

from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import uniform
from hybridtorch.core.rows import row_blocks, with_earlier
from hybridtorch.evaluation.metrics import pinball
from hybridtorch.layers.quantile_head import PROBABILITIES
from hybridtorch.models.quantiles.cases import Cases, among, first_steps
from hybridtorch.models.quantiles.errors import ErrorQuantiles
from hybridtorch.pipeline.quantiles.tracker import Tracker

_BLOCKS = 6
_FEWEST_ERRORS = 500
_CAUTION = {"width": 1.0, "place": 4.0}
_HARMLESS = 1.002


class Calibrator(Unlisted):
    """The quantile at p is  Q(c(m + s logit p)),  held within the bounds.

    Q is the broken line through a forecast's raw quantiles, over the logits of their
    probabilities. They are the model's own, or else those of `ErrorQuantiles`. The rising map c
    calibrates them on held-out data. It moves probabilities and not values, so a mass at zero
    stays there, and a narrow distribution stays narrower than a wide one. A `Tracker`, if there
    is one, sets m and s by the latest errors.

    Args:
        source: the probabilities of the model's own quantiles, or the network.
        count: how many held-out errors the rarest step has.
        idle: how far quantiles may go below the lower bound, as a share of the bounds' range.

    Attributes:
        terms: how many trailing points the network reads.
        holds_forecast: whether the 80% band is widened where it would miss the point forecast,
            unless the latest errors show that forecast to be biased.

    Reference:
        Kuleshov, Fenner & Ermon (2018), Accurate uncertainties for deep learning using calibrated
        regression.
    """

    def __init__(self, source: list[float] | ErrorQuantiles, count: int, idle: float = 0.0) -> None:
        super().__init__()
        self.network = source if isinstance(source, ErrorQuantiles) else None
        self.terms = 0 if self.network is None else self.network.reach()
        self.tracker: Tracker | None = None
        self.count, self.idle, self.holds_forecast = count, idle, False
        given = PROBABILITIES if isinstance(source, ErrorQuantiles) else source
        self.knots = nn.Buffer(torch.tensor(given, dtype=torch.float64, device="cpu").logit())
        self.grid = nn.Buffer(
            torch.tensor(PROBABILITIES, dtype=torch.float64, device="cpu").logit()
        )

    def origins_for(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Return the origins to forecast from for rows [R] or [B, R], and `forward`'s places."""
        if self.tracker is not None:
            return with_earlier(rows, self.tracker.offsets)
        return rows, torch.arange(rows.shape[-1], device=rows.device)[:, None]

    def memory(self, point_memory: int) -> int:
        """Return how many trailing points determine the quantiles of a model with this memory."""
        return max(point_memory, self.terms) + (self.tracker.reach + 1 if self.tracker else 0)

    def forward(self, cases: Cases, probabilities: list[float], places: Tensor) -> Tensor:
        """Return the quantiles [B, R, H, Q] from the origins that `places` [R, 1 + N] end with."""
        # One by one, as TorchScript would round a list to float32.
        wanted = torch.cat([self.grid.new_full([1], math.log(p / (1 - p))) for p in probabilities])
        origins = self._at_origins(cases)
        logits, widths, novelty = origins, origins, origins
        if self.tracker is not None:
            logits, widths = self._outcomes(
                cases, origins, self.tracker.steps, self.tracker.longest
            )
            widths = torch.where(cases.rows[..., None] > self.tracker.warmup, widths, 0.0)
            novelty = self.tracker.novelty(cases)
        blocks: list[Tensor] = []
        for part in row_blocks(places, min(max(50_000 // cases.forecasts.shape[2], 1), 1000)):
            block, shift, scale = among(cases, part[:, -1]), wanted[:1] * 0, wanted[:1] * 0 + 1
            if self.tracker is not None:
                shift, scale = self.tracker(logits, widths, novelty, part)
            raw = self._raw(block, origins[:, part[:, -1]])
            result = self._read(raw, shift[..., None] + scale[..., None] * wanted)
            if self.holds_forecast:
                held = _holding(result, block.forecasts, wanted)
                result = torch.where(shift[..., None].abs() < 1, held, result)
            blocks.append(self._bounded(result, cases.units))
        return torch.cat(blocks, 1)

    def _outcomes(
        self, cases: Cases, origins: Tensor, steps: Tensor, longest: int
    ) -> tuple[Tensor, Tensor]:
        """Return the logits [B, R, W] of the targets at these steps, and the 80% bands' widths."""
        early, parts = first_steps(cases, longest), []
        for part in row_blocks(torch.arange(origins.shape[1], device=steps.device), 2000):
            quantiles = self._read(self._raw(among(early, part), origins[:, part]), self.grid)
            parts.append(self._bounded(quantiles.index_select(2, steps), cases.units))
        quantiles = torch.cat(parts, 1)
        targets = (cases.rows[..., None] + steps + 1).clamp(max=cases.y.shape[1] - 1)
        actual = cases.y.gather(1, targets.flatten(1)).view_as(targets)
        known = cases.known.gather(1, targets.flatten(1)).view_as(targets)
        known = known & cases.known.gather(1, cases.rows)[..., None]
        actual = self._bounded(actual[..., None], cases.units)[..., 0]
        # A target on a flat stretch, such as zero power, is placed in the middle of it.
        slack = 1e-4 * (quantiles[..., -1] - quantiles[..., 0]) + 1e-30
        sides = torch.stack(_sides(self.grid, quantiles, actual, slack)).clamp(-60, 60)
        logits = ((1 / (1 + (-sides).exp())).sum(0) / (1 / (1 + sides.exp())).sum(0)).log()
        widths = quantiles[..., -4] - quantiles[..., 3]
        known = known & logits.isfinite() & widths.isfinite()
        return torch.where(known, logits, 0.0), torch.where(known, widths, 0.0)

    def _at_origins(self, cases: Cases) -> Tensor:
        if self.network is not None:
            return self.network.at_origins(cases)
        return cases.rows

    def _raw(self, cases: Cases, origins: Tensor) -> Tensor:
        raw = cases.own
        if self.network is not None:
            raw = self.network(cases, origins)
        return raw.sort(-1)[0]

    def limits(self, units: Tensor) -> tuple[Tensor, Tensor]:
        """Return the least and the greatest quantile [B] of series with these `Raw.units`."""
        lower, upper = units[:, 2], units[:, 3]
        return (lower - self.idle * (upper - lower) if self.idle > 0 else lower), upper

    def _with_tails(self, raw: Tensor) -> tuple[Tensor, Tensor]:
        """Add a knot at either end, which gives the line its slope beyond the last quantiles."""
        knots = self.knots
        least = (raw[..., -1:] - raw[..., :1]) / (knots[-1] - knots[0]) / 4
        below = ((raw[..., 1:2] - raw[..., :1]) / (knots[1] - knots[0])).maximum(least)
        above = ((raw[..., -1:] - raw[..., -2:-1]) / (knots[-1] - knots[-2])).maximum(least)
        if self.network is None:  # a model whose outer quantiles meet has found a bound
            below = below * (raw[..., 1:2] > raw[..., :1])
            above = above * (raw[..., -1:] > raw[..., -2:-1])
        values = torch.cat([raw[..., :1] - below, raw, raw[..., -1:] + above], -1)
        return torch.cat([knots[:1] - 1, knots, knots[-1:] + 1]), values

    def _read(self, raw: Tensor, logits: Tensor) -> Tensor:
        """Return Q(c(logits)) [B, R, H, Q], for logits [Q] or of that shape."""
        knots, values = self._with_tails(raw)
        return _along(_along(logits, self.grid, self.moved[: raw.shape[2]]), knots, values)

    def _bounded(self, quantiles: Tensor, units: Tensor) -> Tensor:
        lower, upper = self.limits(units)
        return quantiles.maximum(lower[:, None, None, None]).minimum(upper[:, None, None, None])

    def calibrate(self, cases: Cases, actual: Tensor, scored: Tensor) -> None:
        """Learn c from the held-out targets `actual` [B, R, H] that `scored` marks."""
        self.to(actual.device)
        lower, upper = (limit[:, None, None] for limit in self.limits(cases.units))
        raw, actual = self._raw(cases, self._at_origins(cases)), actual.clamp(lower, upper)
        logits = self._logits(raw, actual, actual <= lower, actual >= upper)
        self.moved: Tensor = nn.Buffer(self.grid.repeat(actual.shape[2], 1))

        def loss(quantiles: Tensor) -> float:
            losses = pinball(self._bounded(quantiles, cases.units), actual, self.grid.sigmoid())
            return float((losses.mean(-1) / cases.units[:, 1:2, None])[scored].sum())

        before, unmoved = self._read(raw, self.grid), self.moved
        self.moved = torch.cat(
            [
                _calibrated(self.grid, logits[..., steps], scored[..., steps]).expand(
                    len(steps), -1
                )
                for steps in _groups(scored)
            ]
        )
        after = self._read(raw, self.grid)
        if loss(after) > _HARMLESS * loss(before):
            self.moved, after = unmoved, before
        # A biased model's forecast does lie outside the band, and widening it would cost much.
        held = _holding(after, cases.forecasts, self.grid)
        self.holds_forecast = loss(held) <= _HARMLESS * loss(after)

    def _logits(self, raw: Tensor, actual: Tensor, lowest: Tensor, highest: Tensor) -> Tensor:
        """Return the logit at which Q meets each target. Where Q is flat, it is drawn."""
        knots, values = self._with_tails(raw)
        slack = 1e-9 * (values[..., -1] - values[..., 0]).mean((1, 2), keepdim=True) + 1e-300
        sides = _sides(knots, values, actual, slack)
        first, last = sides[0].masked_fill(lowest, -200), sides[1].masked_fill(highest, 200)
        drawn = torch.lerp(
            first.sigmoid(), last.sigmoid(), (uniform(*first.shape).to(first) + 1) / 2
        )
        return drawn.logit().clamp(first, last)


def edges_of(levels: list[float]) -> list[float]:
    """Return the probabilities of the lower and the upper edge of each band, in turn."""
    probabilities: list[float] = []
    for level in levels:
        probabilities += [(100 - level) / 200, (100 + level) / 200]
    return probabilities


def _holding(quantiles: Tensor, forecasts: Tensor, logits: Tensor) -> Tensor:
    """Widen the 80% band, and those beyond it, to hold the point forecast."""
    point = forecasts[..., None]
    quantiles = torch.where(logits < -2.197, quantiles.minimum(point), quantiles)  # p ≤ 0.1
    return torch.where(logits > 2.197, quantiles.maximum(point), quantiles)


def _sides(knots: Tensor, values: Tensor, actual: Tensor, slack: Tensor) -> list[Tensor]:
    """Return where the broken lines through `values` [..., K] meet `actual` [...] ∓ `slack`."""
    sides: list[Tensor] = []
    for side in [actual - slack, actual + slack]:
        left = (values[..., 1:-1] < side[..., None]).sum(-1, keepdim=True)
        start, end = values.gather(-1, left)[..., 0], values.gather(-1, left + 1)[..., 0]
        share = (side - start) / (end - start).maximum(slack / 1000)
        first, last = knots[left[..., 0]], knots[left[..., 0] + 1]
        sides.append((first + share * (last - first)).clamp(-200, 200))
    return sides


def _along(x: Tensor, knots: Tensor, values: Tensor) -> Tensor:
    """Evaluate at x [..., Q] the broken lines through `knots` [K] and `values` [..., K]."""
    left = torch.searchsorted(knots[1:-1].contiguous(), x.contiguous())
    share = (x - knots[left]) / (knots[1:] - knots[:-1])[left]
    shape = list(torch.broadcast_tensors(x[..., :1], values[..., :1])[0].shape[:-1]) + [-1]  # noqa: RUF005
    index, values = left.expand(shape), values.expand(shape)
    start, end = values.gather(-1, index), values.gather(-1, index + 1)
    result = start + share * (end - start)
    return torch.where(share <= 1, result.minimum(end), result)  # or rounding might cross them


def _groups(scored: Tensor) -> list[list[int]]:
    """Pool the steps: later ones, which are more alike, in larger groups, and none with too few."""
    groups: list[list[int]] = [[]]
    counts = scored.sum((0, 1)).tolist()
    held, left = 0, sum(counts)
    for step, count in enumerate(counts):
        if min(held, left) >= _FEWEST_ERRORS and step >= 3 * groups[-1][0] + 2:
            groups.append([])
            held = 0
        groups[-1].append(step)
        held, left = held + count, left - count
    return groups


def _calibrated(grid: Tensor, logits: Tensor, scored: Tensor) -> Tensor:
    """Return the logits [G] below which the targets fell as often as `grid` says they should.

    Only as much of the move is made as holds from one block of time to the next. That is judged
    apart for the width and the place, as a held-out season's bias seldom lasts.
    """
    ordered = logits.transpose(0, 1)[scored.transpose(0, 1)]
    if len(ordered) < 2 * _BLOCKS:
        return grid
    nominal = grid.sigmoid()
    below = (ordered[:, None] <= grid).to(grid)
    misses = torch.stack([block.mean(0) for block in below.tensor_split(_BLOCKS)]) - nominal
    # The farthest tails hold too few targets, and follow the probabilities next to them.
    reach = min(max(10 / len(ordered), float(nominal[1])), 0.2)
    inner = nominal.clamp(reach, 1 - reach)
    move = ordered.quantile(inner) - inner.logit()
    result = grid
    for part, mirror in (("width", -1), ("place", 1)):
        miss = (misses + mirror * misses.flip(1)) / 2
        noise = miss.var(0).sum() / _BLOCKS / miss.mean(0).square().sum().clamp(min=1e-12)
        result = (
            result + (1 - _CAUTION[part] * noise).clamp(min=0) * (move + mirror * move.flip(0)) / 2
        )
    return result.sort().values
