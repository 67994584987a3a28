"""The values of future covariates over the horizon."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data import Step
from hybridtorch.data.grid import in_order
from hybridtorch.data.messages import listed, when
from hybridtorch.errors import DataError, MissingFutureError
from hybridtorch.frames.columns import as_frame, numbers
from hybridtorch.frames.runs import is_runs
from hybridtorch.frames.series import Series, kind_of, padded


class Outlook:
    """A frame of future covariates, matched to series by name and time.

    A frame without `unique_id`, or one series in it for one series to forecast, fits any name.
    """

    def __init__(self, frame: Any, names: Sequence[str], single: bool) -> None:
        self.names = list(names)
        self.tables: dict[str, pd.DataFrame] = {}
        self.common = False
        if frame is None:
            return
        if is_runs(frame):
            raise DataError(
                "future= holds weather runs, and the model was fitted on plain future values. Fit "
                "it with future=runs too, or give one row for each time, without 'issued'."
            )
        if not isinstance(frame, pd.DataFrame) or frame.empty:
            raise DataError(f"future must be a frame with rows of 'ds' and {listed(names)}.")
        ordered = in_order(numbers(as_frame(frame), names), "error")[0]
        for name, rows in ordered.groupby("unique_id", observed=True):
            self.tables[str(name)] = rows.set_index("ds")[self.names]
        unnamed = "unique_id" not in [*frame.columns, *frame.index.names]
        self.common = len(self.tables) == 1 and (single or unnamed)

    def added(self, series: Series, step: Step, horizon: int) -> Series:
        """Return the series with the frame's values where it has none, and after its last value."""
        table = (
            next(iter(self.tables.values())) if self.common else self.tables.get(str(series.name))
        )
        if table is None or not len(series):
            return series
        if kind_of(table.index) != kind_of(series.ds):
            raise DataError(
                f"The future frame's times are {kind_of(table.index)}, and those of series "
                f"{str(series.name)!r} are {kind_of(series.ds)}. Give both the same kind."
            )
        [values] = padded([series.future], np.nan, len(series.future) + horizon)
        given = table.reindex(series.stamps(len(values), step)).to_numpy()
        own = np.isfinite(values) & (np.arange(len(values)) < len(series))[:, None]
        return replace(series, future=np.where(own, values, given))


def require_outlook(series: Series, names: Sequence[str], step: Step, horizon: int) -> None:
    """Refuse a series whose future covariates do not reach the end of the horizon."""
    stamps = step.after(series.ds[-1], horizon)
    [values] = padded([series.future[len(series) :][:horizon]], np.nan, horizon)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        problem = (
            f"Series {str(series.name)!r} has no value of the future covariate "
            f"{names[column]!r} at {when(stamps[row])}. Supply {when(stamps[0])} to "
            f"{when(stamps[-1])}"
        )
        error = MissingFutureError(
            f"{problem}, as future= or as rows after the last observed target."
        )
        error.problem = problem
        raise error
