"""Read times written as numbers: compact stamps, Unix time, serials, years and separate parts."""

import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.dates import full_years, make_days, month_number
from hybridtorch.data.names import bare
from hybridtorch.data.stamps import Times
from hybridtorch.data.step import DAY, HOUR, MINUTE, SECOND
from hybridtorch.data.table import TEXT, encode

_SERIAL_ZERO = np.datetime64("1899-12-30", "us")
_NOT_A_TIME = np.datetime64("NaT", "us")
_COMPACT = {14: "yyyymmddhhmmss", 12: "yyyymmddhhmm", 10: "yyyymmddhh", 8: "yyyymmdd", 6: "yyyymm"}
_UNIX = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def as_floats(column: pa.Array) -> np.ndarray:
    """Return plain numbers, or the numbers of months from their names; NaN for anything else."""
    if column.type != TEXT:
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    try:
        return column.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        codes, cells = encode(pc.replace_substring(column, ",", "."))
    values = [
        float(cell) if re.fullmatch(r"-?\d+(\.\d*)?([eE]\+?\d\d?)?", cell) else month_number(cell)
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
    wall = np.where(is_real, days + since.astype("timedelta64[us]"), _NOT_A_TIME)
    return Times(wall, form=_COMPACT[size]) if np.isnat(wall).mean() <= 0.1 else None


def read_unix(values: np.ndarray) -> Times | None:
    """Read seconds, or finer units, since 1970, if they fall between 1980 and 2100."""
    for unit, per_second in _UNIX.items():
        if 3e8 < np.nanmedian(values) / per_second < 4.1e9:
            # Floats hold nanoseconds since 1970 only to a quarter of a microsecond.
            micros = np.round(values * (SECOND / per_second), -1 if per_second > 1e6 else 0)
            wall = _after(np.datetime64(0, "us"), micros)
            return Times(wall, zone=dt.UTC, form=f"Unix {unit}")
    return None


def read_counted(values: np.ndarray, name: str) -> Times | None:
    """Read a column of numbers that is known to be the time."""
    if np.isnan(values).all():
        return None
    found = read_compact(values, tuple(_COMPACT)) or read_unix(values)
    if found:
        return found
    low, high = np.nanmin(values), np.nanmax(values)
    is_whole = bool((np.nan_to_num(values) % 1 == 0).all())
    is_count = bare(name) in ("ds", "t", "step", "index") and is_whole
    if not is_count and low >= 1000 and high <= 2300 and (low >= 1600 or "time" not in bare(name)):
        months = np.nan_to_num(values) * 12
        if np.ptp(months % 1) < 0.1 or np.abs(months - months.round()).max() < 0.1:
            number = np.floor(months + 0.1).astype(np.int64)
            days = make_days(number // 12, number % 12 + 1, np.ones_like(number))
            return Times(days.astype("datetime64[us]"), form="years")
    if not is_count and low >= 10_000 and high <= 80_000:
        seconds = values * 86_400
        # Five decimals of a day are good to a second at best: whole minutes were meant if all are near.
        unit = 60 if np.nanmax(np.abs(seconds - np.round(seconds / 60) * 60)) < 4.4 else 1
        micros = np.round(seconds / unit) * unit * SECOND
        return Times(_after(_SERIAL_ZERO, micros), form="spreadsheet serials")
    if is_whole and not np.isnan(values).any() and max(-low, high) < 2**53:
        return Times(values.astype(np.int64), form="plain numbers")
    return None


def days_from_parts(parts: dict[str, np.ndarray]) -> np.ndarray:
    """Return midnight of the days that a year gives with a month and day, or a day of the year."""
    years = _whole(parts["year"])
    years = np.where(years < 0, 0, full_years(years))
    ones = np.ones_like(years)
    months = 3 * _whole(parts["quarter"]) - 2 if "quarter" in parts else ones
    months = _whole(parts["month"]) if "month" in parts else months
    days = make_days(years, months, _whole(parts["day"]) if "day" in parts else ones)
    if "doy" in parts:
        days, first = days + (_whole(parts["doy"]) - 1).astype("timedelta64[D]"), days
        days[days.astype("datetime64[Y]") != first.astype("datetime64[Y]")] = np.datetime64("NaT")
    return days.astype("datetime64[us]")


def clock_from_parts(parts: dict[str, np.ndarray]) -> np.ndarray:
    """Return the time since midnight from hours (or hhmm, or shares of a day) and finer parts."""
    hours, minutes = parts["hour"], parts.get("minute", 0.0)
    if np.nanmax(hours, initial=0) >= 100 and "minute" not in parts:
        hours, minutes = hours // 100, hours % 100
    elif np.nanmax(hours, initial=0) <= 1 and (np.nan_to_num(hours) % 1 > 0).any():
        hours = np.round(hours * 86_400) / 3600
    since = np.round(hours * 3600) * SECOND + minutes * MINUTE + parts.get("second", 0.0) * SECOND
    since = np.where((since >= 0) & (since <= DAY) & (minutes < 60), since, np.nan)
    return _after(np.datetime64(0, "us"), since.round()) - np.datetime64(0, "us")


def _whole(values: np.ndarray) -> np.ndarray:
    """Return whole numbers, with -1 for anything else."""
    is_whole = (np.abs(values) < 1e18) & (np.floor(values) == values)
    return np.where(is_whole, values, -1).astype(np.int64)


def _after(zero: np.datetime64, micros: np.ndarray) -> np.ndarray:
    is_real = np.abs(micros) < 2e17
    elapsed = np.where(is_real, micros, 0).astype(np.int64).astype("timedelta64[us]")
    return np.where(is_real, zero + elapsed, _NOT_A_TIME)
