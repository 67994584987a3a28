"""Stage 3: from a table and its times to a frame of series, target and other columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hybridtorch.data.columns.series import find_series, series_ids
from hybridtorch.data.columns.values import read_values
from hybridtorch.data.files.table import Table, check_shape
from hybridtorch.data.messages import counted, listed, option
from hybridtorch.data.names import is_id_name
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps import Timeline
from hybridtorch.errors import DataError

UNNAMED = "series"
"""The id of rows that have neither a series column nor a target."""


def build_frame(
    timeline: Timeline, options: Options, notes: Notes, may_be_blank: bool = False
) -> tuple[pd.DataFrame, str]:
    """Return `unique_id`, `ds`, `y` and the other columns in file order, and the name of `y`.

    `unique_id` is categorical, which sorts quicker than text.
    """
    table, keys = timeline.table, options.series
    free = [name for name in table.columns if name not in timeline.columns]
    targets = None if options.target is None else list(options.target)
    if targets and options.is_pattern:
        targets = [name for name in targets if name in free and name not in (keys or ())]
    if keys is None:
        labels = [name for name in free if name not in (targets or ())]
        keys = tuple(find_series(timeline, labels))
        if keys and not is_id_name(keys[0]):
            notes.repair(None, f"series told apart by {keys[0]!r} (series= overrides)")
    free = [name for name in free if name not in keys]
    twice = [name for name in targets or () if name not in free]
    if twice:
        raise DataError(
            f"{twice[0]!r} cannot be the target and also the time or the series. Choose another, "
            f"as in {option('target', (free or twice)[0])}."
        )
    values, targets = read_values(table, free, targets, options, notes, may_be_blank)
    codes, ids = series_ids(table, keys) if keys else (np.zeros(len(table), dtype=np.int32), [""])
    is_empty = np.all([np.isnan(values[name]) for name in targets], axis=0) & (codes >= 0)
    stamps = timeline.stamps(codes, is_empty, options, notes)

    own = ("unique_id", "y", *stamps)
    others = {_free_name(n, own, table): v for n, v in values.items() if n not in targets}
    notes.fact("Target", ", ".join(targets) or "none")
    unkeyed = "one" if len(targets) < 2 else "one for each target"
    notes.fact("Series", f"{' + '.join(keys)}: {listed(sorted(ids), 8)}" if keys else unkeyed)
    notes.fact("Other columns", ", ".join(others) or "none")
    notes.fact("Rows", counted(len(table), "row") + " of data")
    check_shape("The panel", len(table) * max(1, len(targets)), len(others) + 3)
    ids_of = {
        target: [
            " / ".join(filter(None, [name, target * (len(targets) > 1 or not keys)])) or UNNAMED
            for name in ids
        ]
        for target in targets or [""]
    }
    known = sorted({name for names in ids_of.values() for name in names})
    kind, parts = pd.CategoricalDtype(known), []
    for target, names in ids_of.items():
        front = {"unique_id": pd.Categorical(names, dtype=kind).take(codes)} | stamps
        y = {"y": values[target]} if target else {}
        part = pd.DataFrame(front | y | others, copy=False)
        parts.append(part.dropna(subset="ds") if stamps["ds"].hasnans else part)
    frame = parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)
    return frame, ", ".join(targets)


def _free_name(name: str, own: Sequence[str], table: Table) -> str:
    """Rename a column that has the name of one of the frame's own."""
    if name not in own:
        return name
    while name in table.columns:
        name += " (file)"
    return name
