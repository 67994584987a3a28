"""Users' frames as one array per series, and back."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
import torch

from hybridtorch.data import Step, match_column, to_grid
from hybridtorch.data.messages import listed, when
from hybridtorch.errors import DataError, HybridTorchWarning

FEWEST_POINTS = 10


@dataclass(frozen=True, repr=False)
class Series:
    """One series on its grid, from its first observed value to its last.

    Attributes:
        ds, y: [T].
        past: [T, P].
        future: [T + any, F], with the rows that followed the last observed value.
        skipped: how many rows without a value came first.
    """

    name: Any
    ds: pd.Index
    y: np.ndarray
    past: np.ndarray
    future: np.ndarray
    skipped: int = 0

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
            future=self.future[: length + horizon],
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
            self, ds=self.ds[begin:], y=cut(self.y), past=cut(self.past), future=cut(self.future)
        )

    def seconds(self, row: int) -> float:
        """Return a row's Unix time, naive stamps counting as UTC, or its integer stamp."""
        stamp = self.ds[row]
        if isinstance(stamp, pd.Timestamp):
            whole, part = divmod(
                int(stamp.to_datetime64().astype("M8[us]").astype(np.int64)), 10**6
            )
            return whole + part / 10**6 if part else whole
        return int(stamp)


def as_frame(data: Any) -> pd.DataFrame:
    """Return a frame, a Series or a 1-D array as a frame with `unique_id` and `ds`."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        # Not `asarray`, which would uncover the values under a masked array's gaps.
        data = data.detach().cpu() if isinstance(data, torch.Tensor) else data
        values = np.asanyarray(data, dtype=object if isinstance(data, list | tuple) else None)
        if values.ndim != 1:
            hint = " Read a file with ht.read first." if isinstance(data, str | PathLike) else ""
            raise DataError(
                "The data must be a frame with the columns unique_id, ds and y, a pandas Series or "
                f"a 1-D array, not a {type(data).__name__} of shape {list(values.shape)}.{hint}"
            )
        data = pd.Series(values)
    if isinstance(data, pd.Series) and data.index.nlevels > 1:
        data = data.to_frame("y")
    if isinstance(data, pd.Series):
        name = "y" if data.name is None else str(data.name)
        return pd.DataFrame({"unique_id": name, "ds": data.index, "y": data.array})
    frame = data.reset_index() if {"unique_id", "ds"} & set(data.index.names) else data
    if "ds" not in frame and isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.assign(ds=frame.index)
    return frame if "unique_id" in frame else frame.assign(unique_id="y")


def numbers(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return `unique_id`, `ds` and the named columns as floats."""
    if "ds" not in frame or frame.columns.has_duplicates:
        raise DataError(
            f"The frame needs one time column named 'ds', and no name twice; it has "
            f"{listed(frame.columns)}. Rename its columns, or read the file with ht.read."
        )
    result = frame[["unique_id", "ds"]].reset_index(drop=True)
    by_text = {str(column): column for column in frame.columns}
    for name in names:
        column = frame[by_text[match_column(name, by_text)]].reset_index(drop=True)
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = np.isnan(values) & column.notna().to_numpy()
        if wrong.any() or column.dtype.kind in "mM":
            row = int(wrong.argmax())
            raise DataError(
                f"Column {name!r} holds {column[row]!r} at {when(result['ds'][row])} of series "
                f"{str(result['unique_id'][row])!r}. It must hold numbers, with NaN for a gap."
            )
        result[name] = values
    return result


def split_panel(
    data: Any, past: Sequence[str] = (), future: Sequence[str] = (), step: Step | None = None
) -> tuple[list[Series], Step]:
    """Put every series of the data on its grid."""
    frame = as_frame(data)
    if "y" not in frame:
        raise DataError(
            f"The frame has no column 'y'; it has {listed(frame.columns)}. Name the column to "
            "forecast 'y', or read the file with ht.read(path, target=...)."
        )
    frame = numbers(frame, list(dict.fromkeys(["y", *past, *future])))
    if len(frame) == 0 or (step is None and len(frame) == frame["unique_id"].nunique()):
        name = frame["unique_id"].iloc[0] if len(frame) else "y"
        raise too_short(name, min(len(frame), 1), FEWEST_POINTS)
    frame, step = to_grid(frame, step=step)
    panel = []
    for name, rows in frame.groupby("unique_id", sort=False, observed=True):
        y = rows["y"].to_numpy()
        known = np.flatnonzero(~np.isnan(y))
        begin, end = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
        before, after = (rows[list(names)].to_numpy(float)[begin:] for names in (past, future))
        name = name.item() if isinstance(name, np.generic) else name
        stamps = pd.Index(rows["ds"])[begin:end]
        panel.append(Series(name, stamps, y[begin:end], before[: end - begin], after, begin))
    return panel, step


def too_short(name: Any, count: int, minimum: int, task: str = "to be fitted") -> DataError:
    """Return the error for a series with too few points."""
    return DataError(
        f"Series {str(name)!r} has {count} observed point{'s' * (count != 1)}, and the model needs "
        f"at least {minimum} {task}. Give it more history, or use a shorter horizon or fewer lags."
    )


def check_values(series: Series, names: Sequence[str], transform: str | None) -> None:
    """Refuse infinite values, and those that the transform cannot take. `names` are covariates."""
    table = np.column_stack([series.y, series.past, series.future[: len(series)]])
    if np.isinf(table).any():
        row, column = np.argwhere(np.isinf(table))[0]
        raise DataError(
            f"Series {str(series.name)!r} has {table[row, column]} in {['y', *names][column]!r} at "
            f"{when(series.ds[row])}. Correct it, or make it NaN to have it treated as a gap."
        )
    refused = series.y < 0 if transform == "sqrt" else series.y <= 0
    if transform and refused.any():
        row, kind = int(refused.argmax()), "non-negative" if transform == "sqrt" else "positive"
        raise DataError(
            f"Series {str(series.name)!r} is {series.y[row]:g} at {when(series.ds[row])}, and the "
            f"{transform} transform needs {kind} values. Leave it out, or add a constant to y."
        )


def check_covariates(series: Series, past: Sequence[str], future: Sequence[str]) -> None:
    """Refuse a training covariate without values, and warn of one that gives the target away."""
    table = np.column_stack([series.past, series.future[: len(series)]])
    for column, name in zip(table.T, [*past, *future], strict=True):
        if np.isnan(column).all():
            raise DataError(
                f"Series {str(series.name)!r} has no values of {name!r} to learn from. Supply "
                "them, or leave that covariate out."
            )
        same = np.array_equal(column, series.y, equal_nan=True) and np.nanstd(column) > 0
        if name in future and same:
            warnings.warn(
                f"The future covariate {name!r} equals the target, so the forecasts see their own "
                "answers. Name it as a past covariate instead.",
                HybridTorchWarning,
                stacklevel=2,
            )
