"""Stage 2: from a table to the time of each of its rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridtorch.data.files.table import Table, is_filled
from hybridtorch.data.messages import counted, listed, option
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps.parsing import read_times
from hybridtorch.data.timestamps.roles import find_roles, is_coded
from hybridtorch.data.timestamps.runs import find_runs, read_leads
from hybridtorch.data.timestamps.written import Roles, Times
from hybridtorch.data.timestamps.zones import in_zone
from hybridtorch.errors import DataError


@dataclass(frozen=True)
class Timeline:
    """The rows of a table that have a time, the columns that give it, and what they say.

    `times` is None where the rows are only in order. Rows of weather runs have two of `issued`,
    `leads` (in microseconds) and `times`.
    """

    table: Table
    columns: list[str]
    times: Times | None
    issued: Times | None = None
    leads: np.ndarray | None = None

    @property
    def has_runs(self) -> bool:
        """Whether the rows are those of weather runs."""
        return self.issued is not None or self.leads is not None

    def moments(self) -> np.ndarray | None:
        """Return a key for each row that only rows of different series should share."""
        keys = [times.wall for times in (self.issued, self.times) if times]
        keys += [] if self.leads is None else [self.leads]
        return _paired(*keys) if len(keys) > 1 else next(iter(keys), None)

    def stamps(
        self, series: np.ndarray, is_empty: np.ndarray, options: Options, notes: Notes
    ) -> dict[str, pd.Index]:
        """Return `ds`, and for runs `issued`. Order within a series places a repeated hour."""

        def placed(times: Times, groups: np.ndarray) -> pd.Index:
            return in_zone(times, self.table, groups, is_empty, options, notes)

        ahead = None if self.leads is None else self.leads.astype("timedelta64[us]")
        if self.times and ahead is not None:
            ds = placed(self.times, _paired(series, ahead))
            return {"issued": ds - ahead, "ds": ds}
        if self.issued is None:
            if self.times is None:
                return {"ds": pd.Index(pd.Series(series).groupby(series).cumcount())}
            return {"ds": placed(self.times, series)}
        issued = placed(self.issued, np.arange(len(series)))
        if self.times is None:
            return {"issued": issued, "ds": issued + ahead}
        ds = placed(self.times, _paired(series, self.issued.wall))
        if (issued.tz is None) != (ds.tz is None):
            raise DataError(
                f"Of {listed(self.columns)}, one states its zone and one does not. Name the zone "
                f"of the latter, as in {option('timezone', 'UTC')}."
            )
        return {"issued": issued.tz_convert(ds.tz) if ds.tz else issued, "ds": ds}


def read_timeline(table: Table, options: Options, notes: Notes) -> Timeline:
    """Find the time columns of a table, and read them."""
    targets = options.target or ()
    issue, lead, ahead = find_runs(table, options)
    of_runs = [*issue, *filter(None, [lead])]
    taken = [*(() if options.is_pattern else targets), *(options.series or ()), *of_runs]
    is_complete = bool(issue and lead and not ahead) and not any(
        table.kind(name) == "date" or is_coded(table, name) for name in table.columns.keys() - taken
    )
    given = table.time or (ahead if options.time is None else options.time)
    roles = {} if is_complete else find_roles(table, given, taken)
    if of_runs and not roles and not is_complete:
        raise DataError(
            f"{table.files[0]} has {listed(of_runs)}, but nothing says which time each row "
            f"forecasts. Add a column 'valid_time', or 'lead' in hours."
        )
    if not roles and not of_runs:
        notes.repair("Time", "no time column, so rows are numbered from 0")
    if roles and targets:
        table = _without_padding(table, [*roles.values(), *targets], notes)

    def read(roles: Roles) -> Times | None:
        if not roles:
            return None
        times = read_times(
            table, roles, options.dayfirst, options.timezone, day_one=options.day_one
        )
        if of_runs and times.wall.dtype.kind != "M":
            raise DataError(
                f"Runs need times, but {listed(roles.values())} holds plain numbers. Write them "
                "as in 2024-01-31 12:00."
            )
        notes.fact("Time", " + ".join(roles.values()) + (f" ({times.form})" if times.form else ""))
        if times.guess:
            notes.repair(None, times.guess)
        if times.invented:
            notes.repair(
                "Time", text := times.invented + " (day_one= overrides)" * (not options.day_one)
            )
            notes.inventions += [] if options.day_one else [text]
        return times

    # Beside a lead, the issue may take its time of day from any column; else only from its own.
    others = [name for name in table.columns if name not in issue] if roles else taken
    issued = read(issue_roles := find_roles(table, issue, others))
    leads = read_leads(table, lead) if lead and not (issued and roles) else None
    columns = list(dict.fromkeys([*issue_roles.values(), *of_runs, *roles.values()]))
    return Timeline(table, columns, read(roles), issued, leads)


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the distinct pairs of two keys."""
    codes, distinct = pd.factorize(second)
    return pd.factorize(pd.factorize(first)[0] * len(distinct) + codes)[0]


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
