"""Find the columns that hold the time, and what each of them holds."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hybridtorch.data.files.cells import CellKind, kind_of
from hybridtorch.data.files.table import TEXT, Table
from hybridtorch.data.grid.step import DAY, HOUR, MINUTE, fill_of
from hybridtorch.data.messages import listed, option
from hybridtorch.data.names import bare, is_id_name, is_time_name, offset_of, split_names, words
from hybridtorch.data.timestamps.numeric import as_floats, read_compact, read_serials, read_unix
from hybridtorch.data.timestamps.parsing import read_times
from hybridtorch.data.timestamps.text import DAY_ZERO, read_clocks
from hybridtorch.data.timestamps.written import Roles
from hybridtorch.errors import DataError

_WHOLE_NAME = re.compile(
    r"(unix|epoch|excel|serial|local|utc|mess|obs|pc)?"
    r"(date|datum|time|zeit|ds|stamp|epoch|unix|fecha)(and|/|-)?(time|stamp|stempel|zeit|punkt)?"
    r"(utc|local|s|ms|serial)?|(y{2,4}|a{4}|j{4})mm\w*|dt|ts"
)
_DAY_NUMBER = re.compile(
    r"(run(ning)?|sim|elapsed|julian|j|y)?(days?|tag|jour|d[ií]a)(no|nr|num|number|id|index|count|ofyear)?|doy|jd"
)
_SPANS = ("period", "week", "day", "quarter")
_MARKET = r"(delivery|sett|settlement|trading|trade|opr|operating|market|dispatch)?"
# The names of each part, and its range. A slot is one of the equal periods of a day or an hour.
_PARTS = {
    "year": (r"y{2,4}|yr|year|jahr|jaar|ann[eé]e|an[no]o?|año|år|vuosi|rok|年|год", 0, 2300),
    "month": (r"mm?|mo|mon|mn|month|monat|maand|mois|m[eê]se?|månad|kk|kuukausi|月", 1, 12),
    "day": (r"dd?|dy|da|day|tag|dag|jour|d[ií]a|giorno|pv|päivä|日", 1, 31),
    "doy": (r"doy|dayofyear|jday|julianday|yday|day", 1, 366),
    "week": (r"(iso|calendar)?week(no|number)?|wk|kw|woche|semaine|semana|uke|vecka", 1, 53),
    "quarter": (r"q|qtr|quarter|quartal", 1, 4),
    "hour": (
        rf"{_MARKET}(hh?|hr|hours?)(24|end|ending|number|ofday|beginning)?|h[eb]|hhmm(ss)?|hrmn|hourminute|stunde"
        r"|uur|heures?|h?ora|timme|time|tid|zeit|uhrzeit|klo|utc|[a-z]st|时",
        0,
        240_000,
    ),
    "minute": (r"mm|mi|mn|min|minutes?|minuto|分", 0, 60),
    "second": (r"ss|sec|seconds?|sekunde", 0, 60),
    "slot": (
        rf"{_MARKET}(time)?(p[eé]riod[eo]?|interval|slot|block|halfhour)(id|no|number)?"
        r"|sp|tp|ptu|pte|isp|viertelstunde",
        0,
        300,
    ),
}
_DATE_PARTS = ("year", "month", "day", "doy", "week", "quarter")
_CLOCK_PARTS = ("hour", "minute", "second", "slot")
_NEEDS = {
    **dict.fromkeys(("month", "doy", "week", "quarter"), "year"),
    **{"day": "month", "minute": "hour", "second": "minute"},
}
_HEAD = 2000
_START = re.compile(r"start|begin|anfang|d[eé]but|\b(from|von|från|van|fra)\b")
_END = re.compile(r"\bend|end(e|ing|time|date)?\b|until|stop|\b(to|bis|till|tot|til|fin)\b")
_BOOKKEEPING = re.compile(r"issue|creat|updat|modif|insert|publi|receiv|export|\b(init|run)\b")


def find_roles(table: Table, given: Sequence[str] | None, taken: Sequence[str]) -> Roles:
    """Return the time columns, none if there are none. `taken` are known to be something else."""
    names = [name for name in table.columns if name not in taken]
    if given is None:
        return _search(table, names)
    chosen = split_names(given, list(table.columns))
    if not chosen:
        return {}
    if len(chosen) > 1:
        return _assign(table, chosen)
    kind = table.kind(chosen[0])
    if kind == "clock" or _is_part(table, chosen[0], "year") or _is_day_number(table, chosen[0]):
        found = _search(table, names)
        if chosen[0] in found.values():
            return found
    roles = {"count" if kind == "number" else "stamp": chosen[0]}
    return _completed(table, roles, [name for name in names if name != chosen[0]])


def is_coded(table: Table, name: str) -> bool:
    """Tell whether a column of numbers is compact stamps or Unix time, and not a meter or an id."""
    values = _sampled(table, name)
    if not len(values) or not np.nanmax(values, initial=0) > 1e7:
        return False
    is_first = name == next(iter(table.columns)) and len(set(values)) > 1
    if read_compact(values):
        return is_time_name(name) or is_first or len(set(values)) > 2
    if not read_unix(values):
        return False
    is_stamp_name = re.search(r"\b(at|timestamp|unix|epoch)\b", words(name))
    if _WHOLE_NAME.fullmatch(bare(name)) or is_stamp_name:
        return True
    is_regular = len(set(values)) > 2 and (np.diff(values) % 10 == 0).all()
    return bool(is_regular and (is_first or is_time_name(name)))


def _search(table: Table, names: list[str]) -> Roles:
    kinds = {name: table.kind(name) for name in names}
    numbers = [name for name in names if kinds[name] == "number"]
    stamps = [name for name in names if kinds[name] == "date"]
    stamps = [name for name in stamps if not _is_clock(table, name)] or stamps
    stamps += [name for name in numbers if is_coded(table, name)]
    varying = [name for name in stamps if len(set(table.sample(name))) > 1]
    parts = {} if varying else _date_parts(table, names)
    if "ds" in names:
        stamps = ["ds"]
    elif varying or len(parts) > 1:
        stamps = varying
    named = [name for name in names if _WHOLE_NAME.fullmatch(bare(name)) and table.sample(name)]
    named += [name for name in numbers[:3] if _is_counted(table, name)]
    if not stamps and parts and (len(parts) > 1 or not named):
        roles = parts
    elif not stamps and (undated := _undated(table, names, named)):
        return undated
    elif stamps or (named and kinds[named[0]] != "clock"):
        name = _choose_stamp(table, stamps) if stamps else named[0]
        roles = {"count" if kinds[name] == "number" else "stamp": name}
    else:
        _check_timeless(table, kinds)
        return {}
    return _completed(table, roles, [name for name in names if name not in roles.values()])


def _undated(table: Table, names: list[str], named: list[str]) -> Roles:
    """Find days that lack a year: a month and a day, or a running number with a time of day."""
    roles = _by_name(table, names, ("month", "day"), {"year"})
    if len(roles) < 2:
        roles = next(({"days": name} for name in names if _is_day_number(table, name)), {})
    if not roles:
        return {}
    whole = _completed(table, dict(roles), [name for name in names if name not in roles.values()])
    if any(name not in whole.values() and table.kind(name) != "clock" for name in named):
        return {}
    if "days" in roles and whole == roles:
        return (
            roles
            if (_sampled(table, roles["days"]) % 1 > 0).any() and not _repeats(table, roles)
            else {}
        )
    return whole


def _is_day_number(table: Table, name: str) -> bool:
    if not _DAY_NUMBER.fullmatch(bare(name)) or table.kind(name) != "number":
        return False
    return bool(0 <= np.nanmedian(np.append(_sampled(table, name), 0)) < 18_000)


def _check_timeless(table: Table, kinds: dict[str, CellKind]) -> None:
    """Refuse to number rows that seem to have times of their own."""
    for position, (name, kind) in enumerate(kinds.items()):
        is_month = _is_named(name, "month") and len(name) > 2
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
    if is_date_only(table, main) if main else roles.keys() & {"day", "doy", "days"}:
        clocks = [name for name in others if _is_clock(table, name)]
        columns = list(table.columns)
        place = max(columns.index(name) for name in roles.values())
        beside = columns[max(0, place - 1) : place + 2]
        # Daily summaries give the time of a gust or a sunrise; that is not the time of the row.
        clocks = [n for n in clocks if n in beside or _is_named(n, "hour") or _is_start(n)]
        is_regular = any(len(set(table.sample(n))) <= 2 or _is_named(n, "hour") for n in clocks[:1])
        if clocks and (_repeats(table, roles) or is_regular):
            roles["clock"] = _choose_clock(clocks, list(roles.values()))
        elif _repeats(table, roles) or not main:
            roles |= _clock_parts(table, others, roles)
    for name in others:
        is_named_so = re.search(r"tz|zone|offset", name.casefold())
        if is_named_so and "count" not in roles and _is_zone(table, name):
            roles.setdefault("zone", name)
    return roles


def _assign(table: Table, chosen: list[str]) -> Roles:
    """Give roles to the columns that the caller listed, by what they hold and then by order."""
    roles: Roles = {}
    for name in chosen:
        kind = table.kind(name)
        has_day = bool(roles.keys() & {"stamp", "count", "day", "doy", "days"})
        if _is_clock(table, name):
            role = "clock"
        elif kind == "date" or (kind == "number" and is_coded(table, name)):
            role = "stamp" if kind == "date" else "count"
        elif (
            _is_day_number(table, name)
            and not any(
                _is_named(other, "year") or _is_named(other, "month")
                for other in chosen
                if not _is_clock(table, other)
            )
            and not roles.keys() - {"clock"}
        ):
            role = "days"
        elif has_day and _is_zone(table, name):
            role = "zone"
        else:
            free = [part for part in (_CLOCK_PARTS if has_day else _PARTS) if part not in roles]
            free = [part for part in free if has_day or part != "slot"]
            role = next((part for part in free if _is_part(table, name, part)), "")
            role = role or _by_range(table, name, free)
        if not role or role in roles:
            raise DataError(
                f"Cannot make one time of {listed(chosen)}. List a date and a time of day, or "
                "year, month, day, hour and minute in that order."
            )
        roles[role] = name
    if (
        roles.keys() == {"year", "clock"}
        and np.nanmax(_sampled(table, roles["year"]), initial=0) < 18_000
    ):
        roles["days"] = roles.pop("year")
    if "year" in roles and not _is_part(table, roles["year"], "year", any_name=True):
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
    values = as_floats(table.columns[name][:_HEAD])
    if np.isnan(values).any() or len(np.unique(values)) < 3:
        return False
    if is_time_name(name) or _is_named(name, "month"):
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
    kind = table.kind(name)
    if kind == "date":
        cells = table.sample(name)
        is_dotted = all(re.fullmatch(r"\d\d?\.\d\d\.00", cell) for cell in cells)
        return (is_dotted and _is_named(name, "hour")) or all(map(DAY_ZERO.match, cells))
    if kind != "text" or not _is_named(name, "hour"):
        return kind == "clock"
    return not np.isnan(read_clocks(pa.array(table.sample(name), TEXT))[0]).any()


def _is_zone(table: Table, name: str) -> bool:
    """Tell whether a column is labels such as CEST or +0200; a plain -5 may be standard time."""
    cells = table.sample(name)
    is_label = (kind_of(cell) != "number" or re.fullmatch(r"[-+]\d{4}", cell) for cell in cells)
    return bool(cells) and all(is_label) and None not in map(offset_of, cells)


def is_date_only(table: Table, name: str) -> bool:
    """Tell whether a column is dates without a time of day."""
    cells = table.sample(name)
    if table.kind(name) == "number":
        return all(re.fullmatch(r"\d{5,8}(\.0*)?", cell) for cell in cells)
    with_clock = r"[1-9]\d?:\d\d|:(0[1-9]|[1-9])|\d{8}.?\d|[-/.]\d+[ T]\d\d?([.h]\d|$)"
    return not any(re.search(with_clock, cell) for cell in cells)


def _sampled(table: Table, name: str) -> np.ndarray:
    """Return some numbers from all over a column."""
    return as_floats(pa.array(table.sample(name), TEXT))


def _is_named(name: str, part: str) -> bool:
    """Tell whether a name is a usual one for a part."""
    return bool(re.fullmatch(_PARTS[part][0], re.sub(r"[-/]|(?<=.)(utc|lst|rtm)$", "", bare(name))))


def _is_part(table: Table, name: str, part: str, any_name: bool = False) -> bool:
    """Tell whether a column has the name and the values of a part."""
    if not (any_name or _is_named(name, part)) or table.kind(name) in ("date", "clock"):
        return False
    _, low, high = _PARTS[part]
    values = _sampled(table, name)
    is_whole = (values % 1 == 0) | (part in ("hour", "second")) | (values > 1000)
    return bool(len(values)) and ((values >= low) & (values <= high) & is_whole).mean() >= 0.9


def _repeats(table: Table, roles: Roles) -> bool:
    """Tell whether the time that these columns give recurs among the first rows."""
    rows = list(zip(*(table.columns[n][:_HEAD].to_pylist() for n in roles.values()), strict=True))
    return len(set(rows)) < len(rows)


def _date_parts(table: Table, names: Sequence[str]) -> Roles:
    """Find the parts of a date by their names or, failing that, by their order."""
    roles = _by_name(table, names, _DATE_PARTS)
    if "doy" in roles:
        roles.pop("month", None)
    if roles.keys() - {"year", "month"}:
        return roles
    for year in [roles["year"]] if roles else names:
        found = _date_by_order(table, names[names.index(year) :][:4])
        if len(found) > len(roles):
            return found
    return roles


def _clock_parts(table: Table, names: Sequence[str], date: Roles) -> Roles:
    """Find the parts of the time of day that go with a date."""
    roles = _by_name(table, names, _CLOCK_PARTS[:3])
    columns = list(table.columns)
    for part in ("hour", "minute"):
        place = max(columns.index(name) for name in (date | roles).values()) + 1
        beside = [name for name in columns[place : place + 1] if name in names]
        if (
            part in roles
            or not beside
            or is_id_name(beside[0])
            or not _repeats(table, date | roles)
        ):
            continue
        if part == "hour" and _is_hour_of(table, beside[0], date):
            roles[part] = beside[0]
            continue
        # Ids and measurements seldom start at 0 and keep to equal steps up to the end of a clock.
        used = np.unique(as_floats(table.columns[beside[0]][:_HEAD]))
        # Under a name of its own, 1 to 24 may as well number series.
        is_open = len(used) > 1 and (used[0] == 0 or bool(re.fullmatch(r"column \d+", beside[0])))
        if is_open and (part == "hour" or "hour" in roles) and _fills_clock(used, part):
            roles[part] = beside[0]
    if "minute" not in roles and _repeats(table, date | roles):
        roles |= _by_name(table, [name for name in names if name not in roles.values()], ["slot"])
    return roles


def _is_hour_of(table: Table, name: str, date: Roles) -> bool:
    """Tell hours that need not fill the clock: named as their date is, or written as 0600."""
    of_date = {word for column in date.values() for word in words(column).split()}
    own = [word for word in words(name).split() if word not in of_date]
    if len(own) == 1 and _is_named(own[0], "hour"):
        return _is_part(table, name, "hour", any_name=True)
    cells = set(table.sample(name))
    is_padded = len(cells) > 1 and any(cell.startswith("0") for cell in cells)
    return is_padded and all(re.fullmatch(r"([01]\d|2[0-4])[03]0", cell) for cell in cells)


def _fills_clock(used: np.ndarray, part: str) -> bool:
    """Tell whether values step evenly round a clock, from 0 or up to its end."""
    end = 60 if part == "minute" else 24
    if part == "hour" and used[-1] > 100 and (used % 100 < 60).all():
        used, end = used // 100 * 60 + used % 100, 24 * 60
    step = used[1] - used[0]
    is_even = np.ptp(np.diff(used)) == 0 and step % 1 == 0 and len(used) * step == end
    return bool(is_even and (used[0] == 0 or used[0] == step))


def _by_name(
    table: Table, names: Sequence[str], wanted: Sequence[str], absent: Iterable[str] = ()
) -> Roles:
    columns = list(table.columns)
    roles: Roles = {}
    for part in wanted:
        needed = None if _NEEDS.get(part, "") in absent else _NEEDS.get(part)
        if (needed and needed not in roles) or (part == "doy" and "day" in roles):
            continue
        if part in ("week", "quarter") and len(roles) > 1:
            continue
        for name in names:
            if name in roles.values() or not _is_part(table, name, part):
                continue
            # A short name, such as DD or min, may mean something else unless it is in its place.
            is_plain = len(bare(name)) > 3 or bare(name) in ("day", "doy", "mes", "dia", "tag")
            apart = abs(columns.index(name) - columns.index(roles[needed])) if needed else 0
            if is_plain or apart < 2:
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
        if is_id_name(name) or table.kind(name) != "number":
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
    if "year" in roles and len(names) > 1 and re.fullmatch(r"column \d+", names[1]):
        days = as_floats(table.columns[names[1]][:_HEAD])  # as loggers' arrays: 2021, 72, 2350
        is_next = np.isin(np.diff(days), (0, 1, -364, -365))
        if (
            len(days) > 2
            and is_next.all()
            and 12 < days.max() <= 366
            and (days[1:] == days[:-1]).mean() > 0.5
        ):
            dates = _date_by_order(table, [names[0], *names[2:]])  # some give the date twice
            return dates if len(dates) == 3 else {"year": roles["year"], "doy": names[1]}
    return {}


class _Moments(NamedTuple):
    """A column's microseconds, which of its cells could be read, and whether it is in UTC."""

    ticks: np.ndarray
    is_read: np.ndarray
    is_utc: bool


