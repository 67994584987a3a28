"""Features of a site's place in its fleet."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay
from hybridtorch.core.inputs import Inputs
from hybridtorch.core.scaling import moments, reciprocal
from hybridtorch.core.span import Span
from hybridtorch.layers.features.base import (
    Feature,
    counts,
    longest,
    no_origin_columns,
    no_target_columns,
    window_means,
)

_LONGEST_LAG = 48
_CLEAR_PEAK = 4.5  # standard errors
_MOST_UPWIND = 4


class OtherSites(Feature):
    """The neighbours' latest values and recent means, each measured from its long mean.

    A neighbour whose changes clearly come k steps before the series' own also gives each target its
    value of k steps before that target, or its latest.

    Attributes:
        delay_of: for one series, that k of each such neighbour.
    """

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self.delay_of: dict[str, int] = {}

    def fit(self, span: Span) -> None:
        self.names = list(span.layout.neighbours)
        self.reads_history = self.informs = bool(self.names)
        self.sizes = counts([1, 2, 3, 6, 24, max(min(longest(span) // 4, 1024), 25)], span)
        self.reach = int(self.sizes[-1]) + _LONGEST_LAG if self.names else 1
        found = [_upwind(x) for _, x in span.batches(100_000)]
        # The last row is that of a site that was not fitted.
        upwind, lags = (
            nn.functional.pad(torch.cat(x), [0, 0, 0, 1]) for x in zip(*found, strict=True)
        )
        self.upwind, self.delays = nn.Buffer(upwind), nn.Buffer(lags)
        pairs = zip(upwind[0].tolist(), lags[0].tolist(), strict=True)
        self.delay_of = {self.names[at]: lag for at, lag in pairs if lag and len(span.y) == 1}

    def forward(
        self, x: Inputs, rows: Tensor, leads: Tensor, unit: Tensor
    ) -> tuple[Tensor, Tensor]:
        if self.upwind.shape[1] == 0:
            return no_origin_columns(unit), no_target_columns(unit, leads)
        values, last = x.context.neighbours, self.delays.shape[0] - 1
        means = window_means(values, torch.ones_like(x.y), rows, self.sizes)
        own = window_means(x.y[..., None], x.context.seen, rows, self.sizes[-1:])[:, :, 0]
        own = x.y.index_select(1, rows)[..., None] - own
        origin = torch.cat([(means[:, :, :-1] - means[:, :, -1:]).flatten(2), own], -1) / unit
        site = x.context.site if last > 1 else torch.zeros_like(x.context.site)
        site = torch.where((site < 0) | (site > last), last, site)
        upwind, lags = self.upwind[site][:, None, None], self.delays[site][:, None, None]
        times = (rows[:, None, None] + (leads[..., None] - lags).clamp(max=0)).clamp(min=0)
        places = (times * values.shape[2] + upwind).flatten(1)
        earlier = values.flatten(1).gather(1, places).view_as(times)
        usual = means[:, :, -1:].gather(3, upwind.expand(-1, rows.shape[0], -1, -1))
        return origin, (earlier - usual) * (lags > 0) / unit[..., None]

    def sources(self, origin: int, target: int) -> tuple[list[str], list[str]]:
        upwind = [self.names[at] for at in self.upwind[0]]
        return (self.names * (len(self.sizes) - 1) + [""])[:origin], upwind

    def extra_repr(self) -> str:
        return f"{len(self.names)} neighbours" if self.names else ""


def _upwind(x: Inputs) -> tuple[Tensor, Tensor]:
    """Return the neighbours [B, U] whose changes most clearly come first, and by how many steps."""
    own, theirs = (x.y.diff() * x.context.seen[:, 1:])[..., None], x.context.neighbours.diff(dim=1)
    own, theirs = own[:, -10_000:].float(), theirs[:, -10_000:].float()
    pairs = ((own.mT, delay(theirs, lag)) for lag in range(_LONGEST_LAG + 1))
    scores = [(a @ b) / (a.square() @ b.square()).sqrt() for a, b in pairs]
    peaks, lags = torch.cat(scores, 1).nan_to_num().abs().max(1)
    peaks = peaks * (peaks > _CLEAR_PEAK) * (lags > 0)
    best, upwind = peaks.topk(min(_MOST_UPWIND, peaks.shape[1]), 1)
    return upwind, lags.gather(1, upwind) * (best > 0)


class StaticFacts(Feature):
    """The facts that `sites` gives of each series. One that is not known counts as the mean."""

    def fit(self, span: Span) -> None:
        facts = span.whole.context.static
        mean, spread = moments(facts.nan_to_num(), facts.isfinite())
        self.mean, self.gain = nn.Buffer(mean), nn.Buffer(reciprocal(spread))
        self.names = ", ".join(span.layout.static)

    def forward(
        self, x: Inputs, rows: Tensor, leads: Tensor, unit: Tensor
    ) -> tuple[Tensor, Tensor]:
        facts = ((x.context.static - self.mean) * self.gain).nan_to_num()
        return facts[:, None].expand(-1, rows.shape[0], -1), no_target_columns(unit, leads)

    def extra_repr(self) -> str:
        return getattr(self, "names", "")
