"""What a forecaster knows once it is fitted, and forecasting from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from hybridtorch.data import Step
from hybridtorch.data.messages import listed
from hybridtorch.errors import DataError, did_you_mean
from hybridtorch.forecaster.fitted import Fitted
from hybridtorch.forecaster.fitter import units_of
from hybridtorch.forecaster.series import Series, check_values, split_panel, too_short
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
        by_name = {str(name): fit for name, fit in self.fits.items()}

        def job(series: Series) -> pd.DataFrame:
            fit = by_name.get(str(series.name)) or self._stranger(settings, series, len(panel))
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

    def _stranger(self, settings: Settings, series: Series, among: int) -> Fitted:
        first = next(iter(self.fits.values()))
        if settings.pooling == "global":
            return replace(first, units=units_of(settings, series))
        if among == len(self.fits) == 1 and not self.failures:
            return first
        name = f"Series {str(series.name)!r}"
        if series.name in self.failures:
            raise DataError(f"{name} has no model, as its fit failed: {self.failures[series.name]}")
        raise DataError(
            f"{name} is not one that was fitted. {did_you_mean(series.name, self.fits)} To "
            "forecast new series, fit with pooling=global."
        )


def _check_history(settings: Settings, fit: Fitted, series: Series) -> None:
    needed = fit.pipeline.model.warmup + 1
    if len(series) < needed:
        raise too_short(series.name, len(series), needed, "of history to forecast")
    check_values(series, settings.past + settings.future, settings.transform)
    zoned = [getattr(each.ds, "tz", None) is not None for each in (fit.history, series)]
    if len(fit.pipeline.calendar.frequencies) and zoned[0] != zoned[1]:
        raise DataError(
            f"The model's daily cycle was fitted on times {'with' if zoned[0] else 'without'} a "
            "time zone, and these differ. Read both files with the same timezone option."
        )
    for column, name in enumerate(settings.past):
        if pd.isna(series.past[:, column]).all():
            raise DataError(f"The past covariate {name!r} has no values. Supply them.")
