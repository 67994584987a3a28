"""Stage 4: from rows in any order to series on a full, regular time grid."""

import pandas as pd

from hybridtorch.data.grid.filling import fill
from hybridtorch.data.grid.ordering import in_order
from hybridtorch.data.grid.resampling import resample, step_of
from hybridtorch.data.grid.step import Step
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options

__all__ = ["Step", "in_order", "place", "to_grid"]


def place(
    frame: pd.DataFrame, target: str, options: Options, notes: Notes
) -> tuple[pd.DataFrame, Step]:
    """Put the rows of a file on their grid. `target` is the name that `y` had there."""
    step = None if options.resample is None else step_of(options.resample)
    frame, codes = in_order(frame, options.duplicates, target, notes)
    if step is not None:
        frame, codes, step = resample(frame, codes, step, target, notes)
    return fill(frame, codes, step, notes)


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
    return fill(*in_order(frame, duplicates), step, Notes())
