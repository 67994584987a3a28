"""Give a year to days that have none, or too many: numbered days, and typical years."""

import datetime as dt
from dataclasses import replace

import numpy as np

from hybridtorch.data.grid.step import DAY
from hybridtorch.data.timestamps.numeric import days_from_parts
from hybridtorch.data.timestamps.written import NO_TIME, Roles, Times, after, rounded_days

_COMMON_YEAR = 2001
_LEAP_YEAR = 2000
_INSTANT = np.timedelta64(1, "us")


def undated_days(parts: dict[str, np.ndarray], roles: Roles, day_one: dt.date | None) -> Times:
    """Return the days that a running number gives, or a month and a day without a year."""
    if "days" in parts:
        days, first = parts["days"], day_one or dt.date(_COMMON_YEAR, 1, 1)
        most = np.nanmax(days, initial=0)
        if most in (28, 29, 30, 31, 365, 366) and days[0] > 1:  # the count may start again
            has_wrapped = ((days[:-1] == most) & (days[1:] == 1)).any()
            days = days + most * (has_wrapped & (days < days[0]))
        wall = after(np.datetime64(first, "us"), rounded_days(days - 1))
        invented = f"{roles['days']!r} counts days without a date, so day 1 is put on {first}"
    else:
        has_wrapped = ((parts["month"][:-1] == 12) & (parts["month"][1:] == 1)).any()
        place = parts["month"] * 100 + parts["day"]
        later = has_wrapped & (place < place[0])
        year = day_one.year if day_one else _year_for(place == 229, later)
        wall = days_from_parts(parts | {"year": year + later * 1.0})
        invented = f"the dates have no year, so they are put in {year}"
    return Times(wall, invented=invented)


def as_one_year(times: Times, day_one: dt.date | None) -> Times:
    """Restamp a typical year, whose months come from different years, as one year.

    The sign of one is that the year jumps where a month ends, while the calendar runs on.
    Other times come back as they are.
    """
    wall = times.wall
    moves = np.diff(wall.view(np.int64))
    is_jump = np.abs(moves) > 340 * DAY
    if not is_jump.any() or is_jump.mean() > 0.5:
        return times
    is_rising = np.sign(moves[~is_jump]).sum() >= 0
    # A stamp of 24:00 belongs to the month that it ends, and 00:00 to the one that it starts.
    for lag in (_INSTANT, 0 * _INSTANT):
        months = (wall - lag).astype("datetime64[M]")
        number, within = months.view(np.int64) % 12, wall - lag - months
        onward = np.diff(number) * (1 if is_rising else -1) % 12
        is_turn = onward == 1
        is_restart = (number[1:] == number[0]) & (onward != 0)  # the next series of a panel
        if not (is_turn | is_restart | ~is_jump).all():
            continue
        if (is_turn & is_jump).sum() < max(1, is_turn.sum() / 2):
            continue
        start = number[0 if is_rising else -1]
        later = number < start
        is_leap_day = (number == 1) & (within >= np.timedelta64(28, "D"))
        year = day_one.year if day_one else _year_for(is_leap_day, later)
        firsts = ((year + later - 1970) * 12 + number).astype("datetime64[M]")
        moved = firsts + within
        gaps = np.abs(np.diff(moved))[is_turn & is_jump]
        if (gaps > np.timedelta64(2, "D")).any():
            continue
        moved[moved.astype("datetime64[M]") != firsts] = NO_TIME
        invented = (
            f"the months come from different years, as in a typical year, and are put in {year}"
        )
        return replace(times, wall=moved + lag, invented=invented)
    return times


def _year_for(is_leap_day: np.ndarray, later: np.ndarray) -> int:
    """Return a first year such that 29 February exists just if the rows have it."""
    return _LEAP_YEAR - int(later[is_leap_day].any()) if is_leap_day.any() else _COMMON_YEAR
