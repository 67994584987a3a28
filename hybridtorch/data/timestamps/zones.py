"""Turn clock times into moments, across both clock changes."""

import datetime as dt
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from hybridtorch.data.files.table import Table
from hybridtorch.data.grid.step import DAY, HOUR, SECOND, likely_zone, on_clock, shifts, steadied
from hybridtorch.data.messages import counted, option
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps.written import Times, after
from hybridtorch.errors import ConfigError, DataError

_INSTANT, _HOUR = np.timedelta64(1, "us"), np.timedelta64(1, "h")


class _Placed(NamedTuple):
    """Moments in UTC, how many fell in a repeated hour, and whether their order was usable."""

    utc: np.ndarray
    repeated: int
    is_ordered: bool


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
    # A market's date may carry a Z that says nothing about its periods.
    is_nominal = bool(times.periods) and offsets is not None and not offsets.any()
    if (is_nominal or not stated.any()) and not shifts(zone):
        _check_short_days(times, wall, zone, notes)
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
        utc = _localized(wall, stated, zone, groups, is_empty, table, notes)
    if offsets is not None:
        utc = np.where(stated, after(wall, -offsets), utc)
    zone = options.timezone or zone
    notes.fact("Time zone", f"{zone}" + (", from the stamps' offsets" if stated.all() else ""))
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone)


def _check_short_days(times: Times, wall: np.ndarray, zone: dt.tzinfo | None, notes: Notes) -> None:
    """Point out an absent hour that is no gap, but the one that clocks skip in spring.

    Numbered periods are then refused, unless the zone is given, as their times would be wrong.
    """
    ticks = wall.view(np.int64)
    ticks = ticks if (ticks[1:] >= ticks[:-1]).all() else np.sort(pd.unique(ticks))
    moves = np.diff(ticks)
    step = int(moves.min(initial=DAY, where=moves > 0))
    if step > HOUR or times.invented or times.zone:
        return
    absent = (ticks[:-1][moves == step + HOUR] + step).view(wall.dtype)
    days = (absent - _HOUR).astype("datetime64[D]")
    is_weekend = ~np.is_busday(days)
    for start, day in list(zip(absent[is_weekend], days[is_weekend], strict=True))[:200]:
        is_last_hour = bool(times.periods) and start - day >= 23 * _HOUR
        likely = likely_zone(day, step) if is_last_hour else likely_zone(start)
        if likely is None:
            continue
        before, behind = offsets_at(day + np.array([0, 24]) * _HOUR, ZoneInfo(likely))
        if behind <= before:
            continue
        if times.periods and zone is None:
            raise DataError(
                f"On {day}, {times.periods!r} has {23 * HOUR // step} periods and not "
                f"{DAY // step}, as local time does at a clock change. Name the file's zone, as "
                f"in {option('timezone', likely)}. If the hour is only missing, give a fixed one, "
                "such as 'UTC'."
            )
        text = f"the hour absent on {day} may be a clock change (timezone={likely!r}, if so)"
        notes.repair("Clock changes", text)
        return


