"""Check the ids and stamps of a frame, and sort it by series and time."""

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype

from hybridtorch.data import limits
from hybridtorch.data.grid.merging import is_number, merge_repeats
from hybridtorch.data.grid.step import firsts_of, split
from hybridtorch.data.messages import clipped, listed
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import RULES
from hybridtorch.errors import DataError, check_choice


def in_order(
    frame: pd.DataFrame, duplicates: str, target: str | None = None, notes: Notes | None = None
) -> tuple[pd.DataFrame, np.ndarray]:
    """Sort by series and time and merge repeats. Also return each row's series number."""
    check_choice("duplicates rule", duplicates, RULES)
    _check_columns(frame)
    frame = frame.reset_index(drop=True)
    frame["ds"] = stamps = _as_stamps(frame["ds"])
    codes, names = pd.factorize(frame["unique_id"], sort=True)
    codes = codes.astype(np.min_scalar_type(-len(names) - 1))  # small codes sort in one pass
    if (codes < 0).any():
        raise DataError(f"unique_id is empty in row {codes.argmin()}. Name its series or drop it.")
    if len(names) > limits.MAX_SERIES:
        raise DataError(
            f"The data hold {len(names):,} series, past the limit of {limits.MAX_SERIES:,}. "
            "Check that the series column is the right one, or split the panel."
        )
    ticks = split("elapsed", stamps)[0]
    if ((codes[1:] < codes[:-1]) | ((codes[1:] == codes[:-1]) & (ticks[1:] < ticks[:-1]))).any():
        is_timely = (ticks[1:] >= ticks[:-1]).all()
        order = np.argsort(codes, kind="stable") if is_timely else np.lexsort((ticks, codes))
        frame, codes, ticks = frame.take(order).set_axis(frame.index), codes[order], ticks[order]
    is_new = firsts_of(codes, ticks)
    if is_new.all():
        return frame, codes
    return merge_repeats(frame, is_new, duplicates, target, notes or Notes()), codes[is_new]


def _check_columns(frame: pd.DataFrame) -> None:
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()].unique()
        raise DataError(f"More than one column is named {listed(twice)}. Rename or drop one.")
    absent = [name for name in ("unique_id", "ds") if name not in frame.columns]
    if absent:
        raise DataError(
            f"The frame lacks {listed(absent)}; it has {listed(frame.columns) or 'no columns'}. "
            "Name the series column 'unique_id' and the time column 'ds'."
        )
    if not len(frame):
        raise DataError("The data have 0 points, and at least 2 are needed to tell the time step.")


def _as_stamps(column: pd.Series) -> pd.Index:
    if column.hasnans:
        raise DataError(f"ds is empty in row {column.isna().argmax()}. Give it a time or drop it.")
    if isinstance(column.dtype, pd.CategoricalDtype | pd.ArrowDtype) or column.dtype == object:
        column = pd.Series(column.tolist())
    if is_datetime64_any_dtype(column):
        return pd.DatetimeIndex(column)
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.DatetimeIndex(column.dt.to_timestamp())
    if is_number(column):
        wrong = ~((column % 1 == 0) & (column.abs() < 2**62))
    else:
        text = column.astype(str).str.strip()
        try:
            column_times = pd.to_datetime(text, format="ISO8601", errors="coerce")
        except ValueError:  # offsets that change with the season
            column_times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
            column_times = column_times.where(text.str.contains(r":.*(?:Z|[+-]\d\d:?\d*)$"))
        wrong = column_times.isna()
    if wrong.any():
        row = int(wrong.argmax())
        raise DataError(
            f"ds holds {clipped(column.iloc[row])!r} in row {row}. Use whole numbers, or datetimes "
            "or ISO text that all have a zone or all lack one; hybridtorch.read takes other forms."
        )
    if is_number(column):
        return pd.Index(column.to_numpy(dtype=np.int64))
    return pd.DatetimeIndex(column_times)
