"""Turn the time columns of a table into one stamp a row."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.clocks import add_clock
from hybridtorch.data.counts import as_floats, days_from_parts, read_counted
from hybridtorch.data.messages import clipped, counted, option
from hybridtorch.data.options import Options
from hybridtorch.data.reading import Notes
from hybridtorch.data.spacing import steadied
from hybridtorch.data.stamps import Times, read_clocks, read_offsets, read_stamps
from hybridtorch.data.step import SECOND
from hybridtorch.data.table import Table, encode
from hybridtorch.data.time_parts import Roles
from hybridtorch.data.zones import localize, zone_named_in
from hybridtorch.errors import ConfigError, DataError


def read_times(
    table: Table,
    roles: Roles,
    dayfirst: bool | None,
    zone: dt.tzinfo | None,
    is_strict: bool = True,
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
    else:
        times = Times(days_from_parts(numbers)) if "year" in roles else None
    if times is None or (times.wall.dtype.kind == "i" and len(roles) > 1):
        raise _unreadable(table, roles, np.ones(len(table), dtype=bool))
    if times.wall.dtype.kind == "i":
        return times

    titles = " ".join(name for role, name in roles.items() if role != "zone")
    times.zone = times.zone or zone_named_in(titles)
    if "clock" in roles:
        since, offsets = read_clocks(table.text(roles["clock"]))
        times.wall = times.wall + since
        times.offsets = times.offsets if offsets is None else offsets
    elif "hour" in roles or "slot" in roles:
        add_clock(times, numbers, roles.get("slot") or roles["hour"], times.zone or zone)
    if "zone" in roles and times.offsets is None and times.zone is None:
        codes, labels = encode(table.text(roles["zone"]))
        offsets = read_offsets(labels.to_pylist())
        times.offsets = None if np.isnan(offsets).all() else offsets[codes]
    if is_strict and np.isnat(times.wall).any():
        raise _unreadable(table, roles, np.isnat(times.wall))
    return times


def in_zone(
    times: Times,
    table: Table,
    series: np.ndarray,
    is_empty: np.ndarray,
    options: Options,
    notes: Notes,
) -> pd.Index:
    """Return final stamps. They are NaT for empty rows in the hour that spring skips."""
    if times.wall.dtype.kind == "i":
        if options.timezone is not None:
            raise ConfigError("timezone needs times, but these rows are only numbered. Drop it.")
        return pd.Index(times.wall)
    wall, offsets, zone = times.wall, times.offsets, times.zone or options.timezone
    steady = steadied(wall.view(np.int64), series)
    if steady is not None:
        most = np.abs(steady - wall.view(np.int64)).max() / SECOND
        notes.repair("Time", f"jittering stamps rounded by up to {most:g} s")
        wall = steady.view(wall.dtype)
    stated = np.zeros(len(wall), dtype=bool) if offsets is None else ~np.isnan(offsets)
    if offsets is not None and stated.all() and zone is None:
        if offsets.any() and (wall == wall.astype("datetime64[D]")).all():
            notes.fact(
                "Time zone", "none; the stamps are local dates, so their offsets are dropped"
            )
            return pd.DatetimeIndex(wall)
        zone = dt.UTC
    if zone is None:
        if stated.any():
            rows = sorted((int(stated.argmax()), int(stated.argmin())))
            raise DataError(
                f"Some stamps state their zone and some do not: compare {table.where(rows[0])} "
                f"with {table.where(rows[1])}. Name the zone of the latter kind, as in "
                f"{option('timezone', 'UTC')}."
            )
        notes.fact("Time zone", "not stated; stamps are kept as written")
        return pd.DatetimeIndex(wall)

    utc = wall
    if not stated.all():
        groups = series.astype(np.int64) * len(table.files) + table.origins
        local, repeated, is_ordered = localize(wall, zone, groups)
        _check_clock_changes(table, local.isna() & ~stated, is_empty, is_ordered, zone, notes)
        if repeated:
            rows_text = counted(repeated, "row")
            notes.repair("Clock changes", f"{rows_text} in a repeated hour placed by their order")
        utc = local.tz_convert(None).to_numpy()
    if offsets is not None:
        utc = np.where(stated, wall - np.nan_to_num(offsets).astype("timedelta64[us]"), utc)
    zone = options.timezone or zone
    notes.fact("Time zone", f"{zone}" + (", from the stamps' offsets" if stated.all() else ""))
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone)


def _read_stamp_column(table: Table, roles: Roles, dayfirst: bool | None) -> Times:
    name = roles["stamp"]
    column = table.columns[name]
    if not pa.types.is_timestamp(column.type):
        text, has_clock = table.text(name), bool(roles.keys() & {"clock", "hour", "slot"})
        if has_clock and pc.sum(pc.equal(text, "")).as_py() > len(text) / 2:
            # A report gives each date once, beside the first of its hours.
            text = pc.fill_null_forward(pc.if_else(pc.equal(text, ""), None, text)).fill_null("")
        return read_stamps(text, name, dayfirst, has_clock)
    stamps = pd.DatetimeIndex(column.to_pandas()).as_unit("us")
    if stamps.tz is None:
        return Times(stamps.to_numpy())
    wall = stamps.tz_localize(None).to_numpy()
    return Times(wall, (wall - stamps.tz_convert(None).to_numpy()).astype(float), stamps.tz)


def _check_clock_changes(
    table: Table,
    skipped: np.ndarray,
    is_empty: np.ndarray,
    is_ordered: bool,
    zone: dt.tzinfo,
    notes: Notes,
) -> None:
    if (skipped & ~is_empty).any():
        raise DataError(
            f"The time on {table.where(int((skipped & ~is_empty).argmax()))} does not exist in "
            f"{zone}, where the clocks skip it. If the logger keeps one time all year, give its "
            f"offset, as in {option('timezone', 'UTC+01:00')}."
        )
    if not is_ordered:
        raise DataError(
            f"The hour that {zone} repeats in autumn occurs twice, and the rows are not in time "
            "order, so the two cannot be told apart. Export them in order, or with offsets."
        )
    if skipped.any():
        rows = counted(int(skipped.sum()), "empty row")
        notes.repair("Clock changes", f"{rows} in an hour that the clocks skip dropped")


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