def _localized(
    wall: np.ndarray,
    stated: np.ndarray,
    zone: dt.tzinfo,
    groups: np.ndarray,
    is_empty: np.ndarray,
    table: Table,
    notes: Notes,
) -> np.ndarray:
    """Return UTC for the clock times that state no offset.

    A stamp is read as a moment or, if only that fits the clock changes, as the end of an interval
    on the clock that was in force during it: 02:00 is then followed by 04:00 in spring.
    """
    placed = _place(wall, zone, groups)
    near = _near_changes(wall, zone) & ~stated
    if misfits := _misfits(placed.utc[near], groups[near]):
        ends = _place(wall - _INSTANT, zone, groups)
        is_fit = not np.isnat(ends.utc[near]).any()
        if is_fit and _misfits(ends.utc[near], groups[near]) < misfits:
            notes.repair("Clock changes", "stamps read as the ends of intervals")
            placed = ends._replace(utc=ends.utc + _INSTANT)
    skipped = np.isnat(placed.utc) & ~stated
    if (skipped & ~is_empty).any():
        row = int((skipped & ~is_empty).argmax())
        standard = dt.timezone(
            dt.timedelta(microseconds=offsets_at(wall[[row]] - 2 * _HOUR, zone)[0])
        )
        raise DataError(
            f"The time on {table.where(row)} does not exist in {zone}, where the clocks skip it. "
            f"If the logger keeps one time all year, give its offset, as in "
            f"{option('timezone', str(standard))}."
        )
    if not placed.is_ordered:
        raise DataError(
            f"The hour that {zone} repeats in autumn occurs twice, and the rows are not in time "
            "order, so the two cannot be told apart. Export them in order, or with offsets."
        )
    if skipped.any():
        rows = counted(int(skipped.sum()), "empty row")
        notes.repair("Clock changes", f"{rows} in an hour that the clocks skip dropped")
    if placed.repeated:
        rows = counted(placed.repeated, "row")
        notes.repair("Clock changes", f"{rows} in a repeated hour placed by their order")
    return placed.utc


def _place(wall: np.ndarray, zone: dt.tzinfo, groups: np.ndarray) -> _Placed:
    """Place clock times in a zone; a time that the zone skips becomes NaT.

    In the hour that autumn repeats, the order of the rows in each group tells which pass a row
    belongs to. Where a group has one pass only, it is the one that keeps the steps equal.
    """
    first, second = (
        pd.DatetimeIndex(wall)
        .tz_localize(zone, ambiguous=np.full(len(wall), is_summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy(copy=True)
        for is_summer in (True, False)
    )
    rows = np.flatnonzero(first < second)
    if not len(rows):
        return _Placed(first, 0, True)
    moves = pd.Series(wall.view(np.int64)).groupby(groups).diff()
    forward, backward = int((moves > 0).sum()), int((moves < 0).sum())
    rows = rows[::-1] if backward > forward else rows
    repeated = pd.DataFrame(
        {"group": groups[rows], "day": wall[rows].astype("datetime64[D]"), "wall": wall[rows]}
    )
    nights = [repeated["group"], repeated["day"]]
    is_again = repeated.duplicated()
    is_second = is_again | (repeated["wall"] < repeated["wall"].groupby(nights).cummax())
    is_lone = ~is_second.groupby(nights).transform("any")
    if is_lone.any() and forward + backward:
        step = np.timedelta64(int(moves[moves != 0].abs().mode()[0]), "us")
        known = pd.MultiIndex.from_arrays([groups, first])
        beside = [
            sum(
                pd.MultiIndex.from_arrays([groups[rows], utc[rows] + move]).isin(known) * 1
                for move in (-step, step)
            )
            for utc in (first, second)
        ]
        is_second |= is_lone & (
            pd.Series(beside[1] - beside[0]).groupby(nights).transform("min") > 0
        )
    first[rows[is_second]] = second[rows[is_second]]
    is_ordered = min(forward, backward) <= max(forward, backward) / 3 or not is_again.any()
    return _Placed(first, len(rows), is_ordered)


def _near_changes(wall: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    """Mark the times on the days on which a zone's clocks change."""
    codes, days = pd.factorize(wall.astype("datetime64[D]"))
    days = days.astype("datetime64[us]")
    return (offsets_at(days - _HOUR, zone) != offsets_at(days + 25 * _HOUR, zone))[codes]


def _misfits(utc: np.ndarray, groups: np.ndarray) -> int:
    """Count the rows that have no moment, or one that their group has already."""
    return int((np.isnat(utc) | pd.DataFrame({"group": groups, "utc": utc}).duplicated()).sum())


def offsets_at(wall: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    """Return the microseconds by which a zone is ahead of UTC at each clock time."""
    return (wall - on_clock(wall, zone).tz_convert(None).to_numpy()) / np.timedelta64(1, "us")
