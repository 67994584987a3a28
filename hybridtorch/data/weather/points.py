"""Give the sites the weather of a table's points, or of a list of stations."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridtorch.data.weather.geometry import distances
from hybridtorch.data.weather.piece import KEYS, PLACE, Piece, Request, variables_of
from hybridtorch.data.weather.sampling import Sampler, no_sites
from hybridtorch.errors import DataError

_REACH_KM = 50  # a coarse model answers with a point that far from the one that was asked for


def at_sites(pieces: list[Piece], request: Request) -> list[Piece]:
    """Return the pieces with `unique_id` in place of their coordinates."""
    done, waiting = [], defaultdict(list)
    for piece in pieces:
        rows = piece.rows
        if PLACE[0] not in rows:
            done.append(piece)
        elif request.places is None or _names_sites(rows, request.places):
            done.append(replace(piece, rows=_unplaced(piece)))
        else:
            rows = rows.drop(columns="unique_id", errors="ignore")
            for provider, own in rows.groupby("provider") if "provider" in rows else [("", rows)]:
                if _is_lattice(own):
                    done.append(_interpolated(replace(piece, rows=own), request))
                else:
                    waiting[provider].append(replace(piece, rows=own))
    return done + [each for group in waiting.values() for each in _nearest(group, request)]


def _names_sites(rows: pd.DataFrame, places: pd.DataFrame) -> bool:
    return "unique_id" in rows and bool(rows["unique_id"].astype(str).isin(places.index).any())


def _unplaced(piece: Piece) -> pd.DataFrame:
    if "unique_id" not in piece.rows and len(piece.rows[list(PLACE)].drop_duplicates()) > 1:
        raise no_sites(f"{piece.name} holds several places")
    return piece.rows.drop(columns=list(PLACE))


def _is_lattice(rows: pd.DataFrame) -> bool:
    """Tell a grid that was written as rows from points that were picked one by one."""
    points = rows[list(PLACE)].drop_duplicates()
    sizes = points.nunique()
    return bool(sizes.min() > 1 and sizes.prod() == len(points))


def _interpolated(piece: Piece, request: Request) -> Piece:
    rows = piece.rows
    (north, lats), (east, lons) = (pd.factorize(rows[axis], sort=True) for axis in PLACE)
    sampler = Sampler.of(piece.name, lats.to_numpy(), lons.to_numpy(), request, are_axes=True)
    point = pd.Index(sampler.points).get_indexer(north * len(lons) + east)
    rows, point = rows[point >= 0], point[point >= 0]
    keys = [key for key in KEYS if key in rows]
    time = rows.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    result = rows[keys].drop_duplicates().merge(pd.Series(sampler.ids, name="unique_id"), "cross")
    columns, units, gathered = {}, {}, dict(piece.gathered)
    for name in rows[variables_of(rows)].select_dtypes("number"):
        values = np.full((time.max() + 1, len(sampler.points)), np.nan)
        values[time, point] = rows[name]
        for column, own in sampler.columns(name, piece.units[name], values).items():
            columns[column], units[column] = own.ravel(), piece.units[name]
            gathered |= {column: piece.gathered[name]} if name in piece.gathered else {}
    return Piece(piece.name, result.assign(**columns), units, gathered, piece.grid)


def _nearest(pieces: list[Piece], request: Request) -> list[Piece]:
    """Give each site its nearest point, whichever of one provider's files holds it."""
    assert request.places is not None
    points = pd.concat([piece.rows[list(PLACE)].drop_duplicates() for piece in pieces])
    points, served = points.drop_duplicates().to_numpy(), []
    for site, place in zip(request.places.index, request.places.to_numpy(), strict=True):
        km = distances(points[:, 0], points[:, 1], place)
        lat, lon = points[km.argmin()]
        if km.min() > _REACH_KM:
            raise DataError(
                f"Site {site!r}, at latitude {place[0]:g} and longitude {place[1]:g}, is "
                f"{km.min():,.0f} km from the nearest point of {pieces[0].name}"
                f"{' and the other files' * (pieces[0].name != pieces[-1].name)}, at {lat:g} and "
                f"{lon:g}. Correct its place, or supply weather within {_REACH_KM} km of it."
            )
        served.append((site, lat, lon, km.min()))
    chosen = pd.DataFrame(served, columns=["unique_id", *PLACE, "km"])
    request.notes.fact("Grid", f"the nearest points, up to {chosen.pop('km').max():.1f} km away")
    placed = (replace(x, rows=x.rows.merge(chosen).drop(columns=list(PLACE))) for x in pieces)
    return [piece for piece in placed if len(piece.rows)]
