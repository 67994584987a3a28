"""Read NetCDF, Zarr and any other Dataset with xarray, loading only the points that are needed."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from hybridtorch.data.messages import listed, option
from hybridtorch.data.weather.formats.axes import coordinates_of, label_named, role_of, times_of
from hybridtorch.data.weather.formats.levels import level_label, names_level, with_grib_level
from hybridtorch.data.weather.piece import KEYS, PLACE, Piece, Request, hours_of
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


class _Layout(NamedTuple):
    """The key columns of a variable's rows, and for a grid its axes and the sites' points on it."""

    keys: dict[str, "xr.Variable"]
    grid: str
    space: Sequence = ()
    sampler: Sampler | None = None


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
    unnumbered = [dim for dim in dataset.dims if label_named(dim) and dim not in dataset.variables]
    dataset = dataset.assign_coords({dim: range(dataset.sizes[dim]) for dim in unnumbered})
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
        layout = _layout(name, arrays[0], found, keys, request, samplers)
        pieces.append(_piece(name, arrays, layout, _hours(dataset, found), request))
    if not timed:
        raise DataError(
            f"No variable of {name} has times of the usual calendar; its coordinates are "
            f"{listed(dataset.coords)}. Give it a coordinate 'time' with units such as 'hours "
            f"since 2024-01-01'. If it has only leads, pass {option('issued', '2024-01-31T06')}."
        )
    return [piece for piece in pieces if piece.units]


def _is_time_axis(index: pd.Index) -> bool:
    return index.dtype.kind in "mM" and len(index) > 1


def _no_issue(name: str) -> DataError:
    return DataError(
        f"{name} does not say when it was issued. Give that time, as in "
        f"{option('issued', '2024-01-31T06')}, or the name of its coordinate, or mark it in the "
        "files' names, as in 'run_{issued}.nc'. If it is no forecast but a record, such as a "
        f"reanalysis, pass {option('issued', False)}."
    )


def _layout(
    name: str,
    array: "xr.DataArray",
    found: dict[str, "xr.Variable"],
    keys: dict[str, "xr.Variable"],
    request: Request,
    samplers: dict[str, Sampler],
) -> _Layout:
    """Add the sites, or the coordinates of a few points, to the keys of a variable's rows."""
    import xarray as xr

    # Some models repeat the coordinates at every time.
    first = {dim: 0 for key, each in keys.items() if key != "unique_id" for dim in each.dims}
    place = [_degrees(found[x].isel(first, missing_dims="ignore")) for x in PLACE if x in found]
    space = {dim: array.sizes[dim] for each in place for dim in each.dims}
    if len(place) < 2:
        if _is_unplaced(dict(array.sizes)):
            raise DataError(
                f"{name} does not say where the points of its grid lie. Add the coordinates "
                "latitude and longitude, which pyproj can compute from its projection."
            )
        return _Layout(keys, "no place")
    grid = hashlib.sha256(b"".join(each.values.tobytes() for each in place)).hexdigest()
    if not _is_grid(space):
        return _Layout(keys | dict(zip(PLACE, place, strict=True)), grid)
    if grid not in samplers:
        are_axes = place[0].dims != place[1].dims and place[0].ndim == place[1].ndim == 1
        lats, lons = (each.values if are_axes else each.set_dims(space).values for each in place)
        samplers[grid] = Sampler.of(name, lats, lons, request, are_axes)
    keys = keys | {"unique_id": xr.Variable("site", samplers[grid].ids)}
    return _Layout(keys, grid, list(space), samplers[grid])


def _degrees(angles: "xr.Variable") -> "xr.Variable":
    return angles * (180 / math.pi) if spelled(angles.attrs.get("units")) == "rad" else angles


def _piece(
    name: str,
    arrays: list["xr.DataArray"],
    layout: _Layout,
    hours: "xr.Variable | None",
    request: Request,
) -> Piece:
    """Return the wanted ones of some variables that share their axes."""
    import xarray as xr

    sampler, space = layout.sampler, list(layout.space)
    shape = {dim: size for each in layout.keys.values() for dim, size in each.sizes.items()}
    levels = [dim for dim in arrays[0].dims if dim not in shape and dim not in space]

    def flat(variable: "xr.Variable") -> np.ndarray:
        values = variable.set_dims(shape).transpose(*shape).values.ravel()
        return values.astype(str) if values.dtype.kind == "S" else values

    piece = Piece(name, pd.DataFrame(), {}, grid=layout.grid)
    columns = {key: flat(each) for key, each in layout.keys.items()}
    for array in arrays:
        named = _columns_of(array, levels)
        if not (wanted := [each for each in named if request.wants(each[0], str(array.name))]):
            continue
        unit = "code" if "flag_values" in array.attrs else spelled(array.attrs.get("units", ""))
        values = array.variable.compute() if sampler is None else _at_points(array, space, sampler)
        for title, level in wanted:
            own = values.isel(level).astype(float)
            placed = sampler.columns(title, unit, own.values) if sampler else {title: own.values}
            for column, numbers in placed.items():
                columns[column], piece.units[column] = flat(xr.Variable(own.dims, numbers)), unit
                if _is_sum(array, unit):
                    piece.gathered[column] = "sum"
                    columns |= {} if hours is None else {hours_of(column): flat(hours)}
    for key in columns.keys() & {"issued", "ds"}:
        if np.isnat(columns[key]).any():
            raise DataError(f"A time in {name} is empty, so it may be damaged. Get the file again.")
        columns[key] = pd.DatetimeIndex(columns[key], tz="UTC")
    piece.rows = pd.DataFrame(columns)
    return piece


def _is_grid(space: dict) -> bool:
    """Tell a grid from one point, or from a list of stations, between which nothing is known."""
    size = math.prod(space.values())
    return size > 1 and (len(space) > 1 or size > _MOST_STATIONS or set(space) < set(_MESH_AXES))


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


def _is_sum(array: "xr.DataArray", unit: str) -> bool:
    """Tell whether a variable's attributes call it a sum over time."""
    said = (str(array.attrs.get(key, "")) for key in _DESCRIPTIONS)
    return array.attrs.get("GRIB_stepType") == "accum" or is_amount(unit, *said)


def _hours(dataset: "xr.Dataset", found: dict[str, "xr.Variable"]) -> "xr.Variable | None":
    """Return the hours that each value covers, if its time has bounds."""
    for time in (found[role] for role in ("ds", "time") if role in found):
        if (name := (time.attrs | time.encoding).get("bounds")) in dataset.variables:
            edges = dataset.variables[name]
            if edges.dtype.kind == "M":
                return (edges[..., 1] - edges[..., 0]) / np.timedelta64(1, "h")
    return None
