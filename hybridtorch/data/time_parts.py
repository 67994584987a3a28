"""Find the columns that hold parts of a time, such as the month or the hour."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from hybridtorch.data.cells import kind_of
from hybridtorch.data.counts import as_floats
from hybridtorch.data.names import bare, is_id_name, is_time_name
from hybridtorch.data.table import TEXT, Table

Roles = dict[str, str]
"""Column names by role: `stamp` (text), `count` (numbers), `clock`, `zone` or one of `PARTS`."""

_MARKET = r"(delivery|settlement|trading|opr|market)?"
# The names of each part, and its range. A slot is one of the equal periods of a day or an hour.
PARTS = {
    "year": (r"y{2,4}|yr|year|jahr|jaar|ann[eé]e|an[no]o?|año|år|vuosi|rok|年|год", 0, 2300),
    "month": (r"mm?|mo|mon|mn|month|monat|maand|mois|m[eê]se?|månad|kk|kuukausi|月", 1, 12),
    "day": (r"dd?|dy|da|day|tag|dag|jour|d[ií]a|giorno|pv|päivä|日", 1, 31),
    "doy": (r"doy|dayofyear|jday|julianday|yday|day", 1, 366),
    "week": (r"(iso|calendar)?week(no|number)?|wk|kw|woche|semaine|semana|uke|vecka", 1, 53),
    "quarter": (r"q|qtr|quarter|quartal", 1, 4),
    "hour": (
        rf"{_MARKET}(hh?|hr|hours?)(24|ending|number|ofday)?|he|hhmm(ss)?|hrmn|hourminute|stunde"
        r"|uur|heures?|h?ora|timme|time|tid|zeit|uhrzeit|klo|utc|[a-z]st|时",
        0,
        240_000,
    ),
    "minute": (r"mm|mi|mn|min|minutes?|minuto|分", 0, 59),
    "second": (r"ss|sec|seconds?|sekunde", 0, 60),
    "slot": (
        rf"{_MARKET}(time)?(p[eé]riod[eo]?|interval|slot|block|halfhour)(id|no|number)?"
        r"|sp|tp|ptu|pte|isp|viertelstunde",
        0,
        300,
    ),
}
DATE_PARTS = ("year", "month", "day", "doy", "week", "quarter")
CLOCK_PARTS = ("hour", "minute", "second", "slot")
_NEEDS = {
    **dict.fromkeys(("month", "doy", "week", "quarter"), "year"),
    **{"day": "month", "minute": "hour", "second": "minute"},
}
_HEAD = 2000


def column_kind(table: Table, name: str) -> str:
    """Return what most cells of a column hold."""
    if pa.types.is_timestamp(table.columns[name].type):
        return "date"
    kinds = [kind for kind in map(kind_of, table.sample(name)) if kind != "missing"]
    kind = max(sorted(set(kinds)), key=kinds.count, default="missing")
    is_sparse = len(kinds) < min(len(table), 60) / 2
    return "text" if is_sparse and kind in ("date", "clock") and not is_time_name(name) else kind


def sampled(table: Table, name: str) -> np.ndarray:
    """Return some numbers from all over a column."""
    return as_floats(pa.array(table.sample(name), TEXT))


def is_named(name: str, part: str) -> bool:
    """Tell whether a name is a usual one for a part."""
    return bool(re.fullmatch(PARTS[part][0], re.sub(r"[-/]|(?<=.)(utc|lst|rtm)$", "", bare(name))))


def is_part(table: Table, name: str, part: str, any_name: bool = False) -> bool:
    """Tell whether a column has the name and the values of a part."""
    if not (any_name or is_named(name, part)) or column_kind(table, name) in ("date", "clock"):
        return False
    _, low, high = PARTS[part]
    values = sampled(table, name)
    is_whole = (values % 1 == 0) | (part in ("hour", "second")) | (values > 1000)
    return bool(len(values)) and ((values >= low) & (values <= high) & is_whole).mean() >= 0.9


def repeats(table: Table, roles: Roles) -> bool:
    """Tell whether the time that these columns give recurs among the first rows."""
    rows = list(zip(*(table.columns[n][:_HEAD].to_pylist() for n in roles.values()), strict=True))
    return len(set(rows)) < len(rows)


def date_parts(table: Table, names: Sequence[str]) -> Roles:
    """Find the parts of a date by their names or, failing that, by their order."""
    roles = _by_name(table, names, DATE_PARTS)
    if "doy" in roles:
        roles.pop("month", None)
    if roles.keys() - {"year", "month"}:
        return roles
    for year in [roles["year"]] if roles else names:
        found = _date_by_order(table, names[names.index(year) :][:3])
        if len(found) > len(roles):
            return found
    return roles


def clock_parts(table: Table, names: Sequence[str], date: Roles) -> Roles:
    """Find the parts of the time of day that go with a date."""
    roles = _by_name(table, names, CLOCK_PARTS[:3])
    columns = list(table.columns)
    for part, most in (("hour", 24), ("minute", 59)):
        place = max(columns.index(name) for name in (date | roles).values()) + 1
        beside = [name for name in columns[place : place + 1] if name in names]
        if part in roles or not beside or is_id_name(beside[0]) or not repeats(table, date | roles):
            continue
        # Ids and measurements seldom start at 0 and keep to equal steps up to the end of a clock.
        used = np.unique(as_floats(table.columns[beside[0]][:_HEAD]))
        is_clock = len(used) > 1 and used[0] == 0 and np.ptp(np.diff(used)) == 0
        if is_clock and used[-1] + used[1] == most + (part == "minute") and used[1] % 1 == 0:
            roles |= {part: beside[0]} if part == "hour" or "hour" in roles else {}
    if "minute" not in roles and repeats(table, date | roles):
        roles |= _by_name(table, [name for name in names if name not in roles.values()], ["slot"])
    return roles


def _by_name(table: Table, names: Sequence[str], wanted: Sequence[str]) -> Roles:
    columns = list(table.columns)
    roles: Roles = {}
    for part in wanted:
        needed = _NEEDS.get(part)
        if (needed and needed not in roles) or (part == "doy" and "day" in roles):
            continue
        if part in ("week", "quarter") and len(roles) > 1:
            continue
        for name in names:
            if name in roles.values() or not is_part(table, name, part):
                continue
            # A short name, such as DD or min, may mean something else unless it is in its place.
            is_plain = len(bare(name)) > 3 or bare(name) in ("day", "doy", "mes", "dia", "tag")
            if (
                not needed
                or is_plain
                or abs(columns.index(name) - columns.index(roles[needed])) < 2
            ):
                roles[part] = name
                break
    return roles


def _date_by_order(table: Table, names: Sequence[str]) -> Roles:
    """Take neighbours as year, month and day if they are in range and advance as a calendar."""
    roles: Roles = {}
    ticks: list[np.ndarray] = []
    for name, (part, low, high) in zip(
        names, (("year", 1700, 2100), ("month", 1, 12), ("day", 1, 31)), strict=False
    ):
        if is_id_name(name) or column_kind(table, name) != "number":
            break
        values = as_floats(table.columns[name][:_HEAD])
        if not ((values >= low) & (values <= high) & (values % 1 == 0)).all():
            break
        roles[part] = name
        ticks.append(values + high * ticks[-1] if ticks else values)
    for size in range(len(ticks), 1, -1):
        moves = np.abs(np.diff(ticks[size - 1]))
        is_calendar = (moves <= 1).mean() >= 0.9 if len(moves) else False
        if is_calendar and (size == 3 or len(set(ticks[1] % 12)) == 12):
            return dict(list(roles.items())[:size])
    return {}
