"""Give sorted series a row for every step, or say which stamps keep them from having one."""

import numpy as np
import pandas as pd

from hybridtorch.data import limits
from hybridtorch.data.grid.step import Step, firsts_of, infer_step, join, off_grid, split
from hybridtorch.data.messages import clipped, counted, option, when
from hybridtorch.data.notes import Notes
from hybridtorch.errors import DataError


def fill(
    frame: pd.DataFrame, codes: np.ndarray, step: Step | None, notes: Notes
) -> tuple[pd.DataFrame, Step]:
    """Return the frame with its gaps as empty rows, and its step. `codes` numbers the series."""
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

    firsts = np.flatnonzero(firsts_of(codes))
    lasts = np.append(firsts[1:], len(codes)) - 1
    lengths = (ticks[lasts] - ticks[firsts]) // step.count + 1
    total = int(lengths.sum(dtype=float))
    _check_size(frame, step, ticks, codes, total)
    if total == len(frame):
        return frame, step

    starts = np.cumsum(lengths) - lengths
    first_of = np.repeat(firsts, lengths)
    steps_in = np.arange(total) - np.repeat(starts, lengths)
    full = frame.set_axis(starts[codes] + (ticks - ticks[firsts][codes]) // step.count)
    full = full.drop(columns=["unique_id", "ds"]).reindex(pd.RangeIndex(total))
    full["unique_id"] = frame["unique_id"].array.take(first_of)
    full["ds"] = join(step.kind, ticks[first_of] + steps_in * step.count, phase[first_of], stamps)
    notes.repair("Gaps", f"{counted(total - len(frame), 'absent stamp')} added as empty")
    return full[list(frame.columns)], step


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
