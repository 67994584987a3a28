"""Read NetCDF, Zarr and any other Dataset with xarray, loading only the points that are needed."""

import hashlib
import math
from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hybridtorch.data.messages import listed, option
from hybridtorch.data.weather.formats.axes import coordinates_of, role_of, times_of
from hybridtorch.data.weather.formats.levels import level_label, names_level, with_grib_level
from hybridtorch.data.weather.piece import KEYS, PLACE, Gathered, Piece, Request, hours_of
from hybridtorch.data.weather.rates import is_amount
from hybridtorch.data.weather.sampling import Sampler
from hybridtorch.data.weather.units import spelled
from hybridtorch.errors import DataError

if TYPE_CHECKING:
    import xarray as xr

# Unlike the NetCDF library, SciPy notices that a classic file is cut short.
_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"CDF\x05": "netcdf4", b"\x89HDF": "netcdf4"}
_ZARR_FILES = ("zarr.json", ".zgroup", ".zmetadata")
_BLOCK_VALUES = 1 << 22
_MOST_SINGLE_READS = 1024
_MOST_STATIONS = 1000
_MESH_AXES = ("values", "ncells", "cell", "cells", "node", "nodes")
_DESCRIPTIONS = ("standard_name", "long_name", "cell_methods")


def is_netcdf(head: bytes) -> bool:
    """Tell NetCDF by its first bytes."""
    return head[:4] in _ENGINES


def is_zarr(path: Path) -> bool:
    """Tell a Zarr store from any other folder."""
    return any((path / name).is_file() for name in _ZARR_FILES)


def read_store(
    path: Path, name: str, request: Request, samplers: dict[str, Sampler]
) -> list[Piece]:
    """Return the variables of a NetCDF file or a Zarr store at the sites."""
    import xarray as xr

    engine = "zarr"
    if not path.is_dir():
        with path.open("rb") as file:
            engine = _ENGINES[file.read(4)]
    request.notes.fact("Format", "Zarr" if engine == "zarr" else "NetCDF")
    with xr.open_dataset(path, engine=engine, decode_timedelta=False, cache=False) as dataset:
        return read_dataset(dataset, name, request, samplers)


def read_dataset(
    dataset: "xr.Dataset", name: str, request: Request, samplers: dict[str, Sampler]
) -> list[Piece]:
    """Return the variables of a Dataset at the sites. `samplers` keeps the grids met before."""
    bounds = {(x.attrs | x.encoding).get("bounds") for x in dataset.variables.values()}
    own = [key for key in dataset.data_vars if key not in bounds]
    dataset = dataset.set_coords([k for k in own if role_of(k, dataset[k].variable, request)])
    alike = defaultdict(list)
    for key, variable in dataset.data_vars.variables.items():
        if key not in bounds and variable.dtype.kind in "fiu":
            alike[variable.dims].append(dataset[key])
    has_grid = any("latitude" in coordinates_of(arrays[0], request) for arrays in alike.values())
    pieces, timed = [], False
    for arrays in alike.values():
        found = coordinates_of(arrays[0], request)
        issued, ds = times_of(found, dataset.attrs, request)
        is_static = ds is None or (
            not ds.ndim and any(map(_is_time_axis, dataset.indexes.values()))
        )
        if is_static or (has_grid and "latitude" not in found):
            continue
        timed = True
        if issued is None and not request.is_plain:
            raise _no_issue(name)
        keys: dict[str, Any] = {key: found[key] for key in KEYS[:3] if key in found}
        keys |= {"ds": ds} if issued is None else {"issued": issued, "ds": ds}
        pieces += _pieces(name, dataset, arrays, found, keys, request, samplers)
    if not timed:
        raise DataError(
            f"No variable of {name} has times of the usual calendar; its coordinates are "
            f"{listed(dataset.coords)}. Give it a coordinate 'time' with units such as 'hours "
            f"since 2024-01-01'. If it has only leads, pass {option('issued', '2024-01-31T06')}."
        )
    return pieces


