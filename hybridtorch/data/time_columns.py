"""Find the columns that hold the time, and what each of them holds."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from hybridtorch.data.cells import kind_of
from hybridtorch.data.counts import as_floats, read_compact, read_unix
from hybridtorch.data.messages import listed, option
from hybridtorch.data.names import bare, fold, is_time_name, match_column, matches
from hybridtorch.data.table import Table
from hybridtorch.data.zones import offset_of, zone_named_in
from hybridtorch.errors import DataError

Roles = dict[str, str]
"""Column names by role: `stamp` (text), `count` (numbers), `clock`, `zone` or one of `_PARTS`."""

_PARTS = {
    "year": (r"y{2,4}|yr|year|jahr|jaar|ann[eé]e|an[no]o?|año|år|vuosi|rok|年", 0, 2300),
    "month": (r"mm?|mo|mon|mn|month|monat|maand|mois|m[eê]se?|månad|kk|kuukausi|月", 1, 12),
    "day": (r"dd?|dy|da|day|tag|dag|jour|d[ií]a|giorno|pv|päivä|日", 1, 31),
    "doy": (r"doy|dayofyear|jday|julianday|yday|day", 1, 366),
    "quarter": (r"q|qtr|quarter|quartal", 1, 4),
    "hour": (
        r"hh?|hr|he|hours?|hourending|hhmm|hrmn|hourminute|stunde|uur|heure|h?ora|timme|time|tid"
        r"|zeit|uhrzeit|klo|utc|[a-z]st|时",
        0,
        2400,
    ),
    "minute": (r"mm|mi|mn|min|minutes?|minuto|分", 0, 59),
    "second": (r"ss|sec|seconds?|sekunde", 0, 60),
}
_WHOLE_NAME = re.compile(
    r"(unix|epoch|excel|serial|local|utc|mess|obs)?(date|datum|time|zeit|ds|stamp|epoch|unix|fecha)"
    r"(and|/|-)?(time|stamp|stempel|zeit)?(utc|local|s|ms|serial)?|y{4}mm\w*|dt|ts"
)
_START = re.compile(r"start|begin|anfang|d[eé]but|(?<![a-z])(from|von|från|van|fra)(?![a-z])")
_END = re.compile(r"end|until|stop|(?<![a-z])(to|bis|till|tot|til|fin)(?![a-z])")


def find_time(table: Table, given: Sequence[str] | None, taken: Sequence[str]) -> Roles:
    """Return the time columns, none if there are none. `taken` are known to be something else."""
    names = [name for name in table.columns if name not in taken]
    if given is None:
        return _search(table, names)
    chosen = split_names(given, list(table.columns))
    if not chosen:
        return {}
    if len(chosen) > 1:
        return _assign(table, chosen)
    kind = _kind(table, chosen[0])
    if kind == "clock" or _part(table, chosen[0], "year"):
        found = _search(table, names)
        if chosen[0] in found.values():
            return found
    roles = {"count" if kind == "number" else "stamp": chosen[0]}
    return _completed(table, roles, [name for name in names if name != chosen[0]])


def split_names(given: Sequence[str], columns: list[str]) -> list[str]:
    """Resolve names, of which one may join several with "+"; "none" stands for no column."""
    if len(given) == 1 and not matches(given[0], columns):
        if given[0].casefold() in ("none", "false"):
            return []
        for parts in (given[0].split("+"), given[0].split(","), given[0].split()):
            if parts and all(matches(part, columns) for part in parts):
                given = parts
                break
    return [match_column(name, columns) for name in given]


def _search(table: Table, names: list[str]) -> Roles:
    kinds = {name: _kind(table, name) for name in names}
    numbers = [name for name in names if kinds[name] == "number"]
    stamps = [name for name in names if kinds[name] == "date"]
    stamps += [name for name in numbers if _is_coded(table, name)]
    varying = [name for name in stamps if len(set(table.sample(name))) > 1]
    parts = _parts(table, names, ("year", "month", "day", "doy", "quarter"))
    if "ds" in names:
        stamps = ["ds"]
    elif varying or len(parts) > 1:
        stamps = varying
    if stamps:
        name = _choose(table, stamps)
        roles = {"count" if kinds[name] == "number" else "stamp": name}
    else:
        named = [name for name in names if _WHOLE_NAME.fullmatch(bare(name)) and table.sample(name)]
        if parts and (len(parts) > 1 or not named):
            roles = parts
        elif named and kinds[named[0]] != "clock":
            roles = {"count" if kinds[named[0]] == "number" else "stamp": named[0]}
        else:
            partial = [name for name in names if kinds[name] == "clock"]
            partial = partial or [
                name for name in names[:3] if _part(table, name, "month") and len(name) > 2
            ]
            if partial:
                raise DataError(
                    f"{partial[0]!r} holds part of a time, but no column holds the date or year. "
                    f"Add it, or pass {option('time', 'none')} to take the rows as equal steps."
                )
            return {}
    return _completed(table, roles, [name for name in names if name not in roles.values()])


def _completed(table: Table, roles: Roles, others: list[str]) -> Roles:
    """Add the time of day to a date that lacks it, and the column that names each row's zone."""
    main = roles.get("stamp") or roles.get("count")
    if _is_date_only(table, main) if main else "day" in roles or "doy" in roles:
        clocks = [name for name in others if _kind(table, name) == "clock"]
        columns = list(table.columns)
        place = max(columns.index(name) for name in roles.values())
        beside = columns[max(0, place - 1) : place + 2]
        # Daily summaries give the time of a gust or a sunrise; that is not the time of the row.
        clocks = [
            n for n in clocks if n in beside or _is_named(n, "hour") or _START.search(n.casefold())
        ]
        if clocks and (_repeats(table, roles) or _is_regular(table, clocks[0])):
            roles["clock"] = _choose(table, clocks)
        elif _repeats(table, roles) or not main:
            roles |= _parts(table, others, ("hour", "minute", "second"))
    for name in others:
        if re.search(r"tz|zone|offset", name.casefold()) and "count" not in roles:
            cells = table.sample(name)
            if cells and all(
                offset_of(cell) is not None and kind_of(cell) != "number" for cell in cells
            ):
                roles["zone"] = name
    return roles


