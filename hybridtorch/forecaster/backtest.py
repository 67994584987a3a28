"""Forecasts from every origin of a test span."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import count
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.core.progress import track
from hybridtorch.errors import ConfigError, DataError, HybridTorchError, check_count
from hybridtorch.forecaster.fitted import Fitted
from hybridtorch.forecaster.fitter import Fitter
from hybridtorch.forecaster.series import FEWEST_POINTS, Series, too_short
from hybridtorch.forecaster.tables import forecast_columns, joined
from hybridtorch.forecaster.workers import run_jobs, sort_out


def check_test(test: Any) -> None:
    """Refuse a test size that is neither a count nor a share."""
    is_count = isinstance(test, Integral) and not isinstance(test, bool) and int(test) > 0
    if not (is_count or (isinstance(test, Real) and 0 < float(test) < 1)):
        raise ConfigError(
            f"test must be a number of points, or a share between 0 and 1, not {test!r}."
        )


def origins_of(series: Series, test: float, horizon: int, stride: int = 1) -> np.ndarray:
    """Return the rows from which all `horizon` targets lie in the test span."""
    length = len(series) + series.skipped
    size = int(test) if test >= 1 else math.floor(Fraction(str(test)) * length)
    if series.count <= FEWEST_POINTS or size >= len(series):
        needed = FEWEST_POINTS + max(size, horizon)
        raise too_short(series.name, series.count, needed, f"for a backtest with test={test}")
    if size < horizon:
        raise DataError(
            f"Series {str(series.name)!r} has {length} points, so test={test} gives {size} to test "
            f"on, fewer than horizon={horizon}. Raise test, or lower the horizon."
        )
    return np.arange(len(series) - size - 1, len(series) - horizon, stride)


def run_backtest(
    fitter: Fitter,
    panel: Sequence[Series],
    test: float,
    stride: int,
    refit: bool | int,
    levels: list[float],
) -> tuple[pd.DataFrame, dict[Any, Fitted]]:
    """Return the backtest's frame, and each series' first fit."""
    check_test(test)
    stride, horizon = check_count("stride", stride), fitter.settings.horizon
    every = int(refit) if isinstance(refit, bool) else check_count("refit", refit, 0)
    jobs = [("", partial(origins_of, series, test, horizon, stride)) for series in panel]
    origins = run_jobs(jobs, "Splitting", 0)
    errors = {at: error for at, error in enumerate(origins) if isinstance(error, HybridTorchError)}
    pending = {at: rows for at, rows in enumerate(origins) if isinstance(rows, np.ndarray)}
    pieces: dict[int, list[pd.DataFrame]] = {at: [] for at in pending}
    first_fits: dict[Any, Fitted] = {}

    rounds = math.ceil(max(map(len, pending.values()), default=0) / every) if every else 1
    for _ in track(count(), "Refitting", rounds) if rounds > 1 else count():
        if not pending:
            break
        now = {at: rows[: every or None] for at, rows in pending.items()}
        fits = fitter.fit([panel[at] for at in now], [int(rows[0]) + 1 for rows in now.values()])
        ready = {at: fit for at, fit in zip(now, fits, strict=True) if isinstance(fit, Fitted)}
        work = [
            (
                f"Series {str(panel[at].name)!r}",
                partial(_rows, fitter, fit, panel[at], now[at], levels),
            )
            for at, fit in ready.items()
        ]
        outcomes = dict(zip(now, fits, strict=True)) | dict(
            zip(ready, run_jobs(work, "Forecasting", 0), strict=True)
        )
        for at, outcome in outcomes.items():
            if isinstance(outcome, HybridTorchError):
                errors[at] = outcome
            else:
                pieces[at].append(outcome)
                first_fits.setdefault(panel[at].name, ready[at])
            pending[at] = pending[at][len(now[at]) :]
        pending = {at: rows for at, rows in pending.items() if len(rows) and at not in errors}

    results = [errors.get(at) or pieces[at] for at in range(len(panel))]
    frames, failures = sort_out([series.name for series in panel], results)
    frame = joined((piece for pieces in frames.values() for piece in pieces), failures)
    return frame, {name: first_fits[name] for name in frames}


def _rows(
    fitter: Fitter, fit: Fitted, series: Series, origins: np.ndarray, levels: list[float]
) -> pd.DataFrame:
    settings = fitter.settings
    needed = fit.pipeline.model.warmup + 1
    if origins[0] + 1 < needed:  # a shared model does not notice that one series is short
        raise too_short(series.name, int(origins[0]) + 1, needed, "before the test span")
    causal = settings.protocol == "causal"
    # A model that leaks by accident should not be handed more than the last origin can know.
    seen = series.head(int(origins[-1]) + 1, settings.horizon) if causal else series
    values = fit.forecast(seen, origins.tolist(), levels)
    fit.warn_if_uncoverable(series, levels)
    targets = (origins[:, None] + np.arange(1, settings.horizon + 1)).ravel()
    keys = {
        "unique_id": series.name,
        "ds": series.ds[targets],
        "cutoff": series.ds[origins.repeat(settings.horizon)],
        "y": series.y[targets],
    }
    return pd.DataFrame(keys | forecast_columns(values, settings.alias, levels))
