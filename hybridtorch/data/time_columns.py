"""Find the columns that hold the time, and what each of them holds."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from hybridtorch.data.cells import kind_of
from hybridtorch.data.counts import as_floats, read_compact, read_serials, read_unix
from hybridtorch.data.messages import listed, option
from hybridtorch.data.names import bare, is_time_name, match_column, matches, words
from hybridtorch.data.spacing import fill_of
from hybridtorch.data.stamps import DAY_ZERO, read_clocks
from hybridtorch.data.table import TEXT, Table
from hybridtorch.data.time_parts import (
    CLOCK_PARTS,
    PARTS,
    Roles,
    clock_parts,
    column_kind,
    date_parts,
    is_named,
    is_part,
    repeats,
    sampled,
)
from hybridtorch.data.time_rivals import choose_clock, choose_stamp, is_start
from hybridtorch.data.zones import offset_of
from hybridtorch.errors import DataError

_WHOLE_NAME = re.compile(
    r"(unix|epoch|excel|serial|local|utc|mess|obs|pc)?"
    r"(date|datum|time|zeit|ds|stamp|epoch|unix|fecha)(and|/|-)?(time|stamp|stempel|zeit|punkt)?"
    r"(utc|local|s|ms|serial)?|(y{2,4}|a{4}|j{4})mm\w*|dt|ts"
)
_SPANS = ("period", "week", "day", "quarter")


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
    kind = column_kind(table, chosen[0])
    if kind == "clock" or is_part(table, chosen[0], "year"):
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


def is_coded(table: Table, name: str) -> bool:
    """Tell whether a column of numbers is compact stamps or Unix time, and not a meter or an id."""
    values = sampled(table, name)
    if not len(values) or not np.nanmax(values, initial=0) > 1e7:
        return False
    is_first = name == next(iter(table.columns)) and len(set(values)) > 1
    if read_compact(values):
        return is_time_name(name) or is_first or len(set(values)) > 2
    if not read_unix(values):
        return False
    if _WHOLE_NAME.fullmatch(bare(name)) or re.search(
        r"\b(at|timestamp|unix|epoch)\b", words(name)
    ):
        return True
    is_regular = len(set(values)) > 2 and (np.diff(values) % 10 == 0).all()
    return bool(is_regular and (is_first or is_time_name(name)))


def _search(table: Table, names: list[str]) -> Roles:
    kinds = {name: column_kind(table, name) for name in names}
    numbers = [name for name in names if kinds[name] == "number"]
    stamps = [name for name in names if kinds[name] == "date"]
    stamps = [name for name in stamps if not _is_clock(table, name)] or stamps
    stamps += [name for name in numbers if is_coded(table, name)]
    varying = [name for name in stamps if len(set(table.sample(name))) > 1]
    parts = {} if varying else date_parts(table, names)
    if "ds" in names:
        stamps = ["ds"]
    elif varying or len(parts) > 1:
        stamps = varying
    named = [name for name in names if _WHOLE_NAME.fullmatch(bare(name)) and table.sample(name)]
    named += [name for name in numbers[:3] if _is_counted(table, name)]
    if not stamps and parts and (len(parts) > 1 or not named):
        roles = parts
    elif stamps or (named and kinds[named[0]] != "clock"):
        name = choose_stamp(table, stamps) if stamps else named[0]
        roles = {"count" if kinds[name] == "number" else "stamp": name}
    else:
        _check_timeless(table, kinds)
        return {}
    return _completed(table, roles, [name for name in names if name not in roles.values()])


def _check_timeless(table: Table, kinds: dict[str, str]) -> None:
    """Refuse to number rows that seem to have times of their own."""
    for position, (name, kind) in enumerate(kinds.items()):
        is_month = is_named(name, "month") and len(name) > 2
        cells = table.sample(name) if kind == "text" else [""]
        has_digits = all(re.search(r"\d", cell) for cell in cells)
        has_year = all(re.search(r"(19|20)\d\d", cell) for cell in cells) and len(set(cells)) > 2
        is_dated = (has_digits and words(name) in _SPANS) or (is_month and kind != "missing")
        if kind == "clock" or (position < 3 and (is_dated or has_year)):
            raise DataError(
                f"{name!r} holds {listed(table.sample(name)[:1])}, which is not a whole time. "
                f"Write it as in 2024-01-31 23:50, or pass {option('time', 'none')} to take the "
                "rows as equal steps."
            )


def _completed(table: Table, roles: Roles, others: list[str]) -> Roles:
    """Add the time of day to a date that lacks it, and the column that names each row's zone."""
    main = roles.get("stamp") or roles.get("count")
    if _is_date_only(table, main) if main else "day" in roles or "doy" in roles:
        clocks = [name for name in others if _is_clock(table, name)]
        columns = list(table.columns)
        place = max(columns.index(name) for name in roles.values())
        beside = columns[max(0, place - 1) : place + 2]
        # Daily summaries give the time of a gust or a sunrise; that is not the time of the row.
        clocks = [n for n in clocks if n in beside or is_named(n, "hour") or is_start(n)]
        if clocks and (repeats(table, roles) or _is_regular(table, clocks[0])):
            roles["clock"] = choose_clock(clocks)
        elif repeats(table, roles) or not main:
            roles |= clock_parts(table, others, roles)
    for name in others:
        is_named_so = re.search(r"tz|zone|offset", name.casefold())
        if is_named_so and "count" not in roles and _is_zone(table, name):
            roles.setdefault("zone", name)
    return roles