def _assign(table: Table, chosen: list[str]) -> Roles:
    """Give roles to the columns that the caller listed, by what they hold and then by order."""
    roles: Roles = {}
    for name in chosen:
        kind = _kind(table, name)
        has_day = bool(roles.keys() & {"stamp", "count", "day", "doy"})
        if kind == "date" or (kind == "number" and _is_coded(table, name)):
            role = "stamp" if kind == "date" else "count"
        elif kind == "clock":
            role = "clock"
        elif kind == "text" and has_day:
            role = "zone"
        else:
            free = [p for p in list(_PARTS)[5 if has_day else 0 :] if p not in roles]
            role = next((p for p in free if _part(table, name, p)), free[0] if free else "")
        if not role or role in roles:
            raise DataError(
                f"Cannot make one time of {listed(chosen)}. List a date and a time of day, or "
                "year, month, day, hour and minute in that order."
            )
        roles[role] = name
    if "year" in roles and not _part(table, roles["year"], "year", any_name=True):
        roles["count"] = roles.pop("year")
        roles |= {"hour": roles.pop("month")} if "month" in roles else {}
    return roles


def _choose(table: Table, names: list[str]) -> str:
    """Return the one column that gives the time, where the others only restate it."""

    def has_zone(name: str) -> bool:
        stated = re.search(r"(Z|:\d\d[+-]\d\d:?\d*)$", table.sample(name, 3)[0])
        return bool(stated or zone_named_in(name))

    def is_finest(name: str) -> bool:
        counts = {other: len(set(table.sample(other, 500))) for other in names}
        rough = [other for other in names if other != name and _is_date_only(table, other)]
        return len(rough) == len(names) - 1 and counts[name] > max(counts[n] for n in rough)

    def is_restated(name: str) -> bool:
        """Tell whether the others name the same moments, give or take a zone."""
        return all(
            re.search(r"local|utc|gmt|ce[s]?t|lst|unix|epoch|iso", n.casefold())
            for n in names
            if n != name
        )

    starts = [name for name in names if _START.search(name.casefold())]
    ends = [name for name in names if _END.search(name.casefold()) and name not in starts]
    if starts and ends:
        names = starts
    elif len(ends) < len(names):
        names = [name for name in names if name not in ends]
    names = [name for name in names if "local" not in name.casefold()] or names
    if len(names) > 1:
        best = [name for name in names if is_finest(name)]
        best = best or [name for name in names if has_zone(name) and is_restated(name)]
        best = best or [
            name for name in names if _kind(table, name) == "date" and is_restated(name)
        ]
        if not best:
            raise DataError(
                f"Several columns could be the time: {listed(names)}. Choose one, as in "
                f"{option('time', names[0])}."
            )
        return best[0]
    return names[0]


