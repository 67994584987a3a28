"""The forms in which users give data, as a frame of plain columns."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data import match_column
from hybridtorch.data.messages import listed, when
from hybridtorch.errors import DataError


def as_frame(data: Any) -> pd.DataFrame:
    """Return a frame, a Series or a 1-D array as a frame with `unique_id` and `ds`."""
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
