"""Put series on a full, regular time grid."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_datetime64_any_dtype

from hybridtorch.data import limits
from hybridtorch.data.averaging import is_number
from hybridtorch.data.messages import clipped, counted, listed, option, when
from hybridtorch.data.repeats import RULES, Repeats, merge_repeats
from hybridtorch.data.spacing import infer_step, off_grid
from hybridtorch.data.step import Step, join, split
from hybridtorch.errors import DataError, check_choice

__all__ = ["Step", "to_grid"]


@dataclass(frozen=True)
class Placed:
    """A frame on its grid, and what it took to put it there."""

    frame: pd.DataFrame
    step: Step
    repeats: Repeats
    added: int


def to_grid(
    frame: pd.DataFrame, *, step: Step | None = None, duplicates: str = "error"
) -> tuple[pd.DataFrame, Step]:
    """Sort a frame by series and time, and give each series a row for every step.

    Each series runs from its own first stamp to its own last. Gaps become rows of NaN, and
    equal repeats are merged. The frame that was passed is left as it is.

    Args:
        frame: Columns `unique_id` and `ds`, and any others, in any row order. `ds` holds
            datetimes, dates, periods, ISO text or integers.
        step: The step that the data must have. By default it is inferred from all series.
        duplicates: What to do where rows with one stamp hold different numbers: `error`,
            `first`, `last`, `mean`, or `drop`, which leaves a gap.

    Raises:
        DataError: For conflicting repeats, stamps off the grid, another step than the one
            given, or data past the limits.
    """
    placed = place(frame, step=step, duplicates=duplicates)
    return placed.frame, placed.step


def place(
    frame: pd.DataFrame,
    *,
    step: Step | None = None,
    duplicates: str = "error",
    target: str | None = None,
) -> Placed:
    """Do the work of `to_grid`. For `target`, see `merge_repeats`."""
    frame, codes, repeats = in_order(frame, duplicates, target)
    stamps = pd.Index(frame["ds"])
    if step is None:
        step = infer_step(stamps, codes)
        if step is None:
            raise DataError(
                f"Series {_series(frame, 0)} has 1 point, and at least 2 are needed to tell "
                "the time step. Supply more history."
            )
    else:
        _check_step(step, stamps, codes)
    ticks, phase = split(step.kind, stamps)
    stray = off_grid(ticks, phase, step.count, codes)
    stray[1:] |= (ticks[1:] <= ticks[:-1]) & (codes[1:] == codes[:-1])
    if stray.any():
        row = int(stray.argmax())
        raise DataError(
            f"Series {_series(frame, row)} has a stamp at {when(stamps[row])}, off its grid of "
            f"{step} ({counted(int(stray.sum()), 'such stamp')} in all). Correct the times, or "
            f"average onto a regular step by reading with {option('resample', _suggest(step))}."
        )

    firsts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
    lasts = np.append(firsts[1:], len(codes)) - 1
    lengths = (ticks[lasts] - ticks[firsts]) // step.count + 1
    total = int(lengths.sum(dtype=float))
    _check_size(frame, step, ticks, codes, total)
    if total == len(frame):
        return Placed(frame, step, repeats, 0)

    starts = np.cumsum(lengths) - lengths
    first_of = np.repeat(firsts, lengths)
    steps_in = np.arange(total) - np.repeat(starts, lengths)
    full = frame.set_axis(starts[codes] + (ticks - ticks[firsts][codes]) // step.count)
    full = full.drop(columns=["unique_id", "ds"]).reindex(pd.RangeIndex(total))
    full["unique_id"] = frame["unique_id"].array.take(first_of)
    full["ds"] = join(step.kind, ticks[first_of] + steps_in * step.count, phase[first_of], stamps)
    return Placed(full[list(frame.columns)], step, repeats, total - len(frame))


def in_order(
    frame: pd.DataFrame, duplicates: str, target: str | None = None
) -> tuple[pd.DataFrame, np.ndarray, Repeats]:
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
        columns = {name: _taken(column, order) for name, column in frame.items()}
        frame, codes = pd.DataFrame(columns, copy=False), np.sort(codes, kind="stable")
        ticks = split("elapsed", pd.Index(frame["ds"]))[0]
    is_new = np.append(True, (codes[1:] != codes[:-1]) | (ticks[1:] != ticks[:-1]))
    if is_new.all():
        return frame, codes, Repeats()
    frame, repeats = merge_repeats(frame, is_new, duplicates, target)
    return frame, codes[is_new], repeats


def _taken(column: pd.Series, order: np.ndarray) -> pd.Series:
    is_plain = isinstance(column.dtype, np.dtype)
    values = column.to_numpy()[order] if is_plain else column.array.take(order)
    return pd.Series(values, dtype=column.dtype, copy=False)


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
        is_text = infer_dtype(column) == "string"
        text = column.str.strip() if is_text else column.map(_as_iso)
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


def _as_iso(value: object) -> str:
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def _check_step(step: Step, stamps: pd.Index, codes: np.ndarray) -> None:
    if (step.kind == "integer") == isinstance(stamps, pd.DatetimeIndex):
        held, needed = ("times", "integers") if step.kind == "integer" else ("integers", "times")
        raise DataError(f"ds holds {held}, but a step of {step} needs {needed}. Convert ds.")
    ticks, phase = split(step.kind, stamps)
    distances = np.diff(ticks)[codes[1:] == codes[:-1]]
    is_coarser = len(distances) >= 3 and distances.min() > step.count
    if not is_coarser and not off_grid(ticks, phase, step.count, codes).any():
        return
    own = infer_step(stamps, codes)
    if own is not None and own != step:
        is_finer = (own.seconds or 0) < 0.9 * (step.seconds or 0)
        remedy = f", or read them with {option('resample', _suggest(step))}" if is_finer else ""
        raise DataError(
            f"The data have a step of {own}, but {step} is needed. Supply data at that "
            f"step{remedy}."
        )


def _check_size(
    frame: pd.DataFrame, step: Step, ticks: np.ndarray, codes: np.ndarray, total: int
) -> None:
    rows = len(frame)
    most = min(limits.MAX_GRID_POINTS, limits.MAX_CELLS // frame.shape[1])
    problem = f"is past the limit of {most:,}" if total > most else ""
    advice = "Use fewer series or columns, a shorter span or a coarser step."
    if total > rows:
        gaps = np.where(codes[1:] == codes[:-1], np.diff(ticks) // step.count, 0)
        row = int(gaps.argmax())
        members = np.flatnonzero(codes == codes[row])
        span = (ticks[members[-1]] - ticks[members[0]]) // step.count
        beyond = min(row + 1 - members[0], members[-1] - row)
        is_long = gaps[row] > max(span / 2, 1000, 300 * 86_400 / (step.seconds or 1))
        is_sparse = total > max(limits.SPARSE_GRID_POINTS, limits.MAX_POINTS_PER_ROW * rows)
        if is_sparse or (is_long and beyond <= 3):
            problem = problem or f"would be mostly empty, with {rows:,} rows of data"
            advice = (
                f"Series {_series(frame, row)} jumps from {when(frame['ds'].iloc[row])} to "
                f"{when(frame['ds'].iloc[row + 1])}: correct a mistyped stamp, or keep only the "
                "rows on one side of the jump."
            )
    if problem:
        raise DataError(f"A grid of {total:,} points at {step} {problem}. {advice}")


def _series(frame: pd.DataFrame, row: int) -> str:
    return repr(clipped(frame["unique_id"].iloc[row]))


def _suggest(step: Step) -> str:
    """Return the `resample` rule nearest to a step."""
    seconds = step.seconds or 3600
    if seconds >= 27 * 86_400:
        return f"{round(seconds / 2_629_746)}MS"
    for unit, size in (("D", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 0.95 * size and abs(seconds / size - round(seconds / size)) < 0.05:
            return f"{round(seconds / size)}{unit}"
    return f"{max(1, round(seconds))}s"
