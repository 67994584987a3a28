"""A frame of weather runs, laid on each series' own grid."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data import Step
from hybridtorch.data.messages import counted, listed, when
from hybridtorch.errors import ConfigError, DataError, SeriesError, did_you_mean
from hybridtorch.frames.columns import numbers
from hybridtorch.frames.series import OLDER_RUNS, Series, kind_of, ticks
from hybridtorch.options import Options

_LONGEST_RUN = 20_000


def is_runs(future: Any) -> bool:
    """Return whether a `future` argument holds weather runs, and not plain future values."""
    return isinstance(future, pd.DataFrame) and "issued" in [*future.columns, *future.index.names]


class Runs:
    """Checked rows of `issued`, `ds`, the variables, and `unique_id` unless they are shared."""

    def __init__(self, frame: Any, options: Options) -> None:
        self.names = names = options.runs
        self.circular, self.delay = options.circular, options.run_delay
        if not is_runs(frame) or frame.empty:
            raise DataError(
                f"The model reads {listed(names)} from weather runs. Give future= a frame with "
                "rows of 'issued', 'ds' and those columns."
            )
        if {"issued", "ds", "unique_id"} & set(frame.index.names):
            frame = frame.reset_index()
        self.shared = "unique_id" not in frame
        rows = numbers(frame.assign(unique_id="y") if self.shared else frame, names)
        rows["ds"], rows["issued"] = _times(frame["ds"]), _times(frame["issued"])
        self.kind = kind_of(pd.Index(rows["ds"]))
        if (issued := kind_of(pd.Index(rows["issued"]))) != self.kind:
            raise DataError(
                f"In the runs, the times of 'issued' are {issued}, and those of 'ds' are "
                f"{self.kind}. Give both the same kind."
            )
        by_series = _without_repeats(rows).groupby("unique_id", observed=True, sort=False)
        self.tables = {str(name): table for name, table in by_series}

    def attach(self, panel: list[Series], step: Step, known: Sequence[Any] = ()) -> list[Series]:
        """Return the series with their runs. `known` are other series that the runs may hold."""
        names = [str(series.name) for series in panel]
        if not self._serves_all(names):
            self._check_names(names, {*names, *map(str, known)})
        return [
            self._on_grid(table, series, step) if len(series) else series
            for series, table in zip(panel, self._tables_of(names), strict=True)
        ]

    def needed_by(self, panel: list[Series], step: Step) -> pd.DataFrame:
        """Return the rows that forecasts from these series, or from longer ones, can depend on."""
        kept: dict[str, pd.DataFrame] = {}
        for series, table in zip(panel, self._tables_of([str(s.name) for s in panel]), strict=True):
            run, arrived = self._arrivals(table, series, step)
            rows = table[run >= np.count_nonzero(arrived < 0) - OLDER_RUNS]
            owner = "" if self.shared else str(series.name)
            kept[owner] = max(kept.get(owner, rows), rows, key=len).assign(unique_id=owner)
        frame = pd.concat(kept.values(), ignore_index=True)
        return frame.drop(columns="unique_id") if self.shared else frame

    def _serves_all(self, names: list[str]) -> bool:
        # Data without a name is called "y".
        return self.shared or (
            len(names) == len(self.tables) == 1 and "y" in [*names, *self.tables]
        )

    def _tables_of(self, names: list[str]) -> list[pd.DataFrame]:
        first = next(iter(self.tables.values()))
        if self._serves_all(names):
            return [first] * len(names)
        return [self.tables.get(name, first[:0]) for name in names]

    def _check_names(self, names: list[str], known: set[str]) -> None:
        if unknown := [name for name in self.tables if name not in known]:
            raise DataError(
                f"The runs hold {counted(len(unknown), 'series')} that the data lacks: "
                f"{listed(unknown, 5)}. {did_you_mean(unknown[0], names)} Correct the names, or "
                "drop those rows."
            )

    def _arrivals(
        self, table: pd.DataFrame, series: Series, step: Step
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of each row's run, and the series' row at which each run arrives."""
        if kind_of(series.ds) != self.kind:
            raise DataError(
                f"The runs' times are {self.kind}, and those of series {str(series.name)!r} are "
                f"{kind_of(series.ds)}. Give both the same kind."
            )
        run, issued = pd.factorize(table["issued"])
        if isinstance(self.delay, int):
            arrived = series.rows_at(ticks(issued), step) + self.delay
        elif isinstance(issued, pd.DatetimeIndex):
            arrived = series.rows_at(ticks(issued + pd.Timedelta(self.delay)), step)
        else:
            raise ConfigError(
                f"ds holds plain numbers, so give run_delay in steps: {self.delay!r}."
            )
        return run, np.ceil(arrived)

    def _on_grid(self, table: pd.DataFrame, series: Series, step: Step) -> Series:
        run, arrived = self._arrivals(table, series, step)
        leads = series.rows_at(ticks(pd.Index(table["ds"])), step) - arrived[run]
        length = int(leads.max(initial=0)) + 1
        if length > _LONGEST_RUN:
            row = table.iloc[int(leads.argmax())]
            raise DataError(
                f"The run issued at {when(row['issued'])} has a row for {when(row['ds'])}, "
                f"{length:,} steps later. Correct that time, or drop the row."
            )
        columns = [
            _interpolated(table[name].to_numpy(), run, leads, length, name in self.circular)
            for name in self.names
        ]
        return replace(series, runs=np.stack(columns, -1)[None], arrived=arrived[None])


