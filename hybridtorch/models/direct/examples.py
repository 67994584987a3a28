"""The rows that a `Direct` model learns from."""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.random import permutation, uniform
from hybridtorch.core.span import Span
from hybridtorch.layers.leads import LeadGroups

Describe = Callable[[Inputs, Tensor, Tensor], tuple[Tensor, Tensor, Tensor, Tensor]]
"""Maps inputs, rows and leads to both kinds of columns, and the centre and unit of the target."""

_MOST_NUMBERS, _MOST_ROWS, _MOST_TARGETS = 6 * 10**7, 40_000, 250_000
_LARGEST_CHANGE = 1000
_WITHOUT_RUN = 0.03


class Examples(NamedTuple):
    """N origins with G leads each, in float32. Those of one series follow each other.

    Attributes:
        origin, target: [N, D] and [N, G, D'], the columns.
        outcome, weight: [N, G], what is to be forecast, and how much it counts; 0 if not known.
        censored: [N, G], -1 where the outcome lies on the series' floor, 1 on its ceiling.
        site, time: [N].
    """

    origin: Tensor
    target: Tensor
    outcome: Tensor
    weight: Tensor
    censored: Tensor
    site: Tensor
    time: Tensor


def cells_at_once(width: int) -> int:
    """Return how many targets of so many columns to describe together, to stay in the cache."""
    return min(250_000 // (width + 1), 16_384)


@torch.no_grad()
def draw_examples(
    span: Span, describe: Describe, warmup: int, groups: LeadGroups | None, share: float = 1.0
) -> Examples:
    """Describe origins with a lead from each group or, without groups, targets from some origin.

    A large span is sampled, down to this `share` of what fits in memory, and evenly by series.
    """
    usable, horizon, device = span.usable(warmup), span.horizon, span.y.device
    one = torch.zeros(1, dtype=torch.long, device=device)
    origin, target, _, _ = describe(next(span.batches(1))[1], one, one[:, None] + 1)
    count = groups.count if groups else 1
    rows_a_series = min(_MOST_ROWS, _MOST_TARGETS / count)
    most = share * min(
        _MOST_NUMBERS / (origin.shape[2] + count * (target.shape[3] + 3)),
        rows_a_series * len(span.y) ** (0.25 if groups else 0.5),
    )
    # Runs show each target several times, and from further or nearer.
    views = 1 if groups or not span.layout.run_sources else 3
    rate = views * min(most / max(views * int(usable.sum()), 1), 1.0)
    observed, blocks, clock = functional.pad(span.observed, (0, horizon)), [], span.clock()
    for series, x in span.batches(min(int(8192 / count / min(rate, 1)), 200_000)):
        rows = usable[series].any(0).nonzero()[:, 0].repeat(math.ceil(rate))
        wanted = math.ceil(len(rows) * rate / math.ceil(rate))
        rows = rows[permutation(len(rows))[:wanted].to(device)].sort().values
        leads = (groups or LeadGroups.single(horizon, device)).draw(len(rows))
        if groups is None:
            leads = torch.minimum(leads, rows[:, None]).clamp(min=1)
            rows, order = (rows - leads[:, 0]).clamp(min=0).sort()
            leads = leads[order]
        x, parts = _with_lost_runs(x), []
        size = max(cells_at_once(target.shape[3]) // (count * len(x.y)), 1)
        for some, ahead in zip(rows.split(size), leads.split(size), strict=True):
            origin, target, centre, unit = describe(x, some, ahead)
            actual = span.target[series][:, some[:, None], ahead - 1]
            known = observed[series][:, some[:, None] + ahead]
            known = known & usable[series][:, some, None] if groups else known
            outcome = (actual - centre) / unit
            # After a flat history the unit is next to nothing, and says nothing of the change.
            known = known & (outcome.abs() < _LARGEST_CHANGE)
            censored = (actual >= span.bounds[1]).float() - (actual <= span.bounds[0]).float()
            time = clock[series, None] + some + (0 if groups else ahead[:, 0])
            site = x.context.site[:, None].expand_as(time)
            floats = (origin, target, torch.where(known, outcome, 0), known * unit, censored)
            parts.append([*(each.float() for each in floats), site, time])
        if parts:
            blocks.append(
                _weighted(
                    Examples(*(torch.cat(each, 1) for each in zip(*parts, strict=True))), span
                )
            )
    return Examples(*map(torch.cat, zip(*blocks, strict=True)))


def _weighted(block: Examples, span: Span) -> Examples:
    """Flatten the examples of several series, whose weights so far hold their units."""
    unit = torch.where(block.weight > 0, block.weight, torch.nan)
    # A small unit blows a row's errors up, so such a row counts for less.
    usual = unit.flatten(1).nanmedian(1).values[:, None, None]
    weight = (unit / usual).clamp(max=1).nan_to_num() ** (2 if span.loss == "mse" else 1)
    kept = weight.amax(2) > 0
    return Examples(*(each[kept] for each in block._replace(weight=weight)))


def _with_lost_runs(x: Inputs) -> Inputs:
    """Leave some origins without a source's runs, so that a model learns to do without them."""
    issues = x.context.issues
    if not issues.numel():
        return x
    lost = (uniform(*issues.shape[:3], 1).to(issues.device) + 1) / 2 < _WITHOUT_RUN
    reach = issues[..., 2].masked_fill(lost, -1)
    return x._replace(
        context=x.context._replace(issues=torch.cat([issues[..., :2], reach[..., None]], -1))
    )
