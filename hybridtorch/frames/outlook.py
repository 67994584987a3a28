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
from hybridtorch.frames.panel import as_frame, numbers
from hybridtorch.frames.series import Series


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
        if not names:
            raise DataError(
                "Future values were given, but the model has no future covariates. Leave them "
                "out, or fit a model with future=[...]."
            )
        if not isinstance(frame, pd.DataFrame) or frame.empty:
            raise DataError(f"future must be a frame with rows of 'ds' and {listed(names)}.")
        ordered = in_order(numbers(as_frame(frame), names), "error")[0]
        for name, rows in ordered.groupby("unique_id", observed=True):
            self.tables[str(name)] = rows.set_index("ds")[self.names]
        unnamed = "unique_id" not in [*frame.columns, *frame.index.names]
        self.common = len(self.tables) == 1 and (single or unnamed)

    def complete(self, series: Series, step: Step, horizon: int) -> Series:
        """Return the series with `future` filled to the end of the horizon."""
        stamps = step.after(series.ds[-1], horizon)
        values = np.full((horizon, len(self.names)), np.nan)
        own = series.future[len(series) :][:horizon]
        values[: len(own)] = own
        table = (
            next(iter(self.tables.values())) if self.common else self.tables.get(str(series.name))
        )
        if table is not None:
            if _kind(table.index) != _kind(stamps):
                raise DataError(
                    f"The future frame's times are {_kind(table.index)}, and those of series "
                    f"{str(series.name)!r} are {_kind(stamps)}. Give both the same kind."
                )
            values = table.reindex(stamps).to_numpy()
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            problem = (
                f"Series {str(series.name)!r} has no value of the future covariate "
                f"{self.names[column]!r} at {when(stamps[row])}. Supply {when(stamps[0])} to "
                f"{when(stamps[-1])}"
            )
            error = MissingFutureError(
                f"{problem}, as future= or as rows after the last observed target."
            )
            error.problem = problem
            raise error
        return replace(series, future=np.concatenate([series.future[: len(series)], values]))


def _kind(stamps: pd.Index) -> str:
    if not isinstance(stamps, pd.DatetimeIndex):
        return "plain numbers"
    return "without a time zone" if stamps.tz is None else "in a time zone"
