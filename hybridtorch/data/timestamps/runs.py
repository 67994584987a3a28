"""Find the columns that say when a weather run was issued, and how far ahead each row lies."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from hybridtorch.data.files.table import TEXT, Table
from hybridtorch.data.grid.step import DAY, HOUR, MINUTE, SECOND
from hybridtorch.data.messages import clipped, listed, option
from hybridtorch.data.names import bare, is_time_name, split_names, words
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps.numeric import as_floats, read_serials
from hybridtorch.data.timestamps.parsing import read_times
from hybridtorch.data.timestamps.roles import find_roles, is_coded, is_date_only
from hybridtorch.errors import DataError

_ISSUE = re.compile(
    r"issu|\binit|\brun(time|date)?\b|\bref(erence)?(time|date\w*)?\b|\bbase(time)?\b|cycle|origin"
    r"|analysis|cutoff|publi|vintage|as ?of|lauf"
)
_VALID = re.compile(r"valid|target|deliver|^ds$")
_LEAD = re.compile(
    r"(forecast|fcst|fc|f)(hours?|hr|h|period|offset)|fxx|tau|hors|(hours?|steps?|minutes|days?)ahead"
    r"|(forecast|fcst|fc)?(lead|horizon|step)(time)?(in)?(h|hrs?|hours?|min\w*|s|seconds?|days?)?"
)
_LEAD_UNITS = {r"min": MINUTE, r"sec|\bs\b": SECOND, r"day|\bd\b": DAY}


class RunColumns(NamedTuple):
    """The columns of the issue time, and that of the lead. Plain rows have neither.

    `time` names the time that is forecast, where only its place in a run shows that it is one.
    """

    issued: list[str]
    lead: str | None
    time: tuple[str, ...] | None = None


def find_runs(table: Table, options: Options) -> RunColumns:
    """Tell the columns of runs by their names or, failing that, by how their times relate."""
    if options.issued == ():
        return RunColumns([], None)
    dated = [name for name in table.columns if table.kind(name) == "date" or is_coded(table, name)]
    serials = _serial_columns(table, dated, options)
    found = _among(table, [name for name in table.columns if name in dated + serials], options)
    ahead = [name for name in serials if name not in found.issued]
    is_alone = len(ahead) == 1 and set(dated) <= set(found.issued)
    return found._replace(time=tuple(ahead)) if any(found) and is_alone else found


def _serial_columns(table: Table, dated: list[str], options: Options) -> list[str]:
    """Return the columns that are named like times and hold a spreadsheet's day numbers."""
    middles = {}
    for name in table.columns:
        is_named = is_time_name(name) or is_issue_name(name) or _VALID.search(words(name))
        if is_named and name not in dated and table.kind(name) == "number":
            times = read_serials(as_floats(pa.array(table.sample(name), TEXT)))
            if times and not (times.wall.view(np.int64) % MINUTE).any():
                middles[name] = np.median(times.wall.view(np.int64))
    if not (middles and dated):
        return list(middles)
    # A meter of running hours has such a name and size too, but lies far from the real dates.
    middle = np.median(_ticks(table, dated[0], options))
    return [name for name in middles if abs(middles[name] - middle) < 60 * DAY]


def _among(table: Table, dated: list[str], options: Options) -> RunColumns:
    columns = list(table.columns)
    taken = [*split_names(options.time or (), columns), *(options.series or ())]
    names = [name for name in columns if name not in taken]
    leads = [n for n in names if n not in dated and _is_lead(table, n)]
    lead = next(iter(leads if options.lead is None else split_names(options.lead, columns)), None)
    if options.issued:
        return RunColumns(split_names(options.issued, columns), lead)
    named = [n for n in names if is_issue_name(n) and n != lead]
    issued = [name for name in named if name in dated]
    hours = [name for name in named if name not in dated and _is_hour(table, name)]
    if len(issued) > 1:
        raise _undecided(issued)
    if not issued and len(dated) == 1 and lead:
        if _VALID.search(words(dated[0])) or dated[0] in taken:
            return RunColumns([], lead)
        if not hours and len(find_roles(table, None, [lead])) <= 1:
            return _either_end(table, dated[0], lead, options)
        issued = dated
    issued = issued or _earlier_column(table, [n for n in dated if n in names], dated, options)
    if not issued:
        return RunColumns([], None)
    return RunColumns(issued + hours[: is_date_only(table, issued[0])], lead)


