"""Turn clock times into moments, across both clock changes."""

import datetime as dt

import numpy as np
import pandas as pd

from hybridtorch.data.files.table import Table
from hybridtorch.data.grid.step import SECOND, on_clock, steadied
from hybridtorch.data.messages import counted, option
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps.written import Times, after
from hybridtorch.errors import ConfigError, DataError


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
        local, repeated, is_ordered = _localize(wall, zone, groups)
        _check_clock_changes(table, local.isna() & ~stated, is_empty, is_ordered, zone, notes)
        if repeated:
            rows_text = counted(repeated, "row")
            notes.repair("Clock changes", f"{rows_text} in a repeated hour placed by their order")
        utc = local.tz_convert(None).to_numpy()
    if offsets is not None:
        utc = np.where(stated, after(wall, -offsets), utc)
    zone = options.timezone or zone
    notes.fact("Time zone", f"{zone}" + (", from the stamps' offsets" if stated.all() else ""))
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone)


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


def _localize(
    wall: np.ndarray, zone: dt.tzinfo, groups: np.ndarray
) -> tuple[pd.DatetimeIndex, int, bool]:
    """Place clock times in a zone; a time that the zone skips becomes NaT.

    In the hour that autumn repeats, the order of the rows in each group tells which pass a row
    belongs to. Also returns how many rows fell in that hour, and whether their order was usable.
    """
    naive = pd.DatetimeIndex(wall)
    stamps = naive.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if not stamps.hasnans:
        return stamps, 0, True
    is_summer = np.ones(len(wall), dtype=bool)
    exists = naive.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT").notna()
    rows = np.flatnonzero(stamps.isna() & exists)
    moves = pd.Series(wall.view(np.int64)).groupby(groups).diff()
    forward, backward = int((moves > 0).sum()), int((moves < 0).sum())
    rows = rows[::-1] if backward > forward else rows
    repeated = pd.DataFrame(
        {"group": groups[rows], "day": wall[rows].astype("datetime64[D]"), "wall": wall[rows]}
    )
    is_again = repeated.duplicated()
    has_gone_back = repeated["wall"] < repeated.groupby(["group", "day"])["wall"].cummax()
    is_summer[rows] = ~(is_again | has_gone_back).to_numpy()
    is_ordered = min(forward, backward) <= max(forward, backward) / 3 or not is_again.any()
    return naive.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT"), len(rows), is_ordered


def offsets_at(wall: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    """Return the microseconds by which a zone is ahead of UTC at each clock time."""
    return (wall - on_clock(wall, zone).tz_convert(None).to_numpy()) / np.timedelta64(1, "us")
