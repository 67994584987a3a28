"""Features of the weather around a target time, as its origin knew it."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.run_block import MARGIN
from hybridtorch.core.scaling import moments, reciprocal
from hybridtorch.core.span import Span
from hybridtorch.errors import FitError
from hybridtorch.layers.features.base import (
    Feature,
    at_times,
    counts,
    longest,
    no_origin_columns,
    no_target_columns,
    window_means,
)

# Each column is the mean of a channel over these steps around the target.
_FINE = [(-6, -4), *((step, step) for step in range(-3, 4)), (4, 6)]
_COARSE = [(-4, -1), (0, 0), (1, 4)]
_BROAD = [(-6, -2), (-1, 1), (2, 6)]
_SINGLE = [(-2, 2)]
_STRETCHES = sorted({*_FINE, *_COARSE, *_BROAD, *_SINGLE})
_EARLIER = "the run before"
_CALM = 0.3  # m/s, below which a wind has no direction


class WeatherAround(Feature):
    """Future covariates and weather runs from six steps before each target to six after.

    A wind vector becomes a speed and a direction. The site's own forecast is read step by step,
    since weather models err in timing. A neighbour's is read before, at and after the target, and
    the run before as one mean: more would let a network recognise single days. What no run covers
    counts as the mean, and is marked.

    Args:
        relative: measure the future covariates from their recent means, as suits a model of the
            series' changes, and read fewer steps, of the site's own weather only.
    """

    def __init__(self, relative: bool = False) -> None:
        super().__init__()
        self.relative, self.names, self.winds = relative, [""], [""]

    def fit(self, span: Span) -> None:
        self.horizon, self.margin, self.calm = span.horizon, MARGIN, _CALM
        self.given, layout = span.future.shape[2] - span.calendar, span.layout
        own = span.future_names[-self.given :] if len(span.future_names) == self.given else ()
        names = own[: self.given] or [str(at) for at in range(self.given)]
        run_sources = [*layout.run_sources, _EARLIER] if layout.run_sources else []
        sites = ["", *layout.weather_neighbours]
        if self.relative:
            sites, run_sources = sites[:1], run_sources[:1]
        columns = [(name, site) for site in sites for name in names]
        columns += [(name, site) for site in run_sources for name in layout.run_variables]
        self.informs, self.has_runs = bool(columns), bool(run_sources)
        self.reads_history = self.relative and self.informs
        self.recent = counts([1, max(min(longest(span) // 4, 168), 1)], span)
        self.reach = (int(self.recent[-1]) if self.relative else 0) + MARGIN + 1
        self._lay_out(span, columns)

    def _lay_out(self, span: Span, columns: list[tuple[str, str]]) -> None:
        _, x = next(span.batches())
        rows = torch.arange(0, x.y.shape[1], 1 + x.y.numel() // 4000, device=x.y.device)
        raw, known = self._gathered(x, rows, torch.ones_like(rows)[:, None])
        pairs = wind_vectors(columns)
        plain = [at for at in range(len(columns)) if not any(at in pair for pair in pairs)]
        # The strongest wind, which is the highest, comes first. Other sites give that one only.
        energy = raw.square().mean((0, 1, 2, 3)).tolist()
        pairs.sort(key=lambda pair: (bool(columns[pair[0]][1]), -energy[pair[0]] - energy[pair[1]]))
        pairs = [
            p for p in pairs if not columns[p[0]][1] or columns[p[0]][0] == columns[pairs[0][0]][0]
        ]
        east, north = [u for u, _ in pairs], [v for _, v in pairs]
        self.plain, self.east, self.north = (counts(each, span) for each in (plain, east, north))
        self.winds = [f"{columns[u][0]}/{columns[v][0]}" for u, v in pairs if not columns[u][1]]
        self.origins = counts(plain + 3 * east, span)  # the column that each channel comes from

        kept, self.names = [], []
        for place, column in enumerate(self.origins.tolist()):
            site, is_level = columns[column][1], place < len(plain) + len(east)
            own, theirs = (_FINE, _BROAD) if is_level else (_COARSE, _SINGLE)
            if self.relative:
                own = _COARSE if is_level else _SINGLE
            stretches = _SINGLE if site == _EARLIER else theirs if site else own
            kept += [_STRETCHES.index(each) * len(self.origins) + place for each in stretches]
            self.names += [site * (site != _EARLIER)] * len(stretches)
        self.kept = counts(kept, span)
        steps = range(-MARGIN, MARGIN + 1)
        means = [[(a <= step <= b) / (b - a + 1) for step in steps] for a, b in _STRETCHES]
        self.means = nn.Buffer(span.y.new_tensor(means))
        channels = self._channels(raw)[:, :, :, MARGIN].flatten(0, 2)
        mean, spread = moments(channels, known.flatten(0, 2)[:, self.origins] > 0)
        self.mean, self.gain = nn.Buffer(mean), nn.Buffer(reciprocal(spread))

    def _gathered(self, x: Inputs, rows: Tensor, leads: Tensor) -> tuple[Tensor, Tensor]:
        """Return the weather [B, R, K, steps, columns], and which is known [B, R, K, columns]."""
        context = x.context
        around = leads[..., None] + torch.arange(-self.margin, self.margin + 1, device=rows.device)
        # An origin sees future covariates up to its horizon only, so the last value is held.
        times = (rows[:, None, None] + around.clamp(max=self.horizon)).clamp(min=0)
        values = at_times(x.future[..., : self.given], times)
        if not self.relative:
            values = torch.cat([values, at_times(context.neighbours_future, times).flatten(4)], -1)
        known = torch.ones_like(values[:, :, :, 0])
        if not self.has_runs:
            return values, known
        if not torch.jit.is_scripting():
            self._require_runs(x)
        issues = context.issues.index_select(1, rows).long()
        read = torch.cat([issues[:, :, :, 0], issues[:, :, :1, 1]], 2)
        run, age, reach = (read[:, :, :1] if self.relative else read).unbind(-1)
        width, variables = context.runs.shape[1], context.runs.shape[2]
        entries = (age[:, :, None, None] + around[..., None] + self.margin - 1).clamp(0, width - 1)
        places = run[:, :, None, None] * width + entries
        runs = context.runs.flatten(0, 1).index_select(0, places.flatten())
        runs = runs.view(list(places.shape[:-1]) + [-1]).to(values.dtype)  # noqa: RUF005
        covered = (leads[..., None] <= reach[:, :, None]).to(values.dtype)[..., None]
        covered = covered.expand(-1, -1, -1, -1, variables).flatten(3)
        return torch.cat([values, runs], -1), torch.cat([known, covered], -1)

    @torch.jit.unused
    def _require_runs(self, x: Inputs) -> None:
        if x.context.issues.shape[2] == 0:
            raise FitError(
                "This model reads weather runs, and was given none. Pass the batch's context too, "
                "as in model(batch.y, batch.past, batch.future, batch.context)."
            )

    def _channels(self, raw: Tensor) -> Tensor:
        u, v = raw.index_select(-1, self.east), raw.index_select(-1, self.north)
        speed = (u * u + v * v + 1e-12).sqrt()
        return torch.cat(
            [
                raw.index_select(-1, self.plain),
                speed,
                u / (speed + self.calm),
                v / (speed + self.calm),
            ],
            -1,
        )

    def forward(
        self, x: Inputs, rows: Tensor, leads: Tensor, unit: Tensor
    ) -> tuple[Tensor, Tensor]:
        if not self.informs:
            return no_origin_columns(unit), no_target_columns(unit, leads)
        raw, known = self._gathered(x, rows, leads)
        channels = (self._channels(raw) - self.mean) * self.gain
        known = known.index_select(-1, self.origins)
        means = (self.means @ channels) * known[:, :, :, None]
        target, origin = [means.flatten(3).index_select(3, self.kept)], no_origin_columns(unit)
        if self.relative:
            # What the weather was at the origin and of late, which the series has answered already.
            now, was_known = self._gathered(x, rows, torch.zeros_like(rows)[:, None])
            now = (self._channels(now[:, :, 0, self.margin]) - self.mean) * self.gain
            origin = now * was_known[:, :, 0].index_select(-1, self.origins)
            origin = origin[..., : self.plain.shape[0] + self.east.shape[0]]
            if self.given > 0:
                own = x.future[:, : x.y.shape[1], : self.given]
                usual = window_means(own, torch.ones_like(x.y), rows, self.recent[1:])[:, :, 0]
                origin = torch.cat([origin, usual], -1)
        if self.east.shape[0] > 0:
            target.append(self._sectors(raw[:, :, :, self.margin]))
        if self.has_runs:
            issues = x.context.issues.index_select(1, rows)[:, :, 0].to(unit.dtype)
            age = (issues[:, :, :1, 1] + leads).clamp(max=2 * self.horizon + 48)
            covered = (leads[..., None] <= issues[:, :, None, :, 2]).to(unit.dtype)
            target += [age[..., None] * covered[..., :1], covered]
        return origin, torch.cat(target, -1)

    def _sectors(self, raw: Tensor) -> Tensor:
        """Return the higher harmonics of the wind's direction: wakes and hills act on sectors."""
        u, v = raw.index_select(-1, self.east[:1]), raw.index_select(-1, self.north[:1])
        size = (u * u + v * v + 1e-12).sqrt() + self.calm
        waves = [u / size, v / size]
        for _ in range(2):
            cos, sin = waves[-2], waves[-1]
            waves += [cos * waves[0] - sin * waves[1], cos * waves[1] + sin * waves[0]]
        return torch.cat(waves[2:], -1)

    def emphasis(self, origin: int, target: int) -> tuple[list[float], list[float]]:
        names = (self.names + [""] * target)[:target]
        return [1.0] * origin, [0.8 if name else 1.0 for name in names]

    def extra_repr(self) -> str:
        return f"wind from {' and '.join(self.winds)}" if any(self.winds) else ""


def wind_vectors(columns: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
    """Return the places of the (name, source) pairs that are the u and v of one wind.

    They are those whose names differ only by u and v.

    >>> wind_vectors([("v10", ""), ("humidity", ""), ("u10", ""), ("u10", "east")])
    [(2, 0)]
    """
    places = {(name.lower(), source): at for at, (name, source) in enumerate(columns)}
    pairs = []
    for (name, source), at in places.items():
        twins = [f"{name[:i]}v{name[i + 1 :]}" for i, letter in enumerate(name) if letter == "u"]
        twins += [name.replace("eastward", "northward")] * ("eastward" in name)
        pairs += [(at, places[twin, source]) for twin in twins if (twin, source) in places][:1]
    return pairs