def _is_start(name: str) -> bool:
    """Tell whether a name is that of the start of an interval."""
    return bool(_START.search(words(name)))


def _choose_clock(names: list[str], date: list[str]) -> str:
    """Return the time of day, of columns that hold one. `date` has the columns of the day."""
    names = _those(names, _is_start)
    names = _those(names, lambda name: not _END.search(words(name)))
    names = _those(names, lambda name: "local" not in words(name))
    if len(names) > 1:
        raise _undecided(names, date)
    return names[0]


def _choose_stamp(table: Table, names: list[str]) -> str:
    """Return the column that gives the time of each row."""
    if len(names) == 1:
        return names[0]
    head = table.keep(np.arange(len(table)) < _HEAD)
    read = {name: found for name in names if (found := _moments(head, name))}
    best = _best(head, read) if read else None
    if best is None or any(_is_own_axis(name, read[name], read[best]) for name in read):
        raise _undecided(names)
    return best


def _is_own_axis(name: str, own: _Moments, best: _Moments) -> bool:
    """Tell whether a column dates other values, as where each tag has its own time column."""
    ticks, apart = own.ticks[own.is_read], (own.ticks - best.ticks)[own.is_read]
    moves = np.diff(ticks)
    if len(moves) < 2 or not ((moves > 0).all() or (moves < 0).all()):
        return False
    return not _BOOKKEEPING.search(words(name)) and np.ptp(apart) > 2 * np.abs(moves).max() + HOUR


