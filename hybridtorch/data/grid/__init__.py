"""Stage 4: from rows in any order to series on a full, regular time grid."""

import pandas as pd

from hybridtorch.data.grid.filling import fill
from hybridtorch.data.grid.leads import check_leads
from hybridtorch.data.grid.ordering import in_order
from hybridtorch.data.grid.resampling import resample, step_of
from hybridtorch.data.grid.step import Step, infer_step
from hybridtorch.data.interchange import any_frame_as_typed
from hybridtorch.data.messages import when
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options

__all__ = ["Step", "check_leads", "in_order", "place", "sort_runs", "to_grid"]


def place(
    frame: pd.DataFrame, target: str, options: Options, notes: Notes, known: Step | None
) -> tuple[pd.DataFrame, Step]:
    """Put the rows of a file on their grid. `target` is the name that `y` had there."""
    step = None if options.resample is None else step_of(options.resample)
    frame, codes = in_order(frame, options.duplicates, target, notes)
    if step is not None:
        frame, codes, step = resample(frame, codes, step, target, notes)
    return fill(frame, codes, step or known, notes)


def sort_runs(frame: pd.DataFrame, options: Options, notes: Notes) -> pd.DataFrame:
    """Sort weather runs and merge their repeats. Each run keeps its own times, gaps and all."""
    check_leads(frame)
    groups = frame.groupby(["unique_id", "issued"], observed=True)
    runs = groups.size().index.to_frame(index=False)
    labels = [f"{name}, issued {when(issued)}" for name, issued in runs.itertuples(index=False)]
    ids = pd.Categorical.from_codes(groups.ngroup(), labels)
    rows, codes = in_order(frame.assign(unique_id=ids), options.duplicates, "", notes)
    if options.resample is not None:
        step, own = step_of(options.resample), infer_step(pd.Index(rows["ds"]), codes)
        if own is not None and (own.seconds or 0) < (step.seconds or 0):
            rows, codes, _ = resample(rows, codes, step, "", notes)
    return rows.assign(unique_id=runs["unique_id"].array.take(codes))


@any_frame_as_typed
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
