"""Read times written as numbers: compact stamps, Unix time, serials, and separate parts."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.files.cells import month_number
from hybridtorch.data.files.table import encode
from hybridtorch.data.grid.step import DAY, HOUR, MINUTE, SECOND, fill_of, likely_zone
from hybridtorch.data.messages import option
from hybridtorch.data.names import bare
from hybridtorch.data.timestamps.text import order_guess, read_dates
from hybridtorch.data.timestamps.written import Times, after, full_years, make_days, rounded_days
from hybridtorch.data.timestamps.zones import offsets_at
from hybridtorch.errors import DataError

_SERIAL_ZERO = np.datetime64("1899-12-30", "us")
_SERIALS = {"spreadsheet serials": 0, "MATLAB serials": 693_960}
_NUMBER = re.compile(
    r"(?i)(?:[qmwh]|he)?(-?\d+(\.\d*)?(e\+?\d\d?)?)(?:[*abx]| ?dst)?"
)  # 02X repeats hour 2
_MOST_DAYS = 50_000
_COMPACT = {14: "yyyymmddhhmmss", 12: "yyyymmddhhmm", 10: "yyyymmddhh", 8: "yyyymmdd", 6: "yyyymm"}
_UNIX = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_SLOTS = {DAY: (24, 48, 96, 144, 288), HOUR: (2, 4, 6, 12, 60)}


def as_floats(column: pa.Array) -> np.ndarray:
    """Return plain numbers, also from Q1, H01 and the names of months; NaN for anything else."""
    try:
        numbers = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return np.where(np.isinf(numbers), np.nan, numbers)
    except pa.ArrowInvalid:
        codes, cells = encode(pc.replace_substring(column, ",", "."))
    values = [
        float(match[1]) if (match := _NUMBER.fullmatch(cell)) else month_number(cell)
        for cell in cells.to_pylist()
    ]
    return np.array(values, dtype=float)[codes]


def read_compact(values: np.ndarray, sizes: tuple[int, ...] = (14, 12, 10, 8)) -> Times | None:
    """Read numbers such as 2021031120, if nearly all of them are such stamps."""
    whole = _whole(values)
    size = len(str(int(np.median(whole))))
    if size not in sizes or not 1700 <= np.median(whole) // 10 ** (size - 4) <= 2200:
        return None
    padded = np.clip(whole, 0, 10**size) * 10 ** (14 - size) + (1_000_000 if size == 6 else 0)
    month, day, hour, minute, second = (padded // 10**k % 100 for k in (8, 6, 4, 2, 0))
    days = make_days(padded // 10**10, month, day)
    since = hour * HOUR + minute * MINUTE + second * SECOND
    is_real = (minute < 60) & (second < 60) & (since <= DAY) & (whole >= 10 ** (size - 1))
    wall = after(days, np.where(is_real, since, np.nan))
    return Times(wall, form=_COMPACT[size]) if np.isnat(wall).mean() <= 0.1 else None


def read_unix(values: np.ndarray, name: str = "") -> Times | None:
    """Read seconds, or finer units, since 1970, if they fall between 1980 and 2100."""
    for unit, per_second in _UNIX.items():
        if 3e8 < np.nanmedian(values) / per_second < 4.1e9:
            # Floats hold nanoseconds since 1970 only to a quarter of a microsecond.
            micros = np.round(values * (SECOND / per_second), -1 if per_second > 1e6 else 0)
            wall = after(np.datetime64(0, "us"), micros)
            return _guessed(wall, name, f"Unix {unit}", dt.UTC)
    return None


def read_serials(values: np.ndarray, name: str = "") -> Times | None:
    """Read days as spreadsheets or MATLAB count them, if they fall between 1950 and 2100."""
    for form, zero in _SERIALS.items():
        if np.nanmin(values) - zero >= 18_264 and np.nanmax(values) - zero <= 73_051:
            return _guessed(after(_SERIAL_ZERO, rounded_days(values - zero)), name, form)
    return None


def read_counted(values: np.ndarray, name: str, dayfirst: bool | None) -> Times | None:
    """Read a column of numbers that is known to be the time."""
    if np.isnan(values).all():
        return None
    is_whole = bool((values % 1 == 0).all())
    is_count = bare(name) in ("ds", "t", "step", "index") and is_whole
    found = read_compact(values, tuple(_COMPACT)) or read_unix(values, name)
    if is_count and found and found.form == _COMPACT[6] and np.isnat(found.wall).any():
        found = None
    if not found and not is_count:
        found = _read_years(values, name) or read_serials(values, name)
    if is_whole and not is_count:
        # Rarer forms look like Unix time, serials or counts; they win if they step more evenly.
        fill = fill_of(found.wall.view(np.int64)) if found else -1.0
        rare = _read_rare(values, name, dayfirst) if fill < 0.98 else None
        if rare and fill_of(rare.wall.view(np.int64)) > max(fill, 0.5) and _is_dense(rare.wall):
            return rare
    if not found and is_whole and np.abs(values).max() < 2**53:
        return Times(values.astype(np.int64), form="plain numbers")
    return found


def _read_years(values: np.ndarray, name: str) -> Times | None:
    """Read whole years, months as shares of a year, or months written as 2021.03."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low < (1600 if "time" in bare(name) else 1000) or high > 2300:
        return None
    years = np.nan_to_num(values)
    written, months = np.round(years % 1 * 100, 6), years * 12
    if np.isin(written, np.arange(1, 13)).all() and np.ptp(written):
        months = years // 1 * 12 + written - 1
    elif np.ptp(months % 1) >= 0.1 and np.abs(months - months.round()).max() >= 0.1:
        return None
    number = np.floor(months + 0.1).astype(np.int64)
    days = make_days(number // 12, number % 12 + 1, np.ones_like(number))
    return Times(days.astype("datetime64[us]"), form="years")


def _read_rare(values: np.ndarray, name: str, dayfirst: bool | None) -> Times | None:
    """Read yyyyddd, ddmmyyyy, yymmddhh and the like, if every number is such a stamp."""
    whole = _whole(values)
    size = len(str(whole.max()))
    if whole.min() < 10_101 or size > 12:
        return None
    if size == 7 and whole.min() >= 1_900_001 and whole.max() <= 2_100_366:
        wall = days_from_parts({"year": values // 1000, "doy": values % 1000})
        if not np.isnat(wall).any():
            return Times(wall, form="yyyyddd")
    size += size % 2
    if size <= 8:
        numbers, codes = np.unique(whole, return_inverse=True)
        digits = [f"{number:0{size}d}" for number in numbers[:_MOST_DAYS]]
        texts = [f"{text[:2]}/{text[2:4]}/{text[4:]}" for text in digits]
        days, order = read_dates(texts, name, dayfirst, is_subdaily=False)
        is_read = len(days) == len(numbers) and not np.isnat(days).any()
        if is_read and np.abs(days - np.datetime64("2000")).max() < np.timedelta64(40_000, "D"):
            return Times(
                days.astype("datetime64[us]")[codes], form=order, guess=order_guess(order, dayfirst)
            )
    years, rest = np.divmod(whole, 10 ** (size - 2))
    found = read_compact((full_years(years) * 10 ** (size - 2) + rest).astype(float))
    if found is None or np.isnat(found.wall).any():
        return None
    return _guessed(found.wall, name, found.form[2:])


def days_from_parts(parts: dict[str, np.ndarray]) -> np.ndarray:
    """Return midnight of the days that a year gives with its other parts."""
    years = _whole(parts["year"])
    years = np.where(years < 0, 0, full_years(years))
    ones = np.ones_like(years)
    months = 3 * _whole(parts["quarter"]) - 2 if "quarter" in parts else ones
    months = _whole(parts["month"]) if "month" in parts else months
    days = make_days(years, months, _whole(parts["day"]) if "day" in parts else ones)
    if "doy" in parts:
        days, first = days + (_whole(parts["doy"]) - 1).astype("timedelta64[D]"), days
        days[days.astype("datetime64[Y]") != first.astype("datetime64[Y]")] = np.datetime64(
            "NaT", "D"
        )
    if "week" in parts:  # ISO weeks: the first is the one that holds 4 January
        weeks = _whole(parts["week"])
        monday = np.busday_offset(days + np.timedelta64(3, "D"), 0, roll="backward", weekmask="Mon")
        days = monday + (7 * (weeks - 1)).astype("timedelta64[D]")
        days[(weeks < 1) | (weeks > 53)] = np.datetime64("NaT", "D")
    return days.astype("datetime64[us]")


def _guessed(wall: np.ndarray, name: str, form: str, zone: dt.tzinfo | None = None) -> Times:
    return Times(wall, None, zone, form, f"{name!r} read as {form}")


def _is_dense(wall: np.ndarray) -> bool:
    moves = np.diff(np.unique(wall.view(np.int64)))
    return bool(moves.mean() < 2 * np.median(moves))


def _whole(values: np.ndarray) -> np.ndarray:
    """Return whole numbers, with -1 for anything else."""
    is_whole = (np.abs(values) < 1e18) & (np.floor(values) == values)
    return np.where(is_whole, values, -1).astype(np.int64)


def add_clock(
    times: Times, parts: dict[str, np.ndarray], name: str, zone: dt.tzinfo | None
) -> None:
    """Move midnights on to the time of day that `hour`, `minute`, `second` and `slot` give.

    Markets number their periods from local midnight, and the days of the clock changes have more
    or fewer of them. Some skip or repeat a number then, as the clock does. Others count on, which
    is elapsed time and needs the zone.
    """
    hours = _with_hour_25_in_place(parts.get("hour", np.zeros(len(times.wall))))
    last = np.nanmax(hours, initial=0)
    from_one = bool(np.nanmin(hours, initial=1) >= 1 and last in (23, 24, 25))
    if "slot" in parts:
        whole = HOUR if "hour" in parts else DAY
        starts, length = _slot_starts(parts["slot"], whole, name)
        since = (hours - from_one) * HOUR + starts
        ends, is_count = since + length, whole == DAY
        is_long, form = bool((since >= DAY).any()), "start of each numbered period"
    else:
        ends = since = _since_midnight(hours, parts)
        is_count, is_long = False, from_one and last == 25 and _has_long_days(times.wall, hours)
        form = "hour 1 is 01:00, and hour 24 the next midnight" if from_one and last > 23 else ""
    times.form = ", ".join(filter(None, [times.form, form]))
    times.periods = name if is_count or (from_one and last > 23) else ""
    if zone is None and is_long:
        raise _long_day(name, times.wall[np.nanargmax(since)].astype("datetime64[D]"), ends, "")
    if zone is not None and (is_count or from_one):
        offsets = offsets_at(times.wall, zone)
        day_length = DAY + offsets - offsets_at(times.wall + np.timedelta64(1, "D"), zone)
        reach = pd.Series(ends).groupby(times.wall.view(np.int64)).transform("max").to_numpy()
        counts_on = reach <= day_length if is_count else (reach == day_length) & (reach != DAY)
        if counts_on.any():
            times.offsets, times.zone = np.where(counts_on, offsets, np.nan), zone
        if is_long and (is_over := (reach > DAY) & ~counts_on).any():
            day = times.wall[is_over.argmax()].astype("datetime64[D]")
            raise _long_day(name, day, ends, f", but the clocks of {zone} do not change then")
    is_real = (since >= 0) & (since <= DAY + HOUR * is_long)
    times.wall = after(times.wall, np.where(is_real, since.round(), np.nan))


def _long_day(name: str, day: np.datetime64, ends: np.ndarray, but: str) -> DataError:
    step = np.diff(np.unique(ends[~np.isnan(ends)])).min(initial=HOUR)
    zone = likely_zone(day, int(step)) or "Europe/London"
    return DataError(
        f"{name!r} counts past 24 hours on {day}, as local time does at a clock change{but}. "
        f"Name the file's zone, as in {option('timezone', zone)}."
    )


def _with_hour_25_in_place(hours: np.ndarray) -> np.ndarray:
    """Read 1, 2, 25, 3 as 1, 2, 2, 3: some markets call the repeated hour the 25th."""
    before = pd.Series(hours).mask(hours == 25).ffill().to_numpy()
    following = pd.Series(hours).mask(hours == 25).bfill().to_numpy()
    return np.where((hours == 25) & (before <= 3) & (following == before + 1), before, hours)


def _since_midnight(hours: np.ndarray, parts: dict[str, np.ndarray]) -> np.ndarray:
    minutes, seconds = parts.get("minute", 0.0), parts.get("second", 0.0)
    typical = np.nanquantile(hours, 0.98) if np.isfinite(hours).any() else 0
    hundredths = np.round(np.nan_to_num(hours) % 1 * 100, 6)
    if typical > 2400 and "minute" not in parts:
        hours, minutes, seconds = hours // 10_000, hours // 100 % 100, hours % 100
    elif typical > 25 and "minute" not in parts:
        hours, minutes = hours // 100, hours % 100
    elif (hundredths % 25 > 0).any() and (hundredths < 60).all() and not (hundredths % 1).any():
        hours, minutes = hours // 1, hundredths  # 12.30 for half past twelve
    elif hundredths.any():
        hours = hours * 24 if np.nanmax(hours) <= 1 else hours
        # Two decimals of an hour are good to 18 seconds: whole minutes were meant if all are near.
        unit = 60 if np.nanmax(np.abs(hours * 60 - np.round(hours * 60))) <= 0.31 else 3600
        hours = np.round(hours * unit) / unit
    elif np.any((minutes == 60) | ((hours == 24) & (minutes > 0))):
        # Hour 1 is the one that ends at 01:00, and its minutes run up to 60.
        hours, minutes = hours - (np.nanmin(hours) >= 1) + minutes // 60, minutes % 60
    since = np.round(hours * 3600) * SECOND + minutes * MINUTE + seconds * SECOND
    return np.where((minutes < 60) & (seconds < 61), since, np.nan)


def _slot_starts(slots: np.ndarray, whole: int, name: str) -> tuple[np.ndarray, int]:
    numbers = slots - (np.nanmin(slots, initial=1) >= 1)
    used = np.nanmax(numbers, initial=0) + 1
    for count in _SLOTS[whole]:
        if used == count or (whole == DAY and 24 * used in (23 * count, 25 * count)):
            return numbers * (whole // count), whole // count
    raise DataError(
        f"{name!r} counts to {used:g}, so the length of its periods is unknown. Supply whole days, "
        f"or the times themselves; if it names series, pass {option('series', name)}."
    )


def _has_long_days(midnights: np.ndarray, hours: np.ndarray) -> bool:
    """Tell a 25th hour that follows a 24th from a slip of the pen."""
    return bool(np.isin(midnights[hours == 25], midnights[hours == 24]).all())