def _best(head: Table, found: dict[str, _Moments]) -> str | None:
    # A few bad cells must not hand the choice to another column: they are reported later.
    whole = _those(list(found), lambda name: found[name].is_read.mean() >= 0.9)
    read = {name: found[name] for name in whole}
    ticks = {name: moments.ticks for name, moments in read.items()}
    sizes = {name: len(np.unique(moments)) for name, moments in ticks.items()}
    most_days = max((sizes[n] for n in read if not (ticks[n] % DAY).any()), default=0)

    names = _those(list(read), lambda name: sizes[name] > most_days)
    names = _those(names, lambda name: (ticks[name] % MINUTE == 0).mean() > 0.5)
    names = _those(names, lambda name: fill_of(ticks[name]) > 0.5)
    finest = max(sizes[name] for name in names)
    names = _those(names, lambda name: sizes[name] >= 0.9 * finest)
    names = _those(names, lambda name: not _BOOKKEEPING.search(words(name)))
    if any(_END.search(words(name)) for name in names):
        names = _those(names, _is_start)
        names = _those(names, lambda name: not _END.search(words(name)))

    def restates(name: str, best: str) -> bool:
        apart = ticks[name] - ticks[best]
        if head.kind(name) == "number" and head.kind(best) != "number":
            return bool(np.ptp(apart) <= HOUR)  # a logger may count from any epoch
        if read[name].is_utc == read[best].is_utc and "local" not in words(name):
            return not apart.any()
        return bool(np.ptp(apart) <= HOUR and np.abs(apart).max() <= 14 * HOUR)

    def rank(name: str) -> tuple[bool, bool, bool]:
        return not read[name].is_utc, "local" in words(name), head.kind(name) == "number"

    ranked = sorted(names, key=rank)
    return next((best for best in ranked if all(restates(name, best) for name in names)), None)


def _moments(table: Table, name: str) -> _Moments | None:
    role = "count" if table.kind(name) == "number" else "stamp"
    for dayfirst in (None, True):
        try:
            times = read_times(table, {role: name}, dayfirst, None, is_strict=False)
        except DataError:
            continue
        ticks = times.wall.view(np.int64)
        is_read = ticks > np.iinfo(np.int64).min
        if not is_read.any():
            return None
        if times.offsets is not None:
            ticks = ticks - np.nan_to_num(times.offsets).astype(np.int64)
        fixed = times.zone.utcoffset(None) if times.zone and times.offsets is None else None
        ticks = ticks - (0 if fixed is None else int(fixed.total_seconds() * 1e6))
        ticks = np.where(is_read, ticks, ticks[is_read][0])
        return _Moments(ticks, is_read, fixed is not None or times.offsets is not None)
    return None


def _those(names: list[str], is_better: Callable[[str], bool]) -> list[str]:
    return [name for name in names if is_better(name)] or names


def _undecided(names: list[str], date: Sequence[str] = ()) -> DataError:
    return DataError(
        f"Several columns could be the time: {listed(names)}. Choose one, as in "
        f"{option('time', '+'.join([*date, names[0]]))}."
    )
