"""What the weather forecasts say about one target time, as a row of numbers."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from hybridtorch.core.part import Unlisted
from hybridtorch.core.span import Span

REACH = 6
"""How many steps before and after the target are read."""

# Each feature is the mean of a channel over these steps around the target.
_FINE = [(-6, -4), *((step, step) for step in range(-3, 4)), (4, 6)]
_COARSE = [(-4, -1), (0, 0), (1, 4)]
_BROAD = [(-6, -2), (-1, 1), (2, 6)]
_SINGLE = [(-2, 2)]
_STRETCHES = sorted({*_FINE, *_COARSE, *_BROAD, *_SINGLE})
_EARLIER = "the run before"
_CYCLES_FOR_FULL_SAY = 5


class WeatherFeatures(Unlisted):
    """Reads future covariates and weather runs around each target, as its origin knew them.

    Two columns whose names differ only by u and v, like u100 and v100, are a wind vector. It
    becomes a speed, a direction and, against the strongest vector, a shear. The site's own forecast
    is read step by step, since weather models err in timing. A neighbour's is read before, at and
    after the target, and the run before as one mean: more would let a network recognise single
    days. The lead and the calendar come last.

    Attributes:
        sources: for each feature, the neighbour or run that it comes from, or "" for the site.
        vectors: the names of the site's wind vectors.
    """

    vectors: list[str]

    def __init__(self, span: Span) -> None:
        super().__init__()
        self.runs, self.horizon, self.reach = span.runs, span.horizon, REACH
        self.given = span.future.shape[2] - span.calendar
        columns = _columns(span)
        pairs = wind_vectors(columns)
        plain = [at for at in range(len(columns)) if not any(at in pair for pair in pairs)]
        # The strongest wind, which is the highest, comes first. Other sources give that one only.
        rows = torch.arange(0, span.y.shape[1], 1 + span.y.shape[1] // 200, device=span.y.device)
        sample = self._gather(span.past, span.future, rows, rows[:, None] * 0)[0]
        energy = sample.square().mean((0, 2, 3, 4)).tolist()
        pairs.sort(key=lambda pair: (bool(columns[pair[0]][1]), -energy[pair[0]] - energy[pair[1]]))
        pairs = [
            p for p in pairs if not columns[p[0]][1] or columns[p[0]][0] == columns[pairs[0][0]][0]
        ]
        east, north = [u for u, _ in pairs], [v for _, v in pairs]
        winds = [columns[at][1] for at in east]
        self.vectors = [f"{columns[u][0]}/{columns[v][0]}" for u, v in pairs if not columns[u][1]]
        # The channels in the order of `forward`: their source, and whether each is a level.
        channels = [(columns[at][1], True) for at in plain]
        channels += [(source, bool(source) or at == 0) for at, source in enumerate(winds)]
        channels += [(source, False) for source in 2 * winds + [""] * len(self.vectors[1:])]
        kept, self.sources = [], []
        for place, (source, level) in enumerate(channels):
            own, theirs = (_FINE, _BROAD) if level else (_COARSE, _SINGLE)
            stretches = _SINGLE if source == _EARLIER else theirs if source else own
            kept += [place * len(_STRETCHES) + _STRETCHES.index(each) for each in stretches]
            self.sources += [source] * len(stretches)
        self.harmonics = 4 if span.runs is None else 2  # far ahead, a run's direction is rough
        self.sources += [""] * 2 * bool(pairs) * (self.harmonics - 1)
        self.sources += [""] * (span.calendar + 2 * (span.runs is not None))
        self.plain, self.east, self.north, self.kept = (
            nn.Buffer(torch.tensor(places, dtype=torch.long, device=span.y.device))
            for places in (plain, east, north, kept)
        )
        steps = range(-REACH, REACH + 1)
        means = [[(a <= step <= b) / (b - a + 1) for a, b in _STRETCHES] for step in steps]
        self.means = nn.Buffer(span.y.new_tensor(means))

    def neighbours(self) -> list[str]:
        """Return the names of the other sites whose weather is read."""
        return [name for name in dict.fromkeys(self.sources) if name not in ("", _EARLIER)]

    def coverage(self, past: Tensor, rows: Tensor) -> Tensor:
        """Return how many steps after each origin [B, R, 1] the site's weather is known for."""
        if self.runs is None:
            return past.new_full([past.shape[0], rows.shape[0], 1], self.horizon)
        return self.runs(past)[2][:, :, 0, :1].index_select(1, rows)

    def _gather(
        self, past: Tensor, future: Tensor, rows: Tensor, leads: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return the weather around each target [B, columns, R, K, steps], and its other inputs."""
        around = leads[..., None] + torch.arange(-self.reach, self.reach + 1, device=rows.device)
        # An origin sees future covariates up to its horizon only, so the last value is held.
        times = (rows[:, None, None] + around.clamp(max=self.horizon)).clamp(0, future.shape[1] - 1)
        x = _at_places(future[..., : self.given].transpose(1, 2), times)
        extras = at_times(future[..., self.given :], rows[:, None] + leads)
        if self.runs is not None:
            values, age, reach = self.runs(past.index_select(1, rows))
            values = torch.cat([values[:, :, :, 0], values[:, :, 0, 1:]], 2)
            ends = torch.cat([reach[:, :, :, 0], reach[:, :, 0, 1:]], 2)
            # The site's latest run stands in wherever another one has ended.
            steps = torch.arange(values.shape[3], device=rows.device) + 1 - self.runs.margin
            values = torch.where((steps <= ends[..., None])[..., None], values, values[:, :, :1])
            values = values.permute(0, 2, 4, 1, 3).flatten(3).flatten(1, 2)
            first = torch.arange(rows.shape[0], device=rows.device)[:, None, None] * steps.shape[0]
            places = first + (around + self.runs.margin - 1).clamp(0, steps.shape[0] - 1)
            x = torch.cat([x, _at_places(values, places)], 1)
            confirmed = (leads <= reach[:, :, 0, 1:2]).to(x.dtype)
            extras = torch.cat([torch.stack([age[:, :, 0, :1] + leads, confirmed], -1), extras], -1)
        return x, extras

    def forward(self, past: Tensor, future: Tensor, rows: Tensor, leads: Tensor) -> Tensor:
        """Return [B, R, K, D] for the origins `rows` [R] and their `leads` [R, K], from 0 to H."""
        x, extras = self._gather(past, future, rows, leads)
        u, v = x.index_select(1, self.east), x.index_select(1, self.north)
        speed = (u * u + v * v).sqrt()
        size = speed + 0.3  # m/s, so that a calm has no direction
        cos, sin = u / size, v / size
        shear = (size[:, 1 : max(len(self.vectors), 1)] / size[:, :1]).log()
        channels = torch.cat([x.index_select(1, self.plain), speed, cos, sin, shear], 1)
        means = (self.means.t() @ channels.flatten(2, 3).transpose(2, 3)).flatten(1, 2)
        sectors = self._sectors(cos[:, :1, :, :, self.reach], sin[:, :1, :, :, self.reach])
        weather = torch.cat([means.index_select(1, self.kept), sectors.flatten(2)], 1)
        return torch.cat([weather.transpose(1, 2).unflatten(1, leads.shape), extras], -1)

    def _sectors(self, cos: Tensor, sin: Tensor) -> Tensor:
        """Return a direction's higher harmonics: wakes and hills act on narrow sectors."""
        waves = [cos, sin]
        for _ in range(self.harmonics - 1):
            waves += [waves[-2] * cos - waves[-1] * sin, waves[-2] * sin + waves[-1] * cos]
        return torch.cat(waves[2:], 1)


def calendar_says(span: Span) -> list[float]:
    """Weigh each calendar column by how often the span has seen it come round.

    Within one year, the season is a date, by which a network would learn single weeks by heart.
    A sideband comes round as slowly as it parts from its carrier, which is listed before it.
    """
    length, frequencies = int(span.usable().sum(1).max()), span.frequencies
    beats = [
        min(abs(frequency - other) for other in (0, *frequencies[:at]))
        for at, frequency in enumerate(frequencies)
    ]
    return 2 * [min(length * beat / _CYCLES_FOR_FULL_SAY, 1.0) for beat in beats]


def at_times(x: Tensor, times: Tensor) -> Tensor:
    """Return x[:, times] for x [B, T, C] and times of any shape."""
    return x.index_select(1, times.flatten()).unflatten(1, times.shape)


def _at_places(x: Tensor, places: Tensor) -> Tensor:
    """Return x[:, :, places]. With the few columns first, torch works on long stretches."""
    index = places.flatten().expand(x.shape[0], x.shape[1], -1)
    return x.gather(2, index).unflatten(2, places.shape)


def wind_vectors(columns: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
    """Return the places of the (name, source) pairs that are the u and v of one wind.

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


def _columns(span: Span) -> list[tuple[str, str]]:
    """Return the name and the source of each column that `forward` gathers."""
    given = span.future.shape[2] - span.calendar
    names = span.future_names[:given] or [str(at) for at in range(given)]
    columns = [(name, source) for name, _, source in (each.partition("@") for each in names)]
    if span.runs is not None:
        sources = [*span.runs.sites, _EARLIER]
        columns += [(name, source) for source in sources for name in span.runs.variables]
    return columns
