"""Turn the time columns of a table into one clock time a row."""

import calendar
import datetime as dt
import re
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.files.table import Table, encode
from hybridtorch.data.grid.step import DAY
from hybridtorch.data.messages import clipped, counted, option
from hybridtorch.data.names import words, zone_named_in
from hybridtorch.data.timestamps.numeric import add_clock, as_floats, days_from_parts, read_counted
from hybridtorch.data.timestamps.text import read_clocks, read_offsets, read_stamps
from hybridtorch.data.timestamps.written import Roles, Times, after
from hybridtorch.data.timestamps.years import as_one_year, undated_days
from hybridtorch.errors import DataError


def read_times(
    table: Table,
    roles: Roles,
    dayfirst: bool | None,
    zone: dt.tzinfo | None,
    is_strict: bool = True,
    day_one: dt.date | Literal[False] | None = False,
) -> Times:
    """Return the clock times as written. With `is_strict`, the first bad one raises."""
    numbers = {
        role: as_floats(table.columns[name])
        for role, name in roles.items()
        if role not in ("stamp", "clock", "zone")
    }
    times: Times | None
    if "stamp" in roles:
        times = _read_stamp_column(table, roles, dayfirst)
    elif "count" in roles or (list(roles) == ["year"] and (numbers["year"] >= 1000).any()):
        role = "count" if "count" in roles else "year"
        times = read_counted(numbers[role], roles[role], dayfirst)
    elif "year" in roles:
        times = Times(days_from_parts(numbers))
    else:
        has_days = "days" in roles or {"month", "day"} <= roles.keys()
        times = undated_days(numbers, roles, day_one or None) if has_days else None
    if times is None or (times.wall.dtype.kind == "i" and len(roles) > 1):
        raise _unreadable(table, roles, np.ones(len(table), dtype=bool))
    if times.wall.dtype.kind == "i":
        return times

    titles = " ".join(name for role, name in roles.items() if role != "zone")
    times.zone = times.zone or zone_named_in(titles)
    hours = _numbered_hours(table, roles["clock"]) if "clock" in roles else None
    if hours is not None:
        add_clock(times, {"hour": hours}, roles["clock"], times.zone or zone)
    elif "clock" in roles:
        since, offsets = read_clocks(table.text(roles["clock"]))
        times.wall = after(times.wall, since)
        times.offsets = times.offsets if offsets is None else offsets
        times.periods = roles["clock"] if (since == DAY).any() else ""
    elif "hour" in roles or "slot" in roles:
        add_clock(times, numbers, roles.get("slot") or roles["hour"], times.zone or zone)
    if re.search(r"\b(hour|hr|interval) ?end|\bhe\b", words(titles)):
        times.periods = times.periods or titles
    if "zone" in roles and times.offsets is None and times.zone is None:
        codes, labels = encode(table.text(roles["zone"]))
        offsets = read_offsets(labels.to_pylist())
        times.offsets = None if np.isnan(offsets).all() else offsets[codes]
    if day_one is not False and not times.invented and not np.isnat(times.wall).any():
        times = as_one_year(times, day_one)
    if (
        times.invented
        and day_one
        and np.isnat(times.wall).any()
        and not calendar.isleap(day_one.year)
    ):
        usual = read_times(table, roles, dayfirst, zone, is_strict, None)
        raise DataError(
            f"The rows hold a 29 February, and {day_one.year} has none. Pass a year that does, as "
            f"in {option('day_one', usual.wall.min().item().year)}."
        )
    if is_strict and np.isnat(times.wall).any():
        raise _unreadable(table, roles, np.isnat(times.wall))
    return times


def _numbered_hours(table: Table, name: str) -> np.ndarray | None:
    """Return times of day that only number the hours, from 01:00 to 24:00."""
    codes, cells = table.encoded(name)
    hours = [re.fullmatch(r"(\d\d?):00(?::00)?", cell) for cell in cells[:26].to_pylist()]
    numbers = [int(hour[1]) for hour in hours if hour]
    is_numbered = len(numbers) == len(cells) and 24 in numbers and 0 not in numbers
    return np.array(numbers, dtype=float)[codes] if is_numbered else None


def _read_stamp_column(table: Table, roles: Roles, dayfirst: bool | None) -> Times:
    name = roles["stamp"]
    column = table.columns[name]
    if not pa.types.is_timestamp(column.type):
        text, has_clock = table.text(name), bool(roles.keys() & {"clock", "hour", "slot"})
        if has_clock and pc.sum(pc.equal(text, "")).as_py() > len(text) / 2:
            # A report gives each date once, beside the first of its hours.
            text = pc.fill_null_forward(pc.if_else(pc.equal(text, ""), None, text)).fill_null("")
        return read_stamps(text, name, dayfirst, has_clock)
    stamps = pd.DatetimeIndex(column.to_pandas())
    years = column.to_numpy(zero_copy_only=False).astype("datetime64[Y]").view(np.int64) + 1970
    stamps = stamps.where((years > 1) & (years < 9999)).as_unit("us")
    if stamps.tz is None:
        return Times(stamps.to_numpy())
    wall = stamps.tz_localize(None).to_numpy()
    return Times(wall, (wall - stamps.tz_convert(None).to_numpy()).astype(float), stamps.tz)


def _unreadable(table: Table, roles: Roles, bad: np.ndarray) -> DataError:
    row = int(bad.argmax())
    cell = clipped(" ".join(table.text(name)[row].as_py() for name in roles.values()))
    remedy = "Correct or delete the line."
    if bad.mean() > 0.3:
        remedy = (
            "Write times as in 2024-01-31 23:50, check dayfirst if it was given, name another "
            f"time column, or pass {option('time', 'none')} to take the rows as equal steps."
        )
    return DataError(
        f"Cannot read {cell!r} as a time, in {' + '.join(roles.values())} on {table.where(row)} "
        f"({counted(int(bad.sum()), 'such line')} in all). {remedy}"
    )
