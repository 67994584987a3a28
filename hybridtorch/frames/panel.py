"""A user's data, put on its time grid once."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data import Step, match_column, to_grid
from hybridtorch.data.messages import listed, when
from hybridtorch.errors import DataError
from hybridtorch.frames.series import FEWEST_POINTS, Series, too_short


@dataclass(frozen=True, repr=False, eq=False)
class Panel:
    """A frame with a row for every step of every series. It is taken wherever data is."""

    frame: pd.DataFrame
    step: Step

    @classmethod
    def of(cls, data: Any, columns: Sequence[str] = (), step: Step | None = None) -> "Panel":
        """Put `y` and the named columns on their grid, unless the data is a panel already."""
        if isinstance(data, Panel) and step in (None, data.step):
            return data
        frame = as_frame(data)
        if "y" not in frame:
            raise DataError(
                f"The frame has no column 'y'; it has {listed(frame.columns)}. Name the column to "
                "forecast 'y', or read the file with ht.read(path, target=...)."
            )
        frame = numbers(frame, ["y", *columns])
        if len(frame) == 0 or (step is None and len(frame) == frame["unique_id"].nunique()):
            name = frame["unique_id"].iloc[0] if len(frame) else "y"
            raise too_short(name, min(len(frame), 1), FEWEST_POINTS)
        return cls(*to_grid(frame, step=step))

    def series(self, past: Sequence[str] = (), future: Sequence[str] = ()) -> list[Series]:
        """Return each series, from its first observed value to its last."""
        frame, panel = numbers(self.frame, ["y", *past, *future]), []
        for name, rows in frame.groupby("unique_id", sort=False, observed=True):
            y = rows["y"].to_numpy()
            known = np.flatnonzero(~np.isnan(y))
            begin, end = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
            before, after = (rows[list(names)].to_numpy(float)[begin:] for names in (past, future))
            name = name.item() if isinstance(name, np.generic) else name
            stamps = pd.Index(rows["ds"])[begin:end]
            panel.append(Series(name, stamps, y[begin:end], before[: end - begin], after, begin))
        return panel


def as_frame(data: Any) -> pd.DataFrame:
    """Return a frame, a Series or a 1-D array as a frame with `unique_id` and `ds`."""
    if isinstance(data, Panel):
        return data.frame
    if not isinstance(data, pd.DataFrame | pd.Series):
        # Not `asarray`, which would uncover the values under a masked array's gaps.
        data = data.detach().cpu() if hasattr(data, "detach") else data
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
    for name in dict.fromkeys(names):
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
