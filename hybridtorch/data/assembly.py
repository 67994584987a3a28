"""Give the columns of a table their roles, and build the tidy frame."""

import numpy as np
import pandas as pd

from hybridtorch.data.messages import counted, listed, option
from hybridtorch.data.names import is_id_name
from hybridtorch.data.options import Options
from hybridtorch.data.reading import Notes
from hybridtorch.data.series import find_series, given_series, series_ids
from hybridtorch.data.table import Table, check_shape, is_filled
from hybridtorch.data.time_columns import find_time
from hybridtorch.data.times import in_zone, read_times
from hybridtorch.data.values import given_targets, read_values
from hybridtorch.errors import DataError

_RESERVED = ("unique_id", "ds", "y")


def assemble(table: Table, options: Options, notes: Notes) -> tuple[pd.DataFrame, list[str]]:
    """Return `unique_id`, `ds`, `y` and the other columns in file order, and the targets' names.

    `unique_id` is categorical, which sorts quicker than text.
    """
    targets = None if options.target is None else given_targets(table, options.target)
    keys = None if options.series is None else given_series(table, options.series)
    is_pattern = any("*" in name for name in options.target or ())
    roles = find_time(table, options.time, [*([] if is_pattern else targets or ()), *(keys or ())])
    if is_pattern and targets:
        targets = [name for name in targets if name not in (*roles.values(), *(keys or ()))]
    if roles and targets:
        table = _without_padding(table, [*roles.values(), *targets], notes)
    times = read_times(table, roles, options.dayfirst, options.timezone) if roles else None
    if times is None:
        notes.repair("Time", "no time column, so rows are numbered from 0")
    else:
        form = f" ({times.form})" if times.form else ""
        notes.fact("Time", " + ".join(roles.values()) + form)
        if "first" in times.form and options.dayfirst is None:
            notes.repairs.append(f"dates read {times.form.partition(',')[0]}")
        elif "count" in roles and times.form.startswith(("Unix", "spreadsheet", "MATLAB", "yym")):
            notes.repairs.append(f"{roles['count']!r} read as {times.form}")

    free = [name for name in table.columns if name not in roles.values()]
    if keys is None:
        labels = [name for name in free if name not in (targets or ())]
        keys = find_series(table, labels, None if times is None else times.wall)
        if keys and not is_id_name(keys[0]):
            notes.repairs.append(f"series told apart by {keys[0]!r} (series= overrides)")
    free = [name for name in free if name not in keys]
    twice = [name for name in targets or () if name not in free]
    if twice:
        raise DataError(
            f"{twice[0]!r} cannot be the target and also the time or the series. Choose another, "
            f"as in {option('target', (free or twice)[0])}."
        )
    values, targets = read_values(table, free, targets, options, notes)
    codes, ids = series_ids(table, keys) if keys else (np.zeros(len(table), dtype=np.int32), [""])
    if times is None:
        stamps = pd.Index(pd.Series(codes).groupby(codes).cumcount())
    else:
        is_empty = np.all([np.isnan(values[name]) for name in targets], axis=0) & (codes >= 0)
        stamps = in_zone(times, table, codes, is_empty, options, notes)

    others = {_free_name(n, table): v for n, v in values.items() if n not in targets}
    notes.fact("Target", ", ".join(targets) or "none")
    notes.fact(
        "Series",
        f"{' + '.join(keys)}: {listed(sorted(ids), 8)}"
        if keys
        else "one"
        if len(targets) < 2
        else "one for each target",
    )
    notes.fact("Other columns", ", ".join(others) or "none")
    notes.fact("Rows", counted(len(table), "row") + " of data")
    check_shape("The panel", len(table) * max(1, len(targets)), len(others) + 3)
    ids_of = {
        target: [
            " / ".join(filter(None, [name, target * (len(targets) > 1 or not keys)])) or "series"
            for name in ids
        ]
        for target in targets or [""]
    }
    known = sorted({name for names in ids_of.values() for name in names})
    kind, parts = pd.CategoricalDtype(known), []
    for target, names in ids_of.items():
        front = {"unique_id": pd.Categorical(names, dtype=kind).take(codes), "ds": stamps}
        y = {"y": values[target]} if target else {}
        part = pd.DataFrame(front | y | others, copy=False)
        parts.append(part[stamps.notna()] if stamps.hasnans else part)
    return parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True), targets


def _without_padding(table: Table, names: list[str], notes: Notes) -> Table:
    """Drop the rows that have neither a time nor a target, as below the shorter of two tables."""
    is_blank = np.ones(len(table), dtype=bool)
    for name in names:
        is_blank &= ~is_filled(table.columns[name])
        if not is_blank.any():
            return table
    if is_blank.all():
        return table
    rows = counted(int(is_blank.sum()), "row")
    notes.repair("Skipped lines", f"{rows} with neither a time nor a target dropped")
    return table.keep(~is_blank)


def _free_name(name: str, table: Table) -> str:
    """Rename a column that has the name of one of the frame's own."""
    if name not in _RESERVED:
        return name
    while name in table.columns:
        name += " (file)"
    return name