def _parts(table: Table, names: list[str], wanted: Sequence[str]) -> Roles:
    """Find parts of a date or time, each of which needs the one before it."""
    needs = {"month": "year", "day": "month", "doy": "year", "quarter": "year"}
    needs |= {"minute": "hour", "second": "minute"}
    columns = list(table.columns)
    roles: Roles = {}
    for part in wanted:
        if (part in needs and needs[part] not in roles) or (part == "doy" and "day" in roles):
            continue
        if part == "quarter" and len(roles) > 1:
            continue
        for name in names:
            # A short name, such as DD or min, may mean something else unless it is in its place.
            is_placed = (
                part not in needs
                or len(bare(name)) > 3
                or bare(name) in ("day", "doy")
                or (abs(columns.index(name) - columns.index(roles[needs[part]])) == 1)
            )
            if name not in roles.values() and is_placed and _part(table, name, part):
                roles[part] = name
                break
    if "doy" in roles:
        roles.pop("month", None)
    return roles


def _is_named(name: str, part: str) -> bool:
    return bool(re.fullmatch(_PARTS[part][0], re.sub(r"[-/]|(?<=.)(utc|lst|rtm)$", "", bare(name))))


def _part(table: Table, name: str, part: str, any_name: bool = False) -> bool:
    if not (any_name or _is_named(name, part)) or _kind(table, name) in ("date", "clock"):
        return False
    _, low, high = _PARTS[part]
    values = _sampled(table, name)
    is_whole = (values % 1 == 0) | (part in ("hour", "second")) | (values > 1000)
    return bool(len(values)) and ((values >= low) & (values <= high) & is_whole).mean() >= 0.9


def _kind(table: Table, name: str) -> str:
    if pa.types.is_timestamp(table.columns[name].type):
        return "date"
    kinds = [kind for kind in map(kind_of, table.sample(name)) if kind != "missing"]
    kind = max(sorted(set(kinds)), key=kinds.count, default="missing")
    is_sparse = len(kinds) < min(len(table), 60) / 2
    return "text" if is_sparse and kind in ("date", "clock") and not is_time_name(name) else kind


def _sampled(table: Table, name: str) -> np.ndarray:
    return as_floats(pa.array(table.sample(name), pa.large_string()))


def _is_coded(table: Table, name: str) -> bool:
    """Tell whether a column of numbers is compact stamps or Unix time, and not a meter or an id."""
    values = _sampled(table, name)
    if not len(values) or not np.nanmax(values, initial=0) > 1e7:
        return False
    is_first = fold(name) == fold(next(iter(table.columns))) and len(set(values)) > 1
    if read_compact(values):
        return is_time_name(name) or is_first or len(set(values)) > 2
    is_regular = len(set(values)) > 2 and (values % 10 == 0).all()
    is_named = bool(_WHOLE_NAME.fullmatch(bare(name)))
    return bool(read_unix(values)) and (
        is_named or (is_regular and (is_first or is_time_name(name)))
    )


def _is_date_only(table: Table, name: str) -> bool:
    cells = table.sample(name)
    if _kind(table, name) == "number":
        return all(re.fullmatch(r"(\d{5}|\d{8})(\.0*)?", cell) for cell in cells)
    with_clock = r"[1-9]\d?:\d\d|:(0[1-9]|[1-9])|\d{8}.?\d|[-/.]\d+[ T]\d\d?([.h]\d|$)"
    return not any(re.search(with_clock, cell) for cell in cells)


def _repeats(table: Table, roles: Roles) -> bool:
    dates = list(zip(*(table.columns[n][:2000].to_pylist() for n in roles.values()), strict=True))
    return len(set(dates)) < len(dates)


def _is_regular(table: Table, name: str) -> bool:
    return len(set(table.sample(name))) <= 2 or _is_named(name, "hour")