def newest(kept: pd.DataFrame, given: Any) -> Any:
    """Return kept runs together with newly given ones, whose rows replace their twins."""
    if not is_runs(given) or given.empty:
        return kept if given is None or is_runs(given) else given
    given = given.reset_index() if "issued" in given.index.names else given
    given = (
        given.assign(issued=_times(given["issued"]), ds=_times(given["ds"]))
        if "ds" in given
        else given
    )
    if absent := [name for name in kept if name not in given]:
        raise DataError(f"The new runs lack {listed(absent)}, which the fitted ones had. Add that.")
    if "unique_id" in given and "unique_id" not in kept:
        kept = kept.merge(given[["unique_id"]].drop_duplicates(), how="cross")
    kinds = [kind_of(pd.Index(each[name])) for each in (kept, given) for name in ("issued", "ds")]
    if len(set(kinds)) > 1:
        raise DataError(
            f"The fitted runs' times are {kinds[0]}, and those of the new ones are not. Give "
            "'issued' and 'ds' the same kind."
        )
    both = pd.concat([kept, given[list(kept)]], keys=[False, True])
    both = both.assign(issued=_times(both["issued"]), ds=_times(both["ds"]))
    keys = ["issued", "ds"]
    if "unique_id" in both:
        both, keys = both.astype({"unique_id": str}), [*keys, "unique_id"]
    is_new = both.index.get_level_values(0).to_numpy(bool)
    return both[is_new | ~both.duplicated(keys, keep="last")].reset_index(drop=True)


def check_runs(series: Series, names: Sequence[str]) -> None:
    """Refuse a training series whose runs hold no value of a variable."""
    for at, name in enumerate(names):
        if series.runs is None or not np.isfinite(series.runs[0, ..., at]).any():
            raise SeriesError(
                f"Series {str(series.name)!r} has no weather run with {name!r} to learn from. "
                f"Supply the runs issued from {when(series.ds[0])} to {when(series.ds[-1])}, each "
                "with times after its arrival."
            )


def _interpolated(
    values: np.ndarray, run: np.ndarray, leads: np.ndarray, length: int, circular: bool
) -> np.ndarray:
    """Return [runs, length]: each run at whole leads, with NaN outside it and in its holes."""
    result = np.full((run.max(initial=-1) + 1, length), np.nan)
    known = np.isfinite(values)
    if not known.any():
        return result
    values, run, leads = values[known], run[known], leads[known]
    # One axis for all the runs, with room between them.
    low = np.floor(min(leads.min(), 0))
    room = 2 * (length - low + 1)
    at, wanted = run * room + leads, np.arange(len(result))[:, None] * room + np.arange(length)
    gaps = np.where(np.diff(run) == 0, np.diff(leads), np.nan)
    # A run's step may grow with the lead. A gap that is longer than both beside it is a hole.
    beside = np.fmax(np.append(np.nan, gaps[:-1]), np.append(gaps[1:], np.nan))[: len(gaps)]
    bridged = np.append(np.isfinite(gaps) & ~(gaps > 1.5 * beside), False)
    before = np.searchsorted(at, wanted, "right") - 1
    inside = (before >= 0) & (bridged[before] | (at[before] == wanted))
    before = before[inside]
    after = np.minimum(before + 1, len(at) - 1)
    lead = np.broadcast_to(np.arange(length), result.shape)[inside]
    share = (lead - leads[before]) / np.where(bridged, np.append(gaps, 1), 1)[before]
    change = values[after] - values[before]
    result[inside] = values[before] + share * ((change + 180) % 360 - 180 if circular else change)
    return result


def _times(column: pd.Series) -> pd.Index:
    """Return a column of the runs as times or as whole numbers."""
    if column.hasnans:
        raise DataError(
            f"In the runs, {column.name!r} is empty in row {column.isna().argmax()}. Give it a "
            "time, or drop the row."
        )
    if isinstance(column.dtype, np.dtype | pd.DatetimeTZDtype) and column.dtype.kind in "iuM":
        return pd.Index(column)
    codes, distinct = pd.factorize(column)
    if all(isinstance(value, Real) and float(value).is_integer() for value in distinct):
        return pd.Index(np.asarray(distinct, np.int64)[codes])
    try:
        stamps = [pd.Timestamp(value) for value in distinct]
    except (ValueError, TypeError) as error:
        raise DataError(f"In the runs, {column.name!r} must hold times: {error}.") from None
    zoned = [stamp.tz is not None for stamp in stamps]
    if len(set(zoned)) > 1:
        raise DataError(
            f"In the runs, {column.name!r} mixes times with a time zone, such as "
            f"{when(stamps[zoned.index(True)])}, and without, such as "
            f"{when(stamps[zoned.index(False)])}. Give them all a zone."
        )
    return pd.to_datetime(stamps, utc=zoned[0])[codes]


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["unique_id", "issued", "ds"]
    repeated = rows.duplicated(keys)
    if repeated.any():
        row = rows[repeated].iloc[0]
        owner = "" if row["unique_id"] == "y" else f" for series {str(row['unique_id'])!r}"
        raise DataError(
            f"The runs repeat {counted(int(repeated.sum()), 'row')}. The first is for "
            f"{when(row['ds'])} in the run issued at {when(row['issued'])}{owner}. Keep one of "
            "each, or add a unique_id column if they are for different series."
        )
    return rows.sort_values(keys[1:], kind="stable")
