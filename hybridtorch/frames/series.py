"""One series as arrays, and the checks of its values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hybridtorch.data import Step
from hybridtorch.data.messages import when
from hybridtorch.errors import SeriesError, warn

FEWEST_POINTS = 10
OLDER_RUNS = 20
"""How many runs from before its first row a forecast may depend on."""


@dataclass(frozen=True, repr=False)
class Series:
    """One series on its grid, from its first observed value to its last.

    Attributes:
        ds, y: [T].
        past: [T, P].
        future: [T + any, F], with the rows that followed the last observed value.
        skipped: how many rows without a value came first.
        trailing: how many came last.
        runs, arrived: [sites, I, L, V] and [sites, I], the weather runs of the series and of its
            neighbours, and the rows at which they arrived. Entry l is for l steps after that.
        neighbours, neighbours_future: [T, K] and [T + any, K', F], their values and covariates.
        past_after: [any, P], the past covariates in the rows that followed the last observed value.
        neighbour_names: the K names, and the K' names.
        status: [T + any] by name, the columns that tell of outages.
    """

    name: Any
    ds: pd.Index
    y: np.ndarray
    past: np.ndarray
    future: np.ndarray
    skipped: int = 0
    trailing: int = 0
    runs: np.ndarray | None = None
    arrived: np.ndarray | None = None
    neighbours: np.ndarray | None = None
    neighbours_future: np.ndarray | None = None
    neighbour_names: list[list[str]] | None = None
    past_after: np.ndarray | None = None
    status: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def count(self) -> int:
        """The number of observed values."""
        return int(np.count_nonzero(~np.isnan(self.y)))

    def head(self, length: int, horizon: int) -> Self:
        """Return what is known at the origin `length` - 1."""
        return replace(
            self,
            ds=self.ds[:length],
            y=self.y[:length],
            past=self.past[:length],
            past_after=None,
            future=self.future[: length + horizon],
            status={name: x[: length + horizon] for name, x in self.status.items()},
            trailing=self.trailing if length >= len(self) else 0,
            **self._around(0, length, horizon),
        )

    def tail(self, length: int) -> Self:
        """Return the last `length` points, with any gap in the first row filled from before."""
        begin = max(len(self) - length, 0)

        def cut(values: np.ndarray) -> np.ndarray:
            rest = values[begin:].copy()
            if rest.size and np.isnan(rest[0]).any():
                rest[:1] = pd.DataFrame(values[: begin + 1]).ffill().to_numpy()[-1]
            return rest

        return replace(
            self,
            ds=self.ds[begin:],
            y=cut(self.y),
            past=cut(self.past),
            future=cut(self.future),
            status={name: cut(x) for name, x in self.status.items()},
            **self._around(begin, None, 0),
        )

    def _around(self, begin: int, end: int | None, horizon: int) -> dict[str, Any]:
        """Return the runs and the neighbours' columns that the rows `begin` to `end` can use."""
        result = {}
        if self.neighbours is not None and self.neighbours_future is not None:
            result["neighbours"] = self.neighbours[begin:end]
            last = None if end is None else end + horizon
            result["neighbours_future"] = self.neighbours_future[begin:last]
        if self.runs is not None and self.arrived is not None:
            known = self.arrived < (np.inf if end is None else end)
            first = max(int((self.arrived < begin).sum(1).min()) - OLDER_RUNS, 0)
            kept = np.s_[:, first : int(known.sum(1).max())]
            result["runs"] = np.where(known[kept][..., None, None], self.runs[kept], np.nan)
            result["arrived"] = np.where(known, self.arrived - begin, np.inf)[kept]
        return result

    def through(self, row: int, step: Step) -> Self:
        """Return the series with blank rows after its last value, so that it has this row."""
        extra = row + 1 - len(self)
        if extra <= 0:
            return self

        def longer(values: np.ndarray) -> np.ndarray:
            return padded([values], np.nan, row + 1)[0]

        past = self.past if self.past_after is None else np.vstack([self.past, self.past_after])
        return replace(
            self,
            ds=self.stamps(row + 1, step),
            trailing=max(self.trailing - extra, 0),
            y=longer(self.y),
            past=longer(past[: row + 1]),
            past_after=None if self.past_after is None else past[row + 1 :],
            future=longer(self.future),
            status={name: longer(values) for name, values in self.status.items()},
        )

    def stamps(self, length: int, step: Step) -> pd.Index:
        """Return the first `length` stamps of the series' grid, which goes on past its end."""
        if length <= len(self):
            return self.ds[:length]
        return self.ds.append(step.after(self.ds[-1], length - len(self)))

    def rows_at(self, times: np.ndarray, step: Step) -> np.ndarray:
        """Return the fractional rows of times, as `ticks`, within the series or beyond it."""
        grid = ticks(self.stamps(len(self) + 1, step))
        if step.kind not in ("elapsed", "integer"):  # uneven steps must be counted one by one
            beyond = int((times.max(initial=grid[-1]) - grid[-1]) // (grid[-1] - grid[-2]))
            grid = ticks(self.stamps(len(self) + 1 + min(3 * beyond + 3, 50_000), step))
        row = (np.searchsorted(grid, times, "right") - 1).clip(0, len(grid) - 2)
        return row + (times - grid[row]) / (grid[row + 1] - grid[row])

    def seconds(self, row: int) -> float:
        """Return a row's Unix time, naive stamps counting as UTC, or its integer stamp."""
        stamp = self.ds[row]
        if isinstance(stamp, pd.Timestamp):
            whole, part = divmod(
                int(stamp.to_datetime64().astype("M8[us]").astype(np.int64)), 10**6
            )
            return whole + part / 10**6 if part else whole
        return int(stamp)


def ticks(stamps: pd.Index) -> np.ndarray:
    """Return times as Unix microseconds, and plain numbers as they are."""
    timed = isinstance(stamps, pd.DatetimeIndex)
    return stamps.as_unit("us").asi8 if timed else stamps.to_numpy(np.int64)


def kind_of(stamps: pd.Index) -> str:
    """Say, for a message, which of the three kinds of stamps these are."""
    if not isinstance(stamps, pd.DatetimeIndex):
        return "plain numbers"
    return "without a time zone" if stamps.tz is None else "in a time zone"


def padded(arrays: Sequence[np.ndarray], fill: float, least: int = 0) -> np.ndarray:
    """Stack arrays of unequal shapes, with at least `least` entries along their first axis."""
    rows, *rest = np.max([each.shape for each in arrays], 0)
    result = np.full((len(arrays), max(rows, least), *rest), fill)
    for target, values in zip(result, arrays, strict=True):
        target[tuple(map(slice, values.shape))] = values
    return result


def too_short(name: Any, count: int, minimum: int, task: str = "to be fitted") -> SeriesError:
    """Return the error for a series with too few points."""
    return SeriesError(
        f"Series {str(name)!r} has {count} observed point{'s' * (count != 1)}, and the model needs "
        f"at least {minimum} {task}. Give it more history, or use a shorter horizon or fewer lags."
    )


def check_values(series: Series, names: Sequence[str], transform: str | None) -> None:
    """Refuse infinite values, and those that the transform cannot take. `names` are covariates."""
    table = np.column_stack([series.y, series.past, series.future[: len(series)]])
    if np.isinf(table).any():
        row, column = np.argwhere(np.isinf(table))[0]
        raise SeriesError(
            f"Series {str(series.name)!r} has {table[row, column]} in {['y', *names][column]!r} at "
            f"{when(series.ds[row])}. Correct it, or make it NaN to have it treated as a gap."
        )
    refused = series.y < 0 if transform == "sqrt" else series.y <= 0
    if transform and refused.any():
        row, kind = int(refused.argmax()), "non-negative" if transform == "sqrt" else "positive"
        raise SeriesError(
            f"Series {str(series.name)!r} is {series.y[row]:g} at {when(series.ds[row])}, and the "
            f"{transform} transform needs {kind} values. Leave it out, or add a constant to y."
        )


def check_covariates(series: Series, past: Sequence[str], future: Sequence[str]) -> None:
    """Refuse a training covariate without values, and warn of one that gives the target away."""
    table = np.column_stack([series.past, series.future[: len(series)]])
    for column, name in zip(table.T, [*past, *future], strict=True):
        if np.isnan(column).all():
            raise SeriesError(
                f"Series {str(series.name)!r} has no values of {name!r} to learn from. Supply "
                "them, or leave that covariate out."
            )
        same = np.array_equal(column, series.y, equal_nan=True) and np.nanstd(column) > 0
        if name in future and same:
            warn(
                f"The future covariate {name!r} equals the target, so the forecasts see their own "
                "answers. Name it as a past covariate instead."
            )
