"""What a `Series` says of its outages: rows not to learn from, and the capacity available."""

from dataclasses import replace

import numpy as np
import torch

from hybridtorch.data.messages import when
from hybridtorch.errors import DataError, HybridTorchWarning, SeriesError, report
from hybridtorch.frames import Series
from hybridtorch.frames.power_curve import PowerCurve
from hybridtorch.frames.series import padded
from hybridtorch.grouping import about
from hybridtorch.options import Options, capacity_of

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
            report(about(warning, series.name, f"Series {str(series.name)!r}"))
    if not marks.any():
        return series
    kept = np.where(marks, np.nan, series.y)
    # A series cannot start with a gap, so the first value that may be learnt from stands in.
    kept[0] = next(iter(y[~marks[: len(y)] & ~np.isnan(y)]), np.nan)
    return replace(series, y=kept)


def _column(series: Series, name: str, rows: int) -> np.ndarray:
    return padded([series.status[name][:rows]], np.nan, rows)[0]


def availability(
    series: Series, full: Full, rows: int, device: torch.device | str = "cpu"
) -> dict[str, torch.Tensor]:
    """Return the entries of `Raw.around` for the first rows: none, unless the capacity varies."""
    if full is None:
        return {}
    available = torch.from_numpy(_column(series, full[0], rows))[None].to(device)
    return {"available": available, "full": available.new_tensor([[full[1]]])}
