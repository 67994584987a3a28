"""What a forecaster knows once it is fitted, and forecasting from it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from hybridtorch.data import Step
from hybridtorch.data.messages import listed
from hybridtorch.errors import DataError, HybridTorchWarning, did_you_mean
from hybridtorch.forecaster.fitted import Fitted
from hybridtorch.forecaster.fitter import units_of
from hybridtorch.forecaster.series import (
    FEWEST_POINTS,
    Series,
    check_values,
    split_panel,
    too_short,
)
from hybridtorch.forecaster.settings import Settings
from hybridtorch.forecaster.tables import joined
from hybridtorch.forecaster.workers import run_jobs, sort_out


@dataclass(frozen=True, repr=False)
class State:
    """The step of the data, each series' fit, and the errors of the series that were left out."""

    step: Step
    fits: dict[Any, Fitted]
    failures: dict[Any, str]

    def panel(self, settings: Settings, data: Any) -> list[Series]:
        """Return the series of new data, or else the saved histories."""
        if data is None:
            return [fit.history for fit in self.fits.values()]
        return split_panel(data, settings.past, settings.future, self.step)[0]

    def each(
        self,
        settings: Settings,
        panel: list[Series],
        work: Callable[[Fitted, Series], pd.DataFrame],
    ) -> pd.DataFrame:
        """Join the frames that `work` makes for each series and its fit."""

        def job(series: Series) -> pd.DataFrame:
            fit = self.fit_for(settings, series, len(panel))
            _check_history(settings, fit, series)
            return work(fit, series)

        jobs = [(f"Series {str(series.name)!r}", partial(job, series)) for series in panel]
        results = run_jobs(jobs, "Forecasting", 0)
        frames, failures = sort_out([series.name for series in panel], results)
        return joined(frames.values(), failures)

    def describe(self, most: int = 4) -> list[str]:
        """Return the first few models' trees, with what their fits had to report."""
        owners: dict[Any, list[str]] = {}
        for name, fit in self.fits.items():
            owners.setdefault(fit.pipeline, []).append(str(name))
        lines = []
        for pipeline, names in list(owners.items())[:most]:
            if len(self.fits) > 1:
                lines.append(f"Series {listed(names, most)}:")
            lines += [repr(pipeline.model), *pipeline.notes]
        if len(owners) > most:
            lines.append(f"... and {len(owners) - most} more series.")
        return lines + [f"Left out. {error}" for error in self.failures.values()]

    def fit_for(self, settings: Settings, series: Series, among: int) -> Fitted:
        """Return the fit that forecasts a series, which is one of `among` in its data."""
        if series.name in self.fits:
            return self.fits[series.name]
        # A name that was a number may come back from a file as text.
        for known, fit in self.fits.items():
            if str(known) == str(series.name):
                return fit
        first = next(iter(self.fits.values()))
        if settings.pooling == "global":
            if series.count < FEWEST_POINTS:
                raise too_short(series.name, series.count, FEWEST_POINTS, "to find its scale")
            return replace(first, units=units_of(settings, series))
        if among == len(self.fits) == 1 and not self.failures:
            _warn_if_renamed(next(iter(self.fits)), series.name)
            return first
        name = f"Series {str(series.name)!r}"
        if series.name in self.failures:
            raise DataError(f"{name} has no model, as its fit failed: {self.failures[series.name]}")
        raise DataError(
            f"{name} is not one that was fitted. {did_you_mean(series.name, self.fits)} To "
            "forecast new series, fit with pooling=global."
        )


def _warn_if_renamed(fitted: Any, given: Any) -> None:
    # Data without a name is called "y".
    if "y" not in (fitted, given):
        warnings.warn(
            f"The model was fitted on {str(fitted)!r}, and is forecasting {str(given)!r}. If that "
            "is another quantity or another site, fit a model on it.",
            HybridTorchWarning,
            stacklevel=2,
        )


def _check_history(settings: Settings, fit: Fitted, series: Series) -> None:
    needed = fit.pipeline.model.warmup + 1
    if len(series) < needed:
        raise too_short(series.name, len(series), needed, "of history to forecast")
    check_values(series, settings.past + settings.future, settings.transform)
    zoned = [getattr(each.ds, "tz", None) is not None for each in (fit.history, series)]
    if len(fit.pipeline.calendar.frequencies) and zoned[0] != zoned[1]:
        raise DataError(
            f"The model's cycles were fitted on times {'with' if zoned[0] else 'without'} a "
            "time zone, and these differ. Read both files with the same timezone option."
        )
    columns = [*series.past.T, *series.future[: len(series)].T]
    for column, name in zip(columns, settings.past + settings.future, strict=True):
        if pd.isna(column).all():
            raise DataError(f"The covariate {name!r} has no values in the history. Supply them.")
