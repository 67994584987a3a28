"""Choosing the series that inform another, and laying them on its grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybridtorch.frames.series import FEWEST_POINTS, Series, padded, ticks
from hybridtorch.frames.sites import Sites

MOST_NEIGHBOURS = 32
MOST_WITH_WEATHER = 12
_NEAREST = 48
_LEADS = 24
_ROWS = 12_000
_LONGEST_LAG = 48
_STANDARD_ERRORS = 4


class Region:
    """The series of a panel, by name. All are aligned by time, never by row."""

    def __init__(self, panel: Sequence[Series]) -> None:
        self.series = {str(series.name): series for series in panel if len(series)}
        self.ticks = {name: ticks(series.ds) for name, series in self.series.items()}

    def choose(self, site: Series, validation: float, sites: Sites) -> tuple[list[str], list[str]]:
        """Return a site's neighbours, and those of them whose weather differs from the rest.

        Of the series that move with the site, they are taken one by one, each the one that adds
        most to a regression of the site's next 24 values on its own last two and on those already
        taken. The validation share stays unseen. Where `sites` has their places, only the nearest
        are tried, and they are listed by distance.
        """
        names = [name for name in self.series if name != str(site.name)]
        near = sites.nearest_first(site.name, names)
        names = names if near is None else near[:_NEAREST]
        end = int(len(site) * (1 - validation))
        values = self._stacked(site, names, "y", end)[-_ROWS:]
        enough = np.count_nonzero(np.isfinite(values), 0) >= FEWEST_POINTS
        names = [name for name, kept in zip(names, enough, strict=True) if kept]
        own, values = site.y[:end][-_ROWS:], values[:, enough]
        related = np.flatnonzero(_related(own, values))
        order = _forward_selection(_standard(own), _standard(values[:, related]))
        chosen = [names[related[at]] for at in order]
        chosen = chosen if near is None else [name for name in names if name in chosen]
        with_weather: list[str] = []
        seen = [_weather(site)]
        for name in chosen:
            if len(with_weather) < MOST_WITH_WEATHER:
                weather = _weather(self.joined(site, [], [name]), 1)
                if np.isfinite(weather).any() and not any(_same(weather, each) for each in seen):
                    with_weather.append(name)
                    seen.append(weather)
        return chosen, with_weather

    def joined(self, site: Series, names: Sequence[str], with_weather: Sequence[str]) -> Series:
        """Return the site with its neighbours' values and weather, NaN where they have none."""
        site = replace(
            site,
            neighbour_names=[list(names), list(with_weather)],
            neighbours=self._stacked(site, names, "y", len(site)),
            neighbours_future=self._stacked(site, with_weather, "future", len(site.future)),
        )
        if site.runs is None or site.arrived is None:
            return site
        sites = [(site.runs[0], site.arrived[0])]
        for name, offset in self._offsets(site, with_weather):
            other = self.series.get(name)
            if other is None or other.runs is None or other.arrived is None or offset is None:
                sites.append((site.runs[0, :0], site.arrived[0, :0]))
            else:
                sites.append((other.runs[0], other.arrived[0] + offset))
        runs, arrived = zip(*sites, strict=True)
        return replace(site, runs=padded(runs, np.nan), arrived=padded(arrived, np.inf))

    def _offsets(self, site: Series, names: Sequence[str]) -> list[tuple[str, int | None]]:
        """Return the site's row at which each neighbour starts, or None if they share no time."""
        own = ticks(site.ds)

        def offset(other: np.ndarray) -> int | None:
            early, late, sign = (own, other, 1) if own[0] <= other[0] else (other, own, -1)
            row = int(np.searchsorted(early, late[0]))
            return sign * row if row < len(early) and early[row] == late[0] else None

        return [(name, offset(self.ticks[name]) if name in self.ticks else None) for name in names]

    def _stacked(self, site: Series, names: Sequence[str], field: str, rows: int) -> np.ndarray:
        result = np.full((len(names), rows, *getattr(site, field).shape[1:]), np.nan)
        for target, (name, offset) in zip(result, self._offsets(site, names), strict=True):
            if offset is not None:
                begin = min(max(offset, 0), rows)
                values = getattr(self.series[name], field)[max(-offset, 0) :][: rows - begin]
                target[begin : begin + len(values)] = values
        return np.moveaxis(result, 0, 1)


def _weather(site: Series, place: int = 0) -> np.ndarray:
    """Return, as one vector, the weather that the site's training rows hold for a place."""
    future = (
        site.future
        if place == 0 or site.neighbours_future is None
        else site.neighbours_future[:, 0]
    )
    parts = [future[: len(site)].ravel()]
    if site.runs is not None and site.arrived is not None:
        runs = site.runs[place][site.arrived[place] < len(site)][-20:]
        parts.append(runs[np.isfinite(runs)])
    return np.concatenate(parts)


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and not (np.abs(one - other) > 0).any()


def _standard(x: np.ndarray) -> np.ndarray:
    """Return centred columns of unit length, with 0 for a gap and outliers cut back."""
    known = np.isfinite(x)
    x = np.where(known, x, 0)
    for _ in range(2):
        x = known * (x - x.sum(0) / np.maximum(known.sum(0), 1))
        x = (x / (np.sqrt(np.square(x).sum(0) / np.maximum(known.sum(0), 1)) + 1e-300)).clip(-4, 4)
    return x / np.sqrt(max(len(x), 1))


def _related(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Mark the others whose changes go with the site's, within 48 steps either way.

    Levels would not do: two series that merely drift are often correlated. Sites far apart share
    only their slower changes, so those over six steps are tried too.
    """
    related = np.zeros(others.shape[1], bool)
    for step in (1, 6)[: 1 + (len(own) > 60)]:
        ours, theirs = (_standard(np.diff(x[::step], axis=0)) for x in (own, others))
        lags = _LONGEST_LAG // step
        moved = np.lib.stride_tricks.sliding_window_view(np.pad(ours, lags), len(ours)).copy()
        noise = np.sqrt(np.square(moved) @ np.square(theirs))
        related |= (np.abs(moved @ theirs) > _STANDARD_ERRORS * noise).any(0)
    return related


def _forward_selection(own: np.ndarray, others: np.ndarray) -> list[int]:
    leads = min(_LEADS, max(len(own) // 10, 1))
    targets = np.lib.stride_tricks.sliding_window_view(own[2:], leads)
    x = np.column_stack([own[1:-leads], own[: -leads - 1], others[1:-leads]])
    # Gram-Schmidt on the products alone: `left` and `cross` are those of the columns' residuals.
    left, cross = np.square(x).sum(0), x.T @ np.ascontiguousarray(targets)
    unexplained, basis = np.square(targets).sum(0), np.zeros((0, x.shape[1]))
    taken: list[int] = []
    while len(taken) < min(x.shape[1], MOST_NEIGHBOURS + 2):
        gain = (np.square(cross) / (unexplained + 1e-9)).sum(1) / (left + 1e-6)
        gain[taken] = -1
        pick = len(taken) if len(taken) < 2 else int(gain.argmax())
        size = np.sqrt(max(left[pick], 0) + 1e-9)
        direction, explained = (x[:, pick] @ x - basis[:, pick] @ basis) / size, cross[pick] / size
        left, cross = left - direction**2, cross - np.outer(direction, explained)
        unexplained, basis = unexplained - explained**2, np.vstack([basis, direction])
        taken.append(pick)
    return [at - 2 for at in taken[2:]]
