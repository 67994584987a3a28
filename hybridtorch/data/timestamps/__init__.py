"""Stage 2: from a table to the time of each of its rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridtorch.data.files.table import Table, is_filled
from hybridtorch.data.messages import counted
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps.parsing import read_times
from hybridtorch.data.timestamps.roles import find_roles
from hybridtorch.data.timestamps.written import Times
from hybridtorch.data.timestamps.zones import in_zone


@dataclass(frozen=True)
class Timeline:
    """The rows of a table that have a time, the columns that give it, and what they say.

    `times` is None where the rows are only in order.
    """

    table: Table
    columns: list[str]
    times: Times | None

    def stamps(
        self, series: np.ndarray, is_empty: np.ndarray, options: Options, notes: Notes
    ) -> pd.Index:
        """Return the final stamps. A repeated hour is placed by the order within each series."""
        if self.times is None:
            return pd.Index(pd.Series(series).groupby(series).cumcount())
        return in_zone(self.times, self.table, series, is_empty, options, notes)


def read_timeline(table: Table, options: Options, notes: Notes) -> Timeline:
    """Find the time columns of a table, and read them."""
    targets = options.target or ()
    taken = [*(() if options.is_pattern else targets), *(options.series or ())]
    roles = find_roles(table, options.time, taken)
    columns = list(roles.values())
    if not roles:
        notes.repair("Time", "no time column, so rows are numbered from 0")
        return Timeline(table, columns, None)
    if targets:
        table = _without_padding(table, [*columns, *targets], notes)
    times = read_times(table, roles, options.dayfirst, options.timezone)
    notes.fact("Time", " + ".join(columns) + (f" ({times.form})" if times.form else ""))
    if times.guess:
        notes.repair(None, times.guess)
    return Timeline(table, columns, times)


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