def _assign(table: Table, chosen: list[str]) -> Roles:
    """Give roles to the columns that the caller listed, by what they hold and then by order."""
    roles: Roles = {}
    for name in chosen:
        kind = column_kind(table, name)
        has_day = bool(roles.keys() & {"stamp", "count", "day", "doy"})
        if _is_clock(table, name):
            role = "clock"
        elif kind == "date" or (kind == "number" and is_coded(table, name)):
            role = "stamp" if kind == "date" else "count"
        elif has_day and _is_zone(table, name):
            role = "zone"
        else:
            free = [part for part in (CLOCK_PARTS if has_day else PARTS) if part not in roles]
            free = [part for part in free if has_day or part != "slot"]
            role = next((part for part in free if is_part(table, name, part)), "")
            role = role or _by_range(table, name, free)
        if not role or role in roles:
            raise DataError(
                f"Cannot make one time of {listed(chosen)}. List a date and a time of day, or "
                "year, month, day, hour and minute in that order."
            )
        roles[role] = name
    if "year" in roles and not is_part(table, roles["year"], "year", any_name=True):
        roles["count"] = roles.pop("year")
        for part in roles.keys() & {"month", "doy", "week"}:
            roles["hour"] = roles.pop(part)
    return roles


def _by_range(table: Table, name: str, free: list[str]) -> str:
    """Return the next free part or, if the values run past its end, the one that they fill."""
    values = as_floats(table.columns[name][:20_000])
    most = np.nanmax(values, initial=0)
    is_count = len(np.unique(values)) >= 0.9 * most
    if free[:1] == ["hour"] and 25 < most <= 300 and is_count:
        return "slot"
    if free[:1] == ["month"] and most > 12:
        return "week" if most <= 53 else "doy"
    return free[0] if free else ""


def _is_counted(table: Table, name: str) -> bool:
    """Tell whether small numbers are years, months such as 202103, or spreadsheet serials."""
    values = as_floats(table.columns[name][:2000])
    if np.isnan(values).any() or len(np.unique(values)) < 3:
        return False
    if is_time_name(name) or is_named(name, "month"):
        months = read_compact(values, (6,))
        if months and not np.isnat(months.wall).any():
            return True
    is_first = name == next(iter(table.columns))
    if name == "column 1" and values[0] >= 1600 and values[-1] <= 2100:
        return bool((np.diff(values) == 1).all())
    serials = read_serials(values)
    if serials is None or fill_of(serials.wall.view(np.int64)) < 0.8:
        return False
    is_clock = (values % 1 > 0).any() and not (serials.wall.view(np.int64) % 60_000_000).any()
    return bool((is_clock and is_first) or re.search(r"\b(date|datum|day|time)\b", words(name)))


def _is_clock(table: Table, name: str) -> bool:
    """Tell whether a column is times of day. Under an hour's name, "22 - 23" or "1 PM" will do."""
    kind = column_kind(table, name)
    if kind == "date":
        cells = table.sample(name)
        is_dotted = all(re.fullmatch(r"\d\d?\.\d\d\.00", cell) for cell in cells)
        return (is_dotted and is_named(name, "hour")) or all(map(DAY_ZERO.match, cells))
    if kind != "text" or not is_named(name, "hour"):
        return kind == "clock"
    return not np.isnat(read_clocks(pa.array(table.sample(name), TEXT))[0]).any()


def _is_zone(table: Table, name: str) -> bool:
    """Tell whether a column is labels such as CEST or +0200; a plain -5 may be standard time."""
    cells = table.sample(name)
    is_label = (kind_of(cell) != "number" or re.fullmatch(r"[-+]\d{4}", cell) for cell in cells)
    return bool(cells) and all(is_label) and None not in map(offset_of, cells)


def _is_date_only(table: Table, name: str) -> bool:
    cells = table.sample(name)
    if column_kind(table, name) == "number":
        return all(re.fullmatch(r"\d{5,8}(\.0*)?", cell) for cell in cells)
    with_clock = r"[1-9]\d?:\d\d|:(0[1-9]|[1-9])|\d{8}.?\d|[-/.]\d+[ T]\d\d?([.h]\d|$)"
    return not any(re.search(with_clock, cell) for cell in cells)


def _is_regular(table: Table, name: str) -> bool:
    return len(set(table.sample(name))) <= 2 or is_named(name, "hour")
