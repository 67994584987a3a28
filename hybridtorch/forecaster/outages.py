"""What a `Series` says of its outages: rows not to learn from, and the capacity available."""

import warnings
from dataclasses import replace

import numpy as np
import torch

from hybridtorch.data.messages import when
from hybridtorch.errors import DataError, HybridTorchWarning, SeriesError
from hybridtorch.frames import Series
from hybridtorch.frames.power_curve import PowerCurve
from hybridtorch.frames.series import padded
from hybridtorch.grouping import about
from hybridtorch.options import Options, capacity_of
from hybridtorch.pipeline import availability

Full = tuple[str, float] | None
"""The column of available capacity, and the capacity that the model forecasts for."""


def full_of(options: Options, head: Series) -> Full:
    """Return `capacity`, or else the most that was available in the training rows."""
    if options.available is None:
        return None
    most = np.nanmax(head.status[options.available][: len(head)], initial=0.0)
    return options.available, capacity_of(options.capacity, head.name) or float(most) or 1.0


def check_available(options: Options, series: Series) -> None:
    """Refuse a column that cannot be a capacity in the units of y."""
    if options.available is None:
        return
    values, name = series.status[options.available], f"Series {str(series.name)!r}"
    wrong = (values < 0) | np.isinf(values)
    if wrong.any():
        raise SeriesError(
            f"{name} has {values[wrong][0]:g} in {options.available!r}. An available capacity is "
            "0 or more; leave it blank where it has not changed."
        )
    known = values[: len(series)]
    above = series.y[: len(known)] > 1.2 * known + 0.02 * np.nanmax(values, initial=0.0)
    if np.isnan(values).all() or above.sum() > np.isfinite(known).sum() / 4:
        example = f" y is above it at {when(series.ds[above.argmax()])}." * bool(above.any())
        raise SeriesError(
            f"{name}: {options.available!r} must hold the available capacity in the units of y, "
            f"not as a share or a count of turbines.{example}"
        )


def at_full_capacity(series: Series, full: Full) -> Series:
    """Return the series as it would be with the whole plant running."""
    if full is None or not len(series):
        return series
    capacity, most = available(series, full, len(series))
    y = availability.at_full_capacity(torch.from_numpy(series.y.copy())[None], capacity, most)
    return replace(series, y=y[0].numpy())


def at_available_capacity(
    values: np.ndarray, series: Series, origins: np.ndarray, full: Full
) -> np.ndarray:
    """Scale the forecasts [origins, H, K] of the whole plant to what is available."""
    if full is None:
        return values
    capacity, most = available(series, full, len(series) + values.shape[1])
    ahead = capacity[0, origins[:, None] + np.arange(1, values.shape[1] + 1)]
    return availability.at_available_capacity(torch.from_numpy(values), ahead, most).numpy()


def without_excluded(options: Options, series: Series, end: int) -> Series:
    """Return the series with gaps in the rows before `end` that are not to be learnt from."""
    y, marks = series.y[: max(end, 0)], np.zeros(len(series), bool)
    if options.exclude:
        marks[: len(y)] = np.nan_to_num(_column(series, options.exclude, len(y))) != 0
    if options.exclude_below_curve:
        speed = _column(series, options.exclude_below_curve, len(y))
        try:
            marks[: len(y)] |= PowerCurve.of(speed, y).below(speed, y)
        except DataError as error:
            warning = HybridTorchWarning(f"No row is excluded by the power curve. {error}")
            warnings.warn(about(warning, series.name, f"Series {str(series.name)!r}"), stacklevel=2)
    if not marks.any():
        return series
    kept = np.where(marks, np.nan, series.y)
    # A series cannot start with a gap, so the first value that may be learnt from stands in.
    kept[0] = next(iter(y[~marks[: len(y)] & ~np.isnan(y)]), np.nan)
    return replace(series, y=kept)


def _column(series: Series, name: str, rows: int) -> np.ndarray:
    return padded([series.status[name][:rows]], np.nan, rows)[0]


def available(series: Series, full: tuple[str, float], rows: int) -> tuple[torch.Tensor, ...]:
    """Return the capacity [1, rows] in force at the first rows, and the full one [1, 1]."""
    most = torch.tensor([[full[1]]], dtype=torch.float64, device="cpu")
    return availability.in_force(torch.from_numpy(_column(series, full[0], rows))[None], most), most
