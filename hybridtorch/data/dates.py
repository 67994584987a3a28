"""Read the date part of stamps. The order of day, month and year is one for the whole column."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hybridtorch.data.messages import option
from hybridtorch.data.spacing import infer_step
from hybridtorch.data.step import split
from hybridtorch.errors import DataError

NO_DATE = np.datetime64("NaT", "D")

# The first letters of the months in English, German, French, Spanish, Italian, Dutch,
# Portuguese and the Scandinavian languages.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic|des",
)
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-zäéû]{{0,7}}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|(?:mo|di|mi|do|fr|sa|so)\.?,? +)?"
# These patterns are for both Python and Arrow, so they keep to the syntax that the two share.
FULL_DATE = "|".join(
    [
        r"\d{4}[-/.年 _] ?\d\d?[-/.月 _] ?\d\d?日?",
        rf"\d\d?[-/. ] ?\d\d?[-/. ] ?{_YEAR}\.?",
        rf"\d{{4}}[-/. ]?{_NAME}[-/. ]?\d\d?",
        rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_YEAR}",
        rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
        r"[12]\d{3}[01]\d[0-3]\d",
    ]
)
PERIOD = "|".join(
    [
        r"[12]\d{3}[-/ ]?[qwm]\d\d?",
        r"q[1-4][-/ ]?[12]\d{3}",
        r"[12]\d{3}[-/年]\d\d?月?",
        r"\d\d?[-/.][12]\d{3}",
        rf"{_NAME}[-/, ]*{_YEAR}",
        rf"[12]\d{{3}}[-/ ]?{_NAME}",
    ]
)
_DATE = re.compile(rf"(?i){FULL_DATE}|{PERIOD}")
_LOOK = re.compile(
    rf"(?i)(?:\d\d?:\d\d\S* +(?:[ap]m +)?)?{WEEKDAY}"
    rf"(?:(?:{FULL_DATE})(?:$|[tz\s_:,+-]|\d\d?[:时時])"
    rf"|(?:{PERIOD})(?:$| +[-–] )|{_NAME} +\d\d? \d\d:\d\d.* \d{{4}}$)"
)
_FIXED, _OPEN, _MONTH_NAMED = range(3)
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}


def looks_like_date(cell: str) -> bool:
    """Tell whether a cell starts with a date."""
    return bool(_LOOK.match(cell))


def month_number(word: str) -> int | None:
    """Return the number of a month from its name."""
    return next((k for k, name in enumerate(_MONTHS, 1) if re.match(name, word.casefold())), None)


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
    return np.where(is_real & (dates.astype("datetime64[M]") == firsts), dates, NO_DATE)


def read_dates(
    texts: Sequence[str], name: str, dayfirst: bool | None, is_subdaily: bool
) -> tuple[np.ndarray, str]:
    """Return the day that each distinct text means, or NaT, and the order, if that was open."""
    fields = np.array([_fields(text) for text in texts], dtype=np.int64).reshape(-1, 4)
    is_open = fields[:, 3] != _FIXED

    def days(order: str) -> np.ndarray:
        years, months, day = np.where(is_open[:, None], fields[:, _ORDERS[order]], fields[:, :3]).T
        return make_days(full_years(years), months, day)

    if not is_open.any():
        return unswapped(days("year first"), ~is_open, name, dayfirst, is_subdaily), ""
    orders = list(_ORDERS)[: 3 if fields[is_open, 2].max() < 100 else 2]
    has_names = bool((fields[:, 3] == _MONTH_NAMED).any())
    if has_names:
        orders.remove("month first")
    if dayfirst or (dayfirst is False and not has_names):
        orders = orders[:1] if dayfirst else orders[1:]
    readings = {order: days(order) for order in orders}
    failures = {order: np.isnat(dates).sum() for order, dates in readings.items()}
    orders = [order for order in orders if failures[order] == min(failures.values())]
    example = texts[int(is_open.argmax())]
    if len(orders) > 1 and not failures[orders[0]]:
        orders = _settle({o: readings[o] for o in orders}, name, example, is_subdaily)
        if dayfirst is False:
            orders = [order for order in orders if order != "day first"][:1] or orders
    first = readings[orders[0]]
    for other in () if failures[orders[0]] else orders[1:]:
        for row in np.flatnonzero(first != readings[other])[:1]:
            raise DataError(
                f"The dates in {name!r} read both ways: {texts[row]} may be {first[row]} or "
                f"{readings[other][row]}. Pass {option('dayfirst', True)}, or false if the month "
                "comes before the day."
            )
    order = "" if has_names and orders[0] == "day first" else orders[0]
    return unswapped(first, ~is_open, name, dayfirst, is_subdaily), order


def unswapped(
    days: np.ndarray,
    is_fixed: np.ndarray | bool,
    name: str,
    dayfirst: bool | None,
    is_subdaily: bool,
) -> np.ndarray:
    """Catch dates whose day and month a spreadsheet has exchanged, wherever both are under 13."""
    if dayfirst is False or np.isnat(days).any():
        return days
    months = days.astype("datetime64[M]")
    years, month = np.divmod(months.view(np.int64), 12)
    swapped = make_days(years + 1970, (days - months).view(np.int64) + 1, month + 1)
    swapped = np.where(is_fixed & ~np.isnat(swapped), swapped, days)
    moved = np.flatnonzero(swapped != days)
    if len(moved) < 3 or (fill := _fill(days, is_subdaily)) > 0.8:
        return days
    if _fill(swapped, is_subdaily) < max(0.95, 1.2 * fill):
        return days
    if dayfirst:
        return swapped
    raise DataError(
        f"The dates in {name!r} are consecutive only if {days[moved[0]]} means "
        f"{swapped[moved[0]]}, as when a spreadsheet has exchanged day and month. Pass "
        f"{option('dayfirst', True)} to exchange them back, or false to keep them."
    )


def _settle(
    readings: dict[str, np.ndarray], name: str, example: str, is_subdaily: bool
) -> list[str]:
    """Narrow down orders that all give real dates: by the header, by regularity, by the dots."""
    for order, sign in zip(_ORDERS, (r"[dt]+\Wm+\W[yj]", r"m+\Wd+\Wy", r"y+\Wm+\Wd"), strict=True):
        if order in readings and re.search(sign, name.casefold()):
            return [order]
    fills = {order: _fill(days, is_subdaily) for order, days in readings.items()}
    orders = [order for order in readings if fills[order] > max(fills.values()) / 3]
    if "year first" in orders and len(orders) > 1:
        # A two-digit year seldom leads: it is kept only where it gives the closer dates.
        spans = {order: np.ptp(readings[order]) for order in orders}
        orders.remove("year first")
        if spans["year first"] < min(spans[order] for order in orders):
            is_clear = fills["year first"] > 1.2 * max(fills[order] for order in orders)
            return ["year first"] if is_clear else [*orders, "year first"]
    return ["day first"] if "day first" in orders and "." in example else orders


def _fill(days: np.ndarray, is_subdaily: bool) -> float:
    """Return the share of their own grid that the dates fill."""
    stamps = pd.DatetimeIndex(np.unique(days).astype("datetime64[s]"))
    step = infer_step(stamps, np.zeros(len(stamps), dtype=np.int64))
    if step is None:
        return 1.0
    if is_subdaily:
        return len(stamps) / ((stamps[-1] - stamps[0]).days + 1)
    ticks = split(step.kind, stamps)[0]
    on_grid = ((ticks - ticks[0]) % step.count == 0).mean()
    return float(on_grid * min(1, len(ticks) / ((ticks[-1] - ticks[0]) // step.count + 1)))


def _fields(text: str) -> tuple[int, int, int, int]:
    """Return year, month and day and `_FIXED`; or the numbers as written, and what is open."""
    if not _DATE.fullmatch(text):
        return 0, 0, 0, _FIXED
    text = text.casefold()
    digits = re.findall(r"\d+", text)
    numbers = [int(part) for part in digits]
    year_leads = len(digits[0]) == 4
    word = re.search(_NAME, text)
    if word:
        month = month_number(word[0]) or 0
        if re.fullmatch(r"\d\d?\W\w+\W\d\d", text):
            return numbers[0], month, numbers[1], _MONTH_NAMED
        year, *day = numbers if year_leads else numbers[::-1]
        return year, month, day[0] if day else 1, _FIXED
    if len(digits) == 1:
        return numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100, _FIXED
    if len(digits) == 3:
        return numbers[0], numbers[1], numbers[2], _FIXED if year_leads else _OPEN
    year, part = numbers if year_leads else numbers[::-1]
    if "w" not in text:
        return year, 3 * part - 2 if "q" in text else part, 1, _FIXED
    try:
        monday = dt.date.fromisocalendar(year, part, 1)
    except ValueError:
        return 0, 0, 0, _FIXED
    return monday.year, monday.month, monday.day, _FIXED
