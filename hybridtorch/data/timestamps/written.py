"""Times as a file writes them, and the arithmetic that all their forms share."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

NO_TIME = np.datetime64("NaT", "us")


@dataclass
class Times:
    """Clock times as written (NaT where unreadable), or whole numbers, and what zone they are in.

    `offsets` holds each row's microseconds ahead of UTC, NaN where the row states none. `form` says
    how the times were read, and `guess` what in that was not certain.
    """

    wall: np.ndarray
    offsets: np.ndarray | None = None
    zone: dt.tzinfo | None = None
    form: str = ""
    guess: str = ""


def after(start: np.ndarray | np.datetime64, micros: np.ndarray) -> np.ndarray:
    """Return the times that many microseconds after a start; NaT where the number is NaN."""
    is_real = np.abs(micros) < 2e17
    elapsed = np.where(is_real, micros, 0).astype(np.int64).astype("timedelta64[us]")
    return np.where(is_real, start + elapsed, NO_TIME)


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
        is_real & (dates.astype("datetime64[M]") == firsts), dates, np.datetime64("NaT")
    )