def _is_time_axis(index: pd.Index) -> bool:
    return index.dtype.kind in "mM" and len(index) > 1


def _no_issue(name: str) -> DataError:
    return DataError(
        f"{name} does not say when it was issued. Give that time, as in "
        f"{option('issued', '2024-01-31T06')}, or the name of its coordinate, or mark it in the "
        "files' names, as in 'run_{issued}.nc'. If it is no forecast but a record, such as a "
        f"reanalysis, pass {option('issued', False)}."
    )


def _pieces(
    name: str,
    dataset: "xr.Dataset",
    arrays: list["xr.DataArray"],
    found: dict[str, "xr.Variable"],
    keys: dict[str, Any],
    request: Request,
    samplers: dict[str, Sampler],
) -> list[Piece]:
    """Return variables that share their axes as one piece, or as none if none is wanted."""
    import xarray as xr

    first = arrays[0]
    timing = {dim for key, each in keys.items() if key != "unique_id" for dim in each.dims}
    # Some models repeat the coordinates at every time.
    place = [
        found[x].isel(dict.fromkeys(timing, 0), missing_dims="ignore") for x in PLACE if x in found
    ]
    space = list(dict.fromkeys(dim for each in place for dim in each.dims))
    sampler, grid, sizes = None, "no place", dict(first.sizes)
    if len(place) == 2 and _is_grid(first, space):
        are_axes = place[0].dims != place[1].dims and place[0].ndim == place[1].ndim == 1
        lats, lons = (
            x.values if are_axes else x.set_dims({d: sizes[d] for d in space}).values for x in place
        )
        grid = hashlib.sha256(lats.tobytes() + lons.tobytes()).hexdigest()
        if grid not in samplers:
            samplers[grid] = Sampler.of(name, lats, lons, request, are_axes)
        sampler = samplers[grid]
        sizes = {dim: size for dim, size in sizes.items() if dim not in space}
        keys["unique_id"], sizes["site"] = xr.Variable("site", sampler.ids), len(sampler.ids)
    elif len(place) == 2:
        keys |= dict(zip(PLACE, place, strict=True))
        grid = repr([each.values.tolist() for each in place])
    elif _is_unplaced(sizes):
        raise DataError(
            f"{name} does not say where the points of its grid lie. Add the coordinates latitude "
            "and longitude, which pyproj can compute from its projection."
        )
    across = {dim for each in keys.values() for dim in each.dims}
    levels = [dim for dim in sizes if dim not in across]
    shape = {dim: size for dim, size in sizes.items() if dim in across}

    def flat(variable: "xr.Variable") -> np.ndarray:
        return variable.set_dims(shape).transpose(*shape).values.ravel()

    piece, columns = Piece(name, pd.DataFrame(), {}, grid=grid), {}
    for array in arrays:
        wanted = {
            x: at for x, at in _columns_of(array, levels) if request.wants(x, str(array.name))
        }
        if not wanted:
            continue
        unit = "code" if "flag_values" in array.attrs else spelled(array.attrs.get("units", ""))
        values = array.variable.compute() if sampler is None else _at_points(array, space, sampler)
        gathered = _gathered(array, unit)
        hours = _hours(dataset, found) if gathered else None
        for title, level in wanted.items():
            own = values.isel(level)
            sampled = {title: own.astype(float)}
            if sampler is not None:
                at_sites = sampler.columns(title, unit, own.values)
                sampled = {key: xr.Variable(own.dims, each) for key, each in at_sites.items()}
            for column, variable in sampled.items():
                columns[column], piece.units[column] = flat(variable), unit
                if gathered:
                    piece.gathered[column] = gathered
                if hours is not None:
                    columns[hours_of(column)] = flat(hours)
    if not columns:
        return []
    rows = pd.DataFrame({key: flat(each) for key, each in keys.items()} | columns)
    times = [key for key in ("issued", "ds") if key in rows]
    for key in times:
        rows[key] = rows[key].dt.tz_localize("UTC")
    if rows[times].isna().any(axis=None):
        raise DataError(f"A time in {name} is empty, so it may be damaged. Get the file again.")
    piece.rows = rows
    return [piece]


