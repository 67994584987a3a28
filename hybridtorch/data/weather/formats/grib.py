"""Read GRIB 1 and 2 with cfgrib, one message at a time.

A file often mixes levels, steps and periods of summing that fit no single xarray Dataset. Its
messages always stand alone, and only one field is then in memory.
"""

import datetime as dt
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybridtorch.data.weather.formats.levels import with_grib_level
from hybridtorch.data.weather.piece import Gathered, Piece, Request, hours_of
from hybridtorch.data.weather.rates import is_amount
from hybridtorch.data.weather.sampling import Sampler
from hybridtorch.data.weather.units import spelled
from hybridtorch.errors import DataError

_GATHERED: dict[str, Gathered] = {"accum": "sum", "avg": "mean"}
_CODES = {
    1: ("table2Version", "indicatorOfParameter"),
    2: ("discipline", "parameterCategory", "parameterNumber"),
}
_HOUR = dt.timedelta(hours=1)


class _Variable(NamedTuple):
    name: str
    statistic: str
    unit: str
    grid: str
    centre: str
    is_unmarked_sum: bool


class _Field(NamedTuple):
    """One message's values at the points that the sites need, and the hours that they cover."""

    member: int
    issued: dt.datetime
    ds: dt.datetime
    hours: float
    values: np.ndarray


def is_grib(head: bytes) -> bool:
    """Tell GRIB by its first message, which a bulletin's heading may precede."""
    return bool(re.search(rb"(?s)GRIB...[\x01\x02]", head))


def read_grib(path: Path, name: str, request: Request, samplers: dict[str, Sampler]) -> list[Piece]:
    """Return a file's variables at the sites. `samplers` keeps the grids that were met before."""
    import cfgrib

    fields: dict[_Variable, list[_Field]] = defaultdict(list)
    end, largest_gap = 0, 0
    for _, message in cfgrib.FileStream(str(path), errors="raise").items():
        start = message["offset:int"]
        if start >= end:  # the further fields of a message have the offset of its first
            end, largest_gap = start + message["totalLength"], max(largest_gap, start - end)
        request.notes.fact("Format", f"GRIB {message['edition']}")
        short = _short_name(message)
        column = with_grib_level(short, message["typeOfLevel"], message.get("level:float", 0))
        statistic = message["stepType"]
        if not request.wants(column, short, *[f"{column}_{statistic}"] * (statistic != "instant")):
            continue
        if (grid := message["md5GridSection"]) not in samplers:
            samplers[grid] = _sampler(message, name, request)
        unit = spelled(message["units"]).replace("unknown", "")
        # ECMWF's GRIB 1 marks its sums as if they were values at one moment.
        is_sum = statistic == "instant" and is_amount(unit, message["name"])
        variable = _Variable(column, statistic, unit, grid, message["centre"], is_sum)
        fields[variable].append(_field(message, samplers[grid]))
    if max(largest_gap, path.stat().st_size - end):
        _check_nothing_is_skipped(path)
    return _pieces(name, fields, samplers)


def _check_nothing_is_skipped(path: Path) -> None:
    """Refuse a message whose start is damaged, which ecCodes passes over as if it were padding."""
    import eccodes

    with path.open("rb") as file:
        end = 0
        spans = eccodes.codes_extract_offsets_sizes(str(path), eccodes.CODES_PRODUCT_GRIB)
        for start, size in [*spans, (path.stat().st_size, 0)]:
            file.seek(end)
            between = file.read(start - end)
            if b"7777" in between or b"GRIB" in between:
                raise EOFError(f"the message near byte {end:,} is damaged")
            end = start + size


def _short_name(message: Any) -> str:
    for key in ("cfVarName", "shortName"):
        if (name := message.get(key, "unknown")) not in ("unknown", "undef", "~"):
            return name
    keys = _CODES[message["edition"]]
    return "_".join(["parameter", *(str(message[f"{key}:int"]) for key in keys)])