def read_leads(table: Table, name: str) -> np.ndarray:
    """Return leads in microseconds. Bare numbers are hours, unless the name has another unit."""
    unit = lead_unit(name)
    codes, cells = table.encoded(name)
    text = pd.Series(cells.to_pylist()).str.replace(r"(?i)^[ft]?\+?(?=\d)", "", regex=True)
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    text = text.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True).where(numbers.isna())
    durations = pd.to_timedelta(text, errors="coerce") / pd.Timedelta(1, "us")
    leads = (numbers * unit).fillna(durations).round().to_numpy(dtype=float)[codes]
    is_lead = np.abs(leads) <= 3660 * DAY
    if not is_lead.all():
        row = int(is_lead.argmin())
        raise DataError(
            f"{name!r} holds {clipped(table.text(name)[row].as_py())!r} on {table.where(row)}, "
            "which is not a lead. Write it in hours, or with a unit, as in 90min."
        )
    return leads


def lead_unit(text: str) -> int:
    """Return the microseconds in the unit that a text names, or else in an hour."""
    return next((size for sign, size in _LEAD_UNITS.items() if re.search(sign, words(text))), HOUR)


def is_issue_name(name: str) -> bool:
    """Tell whether a name is a usual one for the time of issue."""
    return bool(_ISSUE.search(words(name)))


def is_lead_name(name: str) -> bool:
    """Tell whether a name is a usual one for the lead."""
    return bool(_LEAD.fullmatch(bare(name)))


def _is_lead(table: Table, name: str) -> bool:
    return is_lead_name(name) or (bare(name) == "validtime" and table.kind(name) == "number")


def _is_hour(table: Table, name: str) -> bool:
    return all(re.fullmatch(r"(?i)[012]?\d(:?[03]0)?(:00)? ?z?", x) for x in table.sample(name))


def _ticks(table: Table, name: str, options: Options) -> np.ndarray:
    role = "count" if table.kind(name) == "number" else "stamp"
    return read_times(table, {role: name}, options.dayfirst, None, False).wall.view(np.int64)


def _either_end(table: Table, name: str, lead: str, options: Options) -> RunColumns:
    """Tell which end of the lead a lone time column is: issues are fewer than target times."""
    ticks = _ticks(table, name, options)
    own, starts = len(pd.unique(ticks)), len(pd.unique(ticks - read_leads(table, lead)))
    if own != starts:
        return RunColumns([name] if own < starts else [], lead)
    if bare(lead) == "step":  # a counter of rows
        return RunColumns([], None)
    raise DataError(
        f"{name!r} may be when the runs were issued, or the time that they forecast. Pass "
        f"{option('issued', name)} or {option('time', name)}."
    )


def _earlier_column(
    table: Table, candidates: list[str], dated: list[str], options: Options
) -> list[str]:
    """Return the one of two time columns that stays put while the other runs ahead of it."""
    for name in candidates if len(dated) == 2 else ():
        other = dated[1 - dated.index(name)]
        own, ahead = _ticks(table, name, options), _ticks(table, other, options)
        pairs = pd.DataFrame({"own": own, "ahead": ahead}).drop_duplicates()
        is_forecast = pairs["ahead"].duplicated().any() or "valid" in words(other)
        if is_forecast and pairs["own"].duplicated().mean() >= 0.5 and (ahead >= own).mean() > 0.8:
            return [name]
    return []


def _undecided(names: list[str]) -> DataError:
    return DataError(
        f"Several columns could be the time of issue: {listed(names)}. Choose one, as in "
        f"{option('issued', names[0])}."
    )