def _is_grid(array: "xr.DataArray", space: list) -> bool:
    """Tell a grid from one point, or from a list of stations, between which nothing is known."""
    size = math.prod(array.sizes[dim] for dim in space)
    return size > 1 and (len(space) > 1 or space[0] in _MESH_AXES or size > _MOST_STATIONS)


def _is_unplaced(sizes: dict) -> bool:
    return any(sizes.get(dim, 1) > 1 for dim in ("x", "y", "rlon", "rlat", *_MESH_AXES))


def _columns_of(array: "xr.DataArray", levels: list) -> list[tuple[str, dict]]:
    """Return the name of each level's column, and where on the levels' axes it lies."""
    name, kind = str(array.name), array.attrs.get("GRIB_typeOfLevel", "")
    columns = []
    for place in product(*(range(array.sizes[dim]) for dim in levels)):
        title, at = name, dict(zip(levels, place, strict=True))
        if kind in array.coords and not array[kind].ndim:
            title = with_grib_level(name, kind, array[kind].item())
        for dim, position in at.items():
            value = array[dim].values.tolist()[position]
            if array.sizes[dim] > 1 or not names_level(name, value):
                title += "_" + level_label(str(dim), value, array[dim].attrs.get("units", ""))
        columns.append((title, at))
    return columns


def _at_points(array: "xr.DataArray", space: list, sampler: Sampler) -> "xr.Variable":
    """Load a variable at the sampler's points, which become its last axis, a block at a time."""
    import xarray as xr

    variable, others = array.variable, [dim for dim in array.dims if dim not in space]
    wanted = np.unravel_index(sampler.points, [array.sizes[dim] for dim in space])
    lines = [np.unique(each) for each in wanted]
    are_few = np.prod([len(each) for each in lines]) <= _MOST_SINGLE_READS
    lines = lines if are_few else [np.arange(each[0], each[-1] + 1) for each in lines]
    window = {
        dim: slice(each[0], each[-1] + 1) if each[-1] - each[0] < len(each) else each
        for dim, each in zip(space, lines, strict=True)
    }
    within: Any = (..., *map(np.searchsorted, lines, wanted))
    # Some readers decode whole fields, whatever part of them is asked for.
    room = _BLOCK_VALUES // math.prod(array.sizes[dim] for dim in space)
    chunks = variable.encoding.get("preferred_chunks", {}) if are_few else {}
    lengths: dict[Any, int] = {}
    for dim in reversed(others):
        lengths[dim] = max(1, min(room, array.sizes[dim]), chunks.get(dim, 1))
        room //= lengths[dim]
    result = np.empty([*(array.sizes[dim] for dim in others), len(sampler.points)])
    for starts in product(*(range(0, array.sizes[dim], lengths[dim]) for dim in others)):
        block = {d: slice(k, k + lengths[d]) for d, k in zip(others, starts, strict=True)}
        values = variable.isel(block | window).compute().transpose(*others, *space).values
        result[tuple(block.values())] = values[within]
    return xr.Variable([*others, "site"], result)


def _gathered(array: "xr.DataArray", unit: str) -> Gathered | None:
    """Tell whether a variable's attributes call it a sum over time."""
    said = (str(array.attrs.get(key, "")) for key in _DESCRIPTIONS)
    return "sum" if array.attrs.get("GRIB_stepType") == "accum" or is_amount(unit, *said) else None


def _hours(dataset: "xr.Dataset", found: dict[str, "xr.Variable"]) -> "xr.Variable | None":
    """Return the hours that each value covers, if its time has bounds."""
    for time in (found[role] for role in ("ds", "time") if role in found):
        if (name := (time.attrs | time.encoding).get("bounds")) in dataset.variables:
            edges = dataset.variables[name]
            if edges.dtype.kind == "M":
                return (edges[..., 1] - edges[..., 0]) / np.timedelta64(1, "h")
    return None