def _sampler(message: Any, name: str, request: Request) -> Sampler:
    import eccodes

    try:
        lats, lons = (np.atleast_1d(message[key]) for key in ("latitudes", "longitudes"))
    except (KeyError, eccodes.CodesInternalError):
        raise DataError(
            f"{name} does not say where the points of its {message['gridType']} grid lie. Ask the "
            "service for a grid of latitudes and longitudes, or convert it, as `cdo remap` does."
        ) from None
    shape = (message.get("Nj", 0), message.get("Ni", 0))
    if np.prod(shape, dtype=float) != len(lats):
        return Sampler.of(name, lats, lons, request)
    shape = shape[::-1] if message.get("jPointsAreConsecutive") else shape
    lats, lons = lats.reshape(shape), lons.reshape(shape)
    if not np.ptp(lats, axis=1).any() and not np.ptp(lons, axis=0).any():
        return Sampler.of(name, lats[:, 0], lons[0], request, are_axes=True)
    return Sampler.of(name, lats, lons, request)


def _field(message: Any, sampler: Sampler) -> _Field:
    values = np.atleast_1d(message["values"])
    if message.get("alternativeRowScanning"):  # the coordinates do not turn with the values
        rows = values.reshape(message["Nj"], -1)
        rows[1::2] = rows[1::2, ::-1].copy()
    values = values[sampler.points]
    values = np.where(values == message["missingValue"], np.nan, values)
    issued, ds = (
        dt.datetime.strptime(f"{message[f'{of}Date']}{message[f'{of}Time']:04}", "%Y%m%d%H%M")
        for of in ("data", "validity")
    )
    # The steps are in a unit of the file's choice, but the last one is known to be the lead.
    first, last = message["startStep:int"], message["endStep:int"]
    hours = (ds - issued) / _HOUR * (last - first) / last if last else 0.0
    return _Field(message.get("number", 0) or 0, issued, ds, hours, values)


def _pieces(
    name: str, fields: dict[_Variable, list[_Field]], samplers: dict[str, Sampler]
) -> list[Piece]:
    """Put the variables that share their grid and their times side by side."""
    statistics = Counter(name for name, _ in {variable[:2] for variable in fields})
    pieces: dict[tuple, tuple[Piece, dict[str, Any]]] = {}
    for variable, found in fields.items():
        sampler = samplers[variable.grid]
        found = _longest_periods(found)
        times = tuple(field[:3] for field in found)
        piece, columns = pieces.setdefault(
            (variable.grid, variable.centre, times),
            (Piece(name, pd.DataFrame(), {}, {}, variable.grid, variable.centre), {}),
        )
        is_shared = statistics[variable.name] > 1 and variable.statistic != "instant"
        title = variable.name + f"_{variable.statistic}" * is_shared
        values = np.stack([field.values for field in found])
        for column, sampled in sampler.columns(title, variable.unit, values).items():
            columns[column], piece.units[column] = sampled.ravel(), variable.unit
            if variable.is_unmarked_sum:
                piece.gathered[column] = "sum"
            elif variable.statistic in _GATHERED:
                piece.gathered[column] = _GATHERED[variable.statistic]
                columns[hours_of(column)] = np.repeat([x.hours for x in found], len(sampler.ids))
    for (grid, _, times), (piece, columns) in pieces.items():
        ids = samplers[grid].ids
        members, issued, ds = (np.repeat(each, len(ids)) for each in zip(*times, strict=True))
        keys = {"member": members, "unique_id": ids * len(times)}
        keys |= {"issued": pd.to_datetime(issued, utc=True), "ds": pd.to_datetime(ds, utc=True)}
        piece.rows = pd.DataFrame(keys | columns)
    return [piece for piece, _ in pieces.values()]


def _longest_periods(fields: list[_Field]) -> list[_Field]:
    """Keep the sum since the run began, where a file also has that of the last few hours."""
    longest: dict[tuple, float] = defaultdict(float)
    for field in fields:
        longest[field[:3]] = max(longest[field[:3]], field.hours)
    return [field for field in fields if field.hours >= longest[field[:3]]]
