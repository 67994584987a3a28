"""Which points of a grid surround a place, and how much each of them weighs there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

EARTH_KM = 6371.0
_SLACK = 1e-3  # of a cell: coordinates are often stored in single precision
_MESH_POINTS = 24


class Corners(NamedTuple):
    """Four points for each place, numbered row by row, with weights that are NaN outside."""

    points: np.ndarray
    weights: np.ndarray


def on_axes(lats: np.ndarray, lons: np.ndarray, places: np.ndarray) -> Corners:
    """Weigh a regular grid of latitudes by longitudes, bilinearly. `places` is [n, 2]."""
    north = np.argsort(lats)
    # The longitudes start behind their widest gap, wherever their convention breaks them.
    east = np.unique(lons % 360, return_index=True)[1]
    gaps = np.diff(lons[east] % 360, append=lons[east[0]] % 360 + 360)
    east = np.roll(east, -1 - int(gaps.argmax()))
    ticks = (lons[east] - lons[east[0]]) % 360
    if len(east) > 2 and gaps.max() < 1.5 * np.median(gaps):  # round the globe
        east, ticks = np.append(east, east[0]), np.append(ticks, 360)
    across = (places[:, 1] - lons[east[0]] + 0.01) % 360 - 0.01
    rows, up = _between(lats[north], places[:, 0])
    columns, right = _between(ticks, across)
    points = north[rows][:, :, None] * len(lons) + east[columns][:, None, :]
    return Corners(points.reshape(-1, 4), _bilinear(up, right))


def on_curves(lats: np.ndarray, lons: np.ndarray, places: np.ndarray) -> Corners:
    """Weigh a curved grid, whose coordinates are [rows, columns], bilinearly in its own cells."""
    corners = _outside(len(places))
    (height, width), flat = lats.shape, (lats.ravel(), lons.ravel())
    for at, near in enumerate(_nearest(*flat, places, 1)):
        row, column = divmod(int(near[0]), width)
        for top in range(max(row - 2, 0), min(row + 2, height - 1)):
            for left in range(max(column - 2, 0), min(column + 2, width - 1)):
                points = top * width + left + np.array([0, 1, width, width + 1])
                shares = _in_cell(_seen_from(places[at], flat[0][points], flat[1][points]))
                if (np.abs(shares - 0.5) <= 0.5 + _SLACK).all():
                    corners.points[at], corners.weights[at] = points, _bilinear(*shares[:, None])
    return corners


def on_mesh(lats: np.ndarray, lons: np.ndarray, places: np.ndarray) -> Corners:
    """Weigh points in no order, as of a reduced grid, by the triangle that holds each place."""
    from scipy.spatial import Delaunay, QhullError

    corners = _outside(len(places))
    for at, near in enumerate(_nearest(lats, lons, places, _MESH_POINTS)):
        try:
            mesh = Delaunay(_seen_from(places[at], lats[near], lons[near]))
        except (QhullError, ValueError):  # the points lie on a line, or beyond the horizon
            continue
        if (triangle := int(mesh.find_simplex([0, 0], tol=_SLACK))) >= 0:
            shares = mesh.transform[triangle, :2] @ -mesh.transform[triangle, 2]
            corners.points[at] = near[mesh.simplices[triangle]][[0, 1, 2, 2]]
            corners.weights[at] = _tidied(np.array([[*shares, 1 - shares.sum(), 0]]))
    return corners


def moved(places: np.ndarray, km: float, bearing: float) -> np.ndarray:
    """Return the places that lie some way off on a great circle, at a bearing in degrees."""
    east, north, up = _frame_at(places[:, 0], places[:, 1])
    angle, turn = km / EARTH_KM, np.radians(bearing)
    x, y, z = (np.cos(angle) * up + np.sin(angle) * (np.sin(turn) * east + np.cos(turn) * north)).T
    return np.degrees(np.column_stack([np.arcsin(z), np.arctan2(y, x)]))


def distances(lats: np.ndarray, lons: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return the kilometres from a place to each point."""
    chords = np.linalg.norm(_directions(lats, lons) - _directions(*place), axis=-1)
    return 2 * EARTH_KM * np.arcsin(np.minimum(chords / 2, 1))


def _between(ticks: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two ticks beside each value, and its share of the way from first to second."""
    first = np.clip(np.searchsorted(ticks, wanted) - 1, 0, max(len(ticks) - 2, 0))
    second = np.minimum(first + 1, len(ticks) - 1)
    shares = (wanted - ticks[first]) / np.where(second > first, ticks[second] - ticks[first], 1)
    is_inside = (shares >= -_SLACK) & (shares <= (second > first) + _SLACK)
    return np.column_stack([first, second]), np.where(is_inside, shares, np.nan)


def _bilinear(up: np.ndarray, right: np.ndarray) -> np.ndarray:
    weights = [(1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right]
    return _tidied(np.column_stack(weights))


def _tidied(weights: np.ndarray) -> np.ndarray:
    """Drop weights that only rounding gave, so that a place on a point has that point's value."""
    weights = np.where(weights < 1e-5, 0, weights)
    return weights / weights.sum(axis=1, keepdims=True)


def _in_cell(corners: np.ndarray) -> np.ndarray:
    """Return where in a cell, down and across, the plane's origin lies, by Newton's method."""
    first, across, down = corners[0], corners[1] - corners[0], corners[2] - corners[0]
    twist, shares = corners[3] - corners[2] - across, np.full(2, 0.5)
    for _ in range(6):
        slopes = np.column_stack([down + shares[1] * twist, across + shares[0] * twist])
        if not np.isfinite(slopes).all() or not np.linalg.det(slopes):
            return np.full(2, np.nan)
        place = first + shares[0] * down + shares[1] * across + shares.prod() * twist
        shares = shares - np.linalg.solve(slopes, place)
    return shares


def _nearest(
    lats: np.ndarray, lons: np.ndarray, places: np.ndarray, count: int
) -> Iterator[np.ndarray]:
    points, count = np.nan_to_num(_directions(lats, lons)), min(count, len(lats))
    for place in places:
        yield np.argpartition(points @ -_directions(*place), count - 1)[:count]


def _seen_from(place: np.ndarray, lats: np.ndarray, lons: np.ndarray) -> np.ndarray:
    """Return points on the plane that touches the globe at a place, which has no seam or pole."""
    x, y, z = np.stack(_frame_at(*place)) @ _directions(lats, lons).T
    return EARTH_KM * np.column_stack([x, y]) / np.where(z > 0, z, np.nan)[:, None]


def _directions(lats: np.ndarray, lons: np.ndarray) -> np.ndarray:
    lat, lon = np.radians(lats), np.radians(lons)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def _frame_at(lats: np.ndarray, lons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the unit vectors to the east, to the north and up."""
    return _directions(0 * lats, lons + 90), _directions(lats + 90, lons), _directions(lats, lons)


def _outside(count: int) -> Corners:
    return Corners(np.zeros((count, 4), dtype=np.int64), np.full((count, 4), np.nan))
