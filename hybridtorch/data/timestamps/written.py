"""Times as a file writes them, and the arithmetic that all their forms share."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from hybridtorch.data.grid.step import SECOND

Roles = dict[str, str]
"""Column names by role: `stamp` (text), `count` (numbers), `clock`, `zone`, `days` (a running
number), or a part such as `hour`."""

NO_TIME = np.datetime64("NaT", "us")


@dataclass
class Times:
    """Clock times as written (NaT where unreadable), or whole numbers, and what zone they are in.

    `offsets` holds each row's microseconds ahead of UTC, NaN where the row states none. `form` says
    how the times were read, `guess` what in that was not certain, and `invented` what the file
    does not hold at all. `periods` names the column, if the hours or periods of each day are
    numbered from 1.
    """

    wall: np.ndarray
    offsets: np.ndarray | None = None
    zone: dt.tzinfo | None = None
    form: str = ""
    guess: str = ""
    invented: str = ""
    periods: str = ""


def after(start: np.ndarray | np.datetime64, micros: np.ndarray) -> np.ndarray:
    """Return the times that many microseconds after a start; NaT where the number is NaN."""
    is_real = np.abs(micros) < 2e17
    elapsed = np.where(is_real, micros, 0).astype(np.int64).astype("timedelta64[us]")
    return np.where(is_real, start + elapsed, NO_TIME)


def rounded_days(days: np.ndarray) -> np.ndarray:
    """Return days with fractions as microseconds, without the error of their few decimals."""
    seconds = days * 86_400
    # Four decimals of a day are good to 4.3 s: whole minutes were meant if all are near.
    unit = 60 if np.nanmax(np.abs(seconds - np.round(seconds / 60) * 60), initial=0) < 4.4 else 1
    return np.round(seconds / unit) * unit * SECOND


def full_years(years: np.ndarray) -> np.ndarray:
    """Read two-digit years as 1950 to 2049, or earlier where they run on through 1949."""
    used, pivot = set(np.unique(years[years < 100]).tolist()), 50
    while pivot in used and pivot - 1 in used:
        pivot -= 1
    return np.where(years < pivot, years + 2000, np.where(years < 100, years + 1900, years))


def make_days(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return dates from whole numbers, with NaT where there is no such day."""
    firsts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = firsts.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    is_real = (years >= 1) & (years <= 9999) & (months >= 1) & (months <= 12)
    return np.where(
        is_real & (dates.astype("datetime64[M]") == firsts), dates, np.datetime64("NaT", "D")
    )
