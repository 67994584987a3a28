"""One series as arrays, and the checks of its values."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hybridtorch.data.messages import when
from hybridtorch.errors import HybridTorchWarning, SeriesError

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


def too_short(name: Any, count: int, minimum: int, task: str = "to be fitted") -> SeriesError:
    """Return the error for a series with too few points."""
    return SeriesError(
        f"Series {str(name)!r} has {count} observed point{'s' * (count != 1)}, and the model needs "
        f"at least {minimum} {task}. Give it more history, or use a shorter horizon or fewer lags."
    )


def check_values(series: Series, names: Sequence[str], transform: str | None) -> None:
    """Refuse infinite values, and those that the transform cannot take. `names` are covariates."""
    table = np.column_stack([series.y, series.past, series.future[: len(series)]])
    if np.isinf(table).any():
        row, column = np.argwhere(np.isinf(table))[0]
        raise SeriesError(
            f"Series {str(series.name)!r} has {table[row, column]} in {['y', *names][column]!r} at "
            f"{when(series.ds[row])}. Correct it, or make it NaN to have it treated as a gap."
        )
    refused = series.y < 0 if transform == "sqrt" else series.y <= 0
    if transform and refused.any():
        row, kind = int(refused.argmax()), "non-negative" if transform == "sqrt" else "positive"
        raise SeriesError(
            f"Series {str(series.name)!r} is {series.y[row]:g} at {when(series.ds[row])}, and the "
            f"{transform} transform needs {kind} values. Leave it out, or add a constant to y."
        )


def check_covariates(series: Series, past: Sequence[str], future: Sequence[str]) -> None:
    """Refuse a training covariate without values, and warn of one that gives the target away."""
    table = np.column_stack([series.past, series.future[: len(series)]])
    for column, name in zip(table.T, [*past, *future], strict=True):
        if np.isnan(column).all():
            raise SeriesError(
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
