"""Take a grid's values at the sites, and at the points around them."""

import re
from dataclasses import dataclass

import numpy as np

from hybridtorch.data.messages import counted
from hybridtorch.data.names import is_direction_name
from hybridtorch.data.weather import geometry
from hybridtorch.data.weather.piece import Request
from hybridtorch.data.weather.units import quantity_of
from hybridtorch.errors import DataError

_BEARINGS = {"north": 0, "east": 90, "south": 180, "west": 270}


@dataclass(frozen=True)
class Sampler:
    """The few points of one grid that the sites need, and their weights.

    Attributes:
        points: their numbers in the grid, row by row.
        corners: [suffixes, sites, 4], which of `points` surround each place.
        suffixes: what each place adds to a variable's name. The site itself adds nothing.
    """

    ids: list[str]
    points: np.ndarray
    corners: np.ndarray
    weights: np.ndarray
    suffixes: list[str]

    @classmethod
    def of(
        cls, name: str, lats: np.ndarray, lons: np.ndarray, request: Request, are_axes: bool = False
    ) -> "Sampler":
        """Place the sites on the grid of a file: its two axes, or the coordinates of each point."""
        lats, lons = lats.astype(float), lons.astype(float)
        if request.places is None:
            raise no_sites(f"{name} is a grid, which covers {_extent(lats, lons)}")
        ids, sites = list(request.places.index), request.places.to_numpy()
        places, ways = {"": sites}, [""]
        for km in request.around:
            for side, bearing in _BEARINGS.items():
                places[f"_{km:g}km_{side}"] = geometry.moved(sites, km, bearing)
                ways.append(f"{km:g} km {side}")
        weigh = geometry.on_curves if lats.ndim == 2 else geometry.on_mesh
        weigh = geometry.on_axes if are_axes else weigh
        found = weigh(lats, lons, np.concatenate(list(places.values())))
        weights = found.weights.reshape(len(places), len(ids), 4)
        for way, is_outside in zip(ways, np.isnan(weights).any(axis=-1), strict=True):
            if is_outside.any():
                raise _outside(name, _extent(lats, lons), request, is_outside, way)
        points, corners = np.unique(found.points, return_inverse=True)
        how = "in triangles" if weigh is geometry.on_mesh else "bilinearly"
        request.notes.fact("Grid", f"{_extent(lats, lons)}, interpolated {how}")
        return cls(ids, points, corners.reshape(weights.shape), weights, list(places))

    def columns(self, name: str, unit: str, values: np.ndarray) -> dict[str, np.ndarray]:
        """Turn a variable's values at `points`, [..., points], into columns of [..., sites].

        Points without a value are left out, and the others share their weight.
        """
        near = values.astype(float)[..., self.corners]
        weights = np.where(np.isfinite(near), self.weights, 0)
        near, total = np.where(weights > 0, near, 0), weights.sum(axis=-1)
        if "code" in unit.casefold():  # kinds of weather have no mean
            mean = np.take_along_axis(near, weights.argmax(axis=-1)[..., None], -1)[..., 0]
        elif unit == "°" or (is_direction_name(name) and not quantity_of(unit)):
            arrow = (weights * np.exp(1j * np.radians(near))).sum(axis=-1)
            mean = np.angle(arrow, deg=True).round(10) % 360
        else:
            mean = (weights * near).sum(axis=-1) / np.where(total > 0, total, 1)
        mean = np.where(total > 0, mean, np.nan)
        return {name + suffix: mean[..., at, :] for at, suffix in enumerate(self.suffixes)}


def no_sites(problem: str) -> DataError:
    """Return the error for weather of several places, if none of them was chosen."""
    return DataError(
        f"{problem}. Say where to read it: pass sites, a frame of unique_id, latitude and "
        "longitude (command line: data.sites_file=FILE)."
    )


def at_site(name: str) -> str:
    """Return the variable of a column that may be for a point around the site."""
    return re.sub(rf"_[\d.]+km_({'|'.join(_BEARINGS)})$", "", name)


def _extent(lats: np.ndarray, lons: np.ndarray) -> str:
    signed = (lons + 180) % 360 - 180
    lons = signed if np.nanmax(signed) - np.nanmin(signed) < 350 else lons
    low, high = (f"{x:.5g}" for x in (np.nanmin(lats), np.nanmax(lats)))
    return (
        f"latitudes {low} to {high} and longitudes {np.nanmin(lons):.5g} to {np.nanmax(lons):.5g}"
    )


def _outside(
    name: str, extent: str, request: Request, is_outside: np.ndarray, way: str
) -> DataError:
    assert request.places is not None
    site = request.places[is_outside].iloc[0]
    subject = f"{str(site.name)!r}, at latitude {site.iloc[0]:g} and longitude {site.iloc[1]:g},"
    remedy = "Ask for a shorter distance in around" if way else "Correct its place"
    return DataError(
        f"{f'The point {way} of site' if way else 'Site'} {subject} is outside the grid of {name}, "
        f"which covers {extent} ({counted(int(is_outside.sum()), 'such site')} in all). {remedy}, "
        "or supply a wider grid."
    )
