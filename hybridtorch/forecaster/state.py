"""What a forecaster knows of a whole panel: which fit forecasts which series, and from what."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hybridtorch.data import Step
from hybridtorch.data.messages import listed
from hybridtorch.errors import (
    DataError,
    SeriesError,
    did_you_mean,
    warn,
)
from hybridtorch.evaluation.copula import Copula
from hybridtorch.forecaster import outages, screening
from hybridtorch.forecaster.series_fit import SeriesFit, units_of
from hybridtorch.forecaster.workers import for_each
from hybridtorch.frames import Panel, Series
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.origins import DayAhead
from hybridtorch.frames.panel import refuse_plain_in_runs, with_future, with_outlook
from hybridtorch.frames.runs import Runs, is_runs, newest
from hybridtorch.frames.series import FEWEST_POINTS, check_values, too_short
from hybridtorch.frames.sites import Sites
from hybridtorch.frames.tables import joined
from hybridtorch.options import Options
from hybridtorch.pipeline.preparation import Preparation

_LONGEST_DAY = 25 * 3600
_MOST_SPARE, _LONGEST_FILL = 300, 1000


@dataclass(frozen=True, repr=False)
class State:
    """The options, the data's step, each series' fit, and the errors of those left out.

    Attributes:
        runs: the weather runs that the kept histories depend on, and any later ones.
        copula: how the series' errors move together, for totals and paths.
        sites: the facts about the series, and about any that may join them.
        keeps_weights: whether the model came trained, so that a backtest must not fit it anew.
    """

    options: Options
    step: Step
    fits: dict[Any, SeriesFit]
    failures: dict[Any, str]
    runs: pd.DataFrame | None = None
    copula: Copula | None = None
    sites: Sites = field(default_factory=Sites)
    keeps_weights: bool = False

    def series(self, data: Any, future: Any = None) -> list[Series]:
        """Return the series of new data, or else the kept ones, with their future values or runs.

        Runs that are given without data are added to the kept ones.
        """
        options, known = self.options.for_forecasting(), [*self.fits, *self.failures]
        if self.is_beside_runs(future):
            return with_outlook(self.series(data), future, options, self.step)
        if data is None:
            histories = [fit.history for fit in self.fits.values()]
            future = future if self.runs is None else self.runs_with(future)
            return with_future(histories, future, options, self.step, known)
        panel = Panel.of(data, options.columns, self.step, future)
        if panel.future is None:
            panel = replace(panel, future=self.runs)
        return panel.inputs(options, known)

    def is_beside_runs(self, future: Any) -> bool:
        """Return whether `future` holds the plain values that a model with runs takes as well."""
        takes_both = self.runs is not None and bool(self.options.future or self.options.available)
        return takes_both and future is not None and not is_runs(future)

    def runs_with(self, future: Any) -> Any:
        """Return the kept runs together with any new ones."""
        assert self.runs is not None
        refuse_plain_in_runs(future, self.options)
        return newest(self.runs, future)

    def histories(
        self, data: Any, future: Any, schedule: DayAhead | None = None, from_end: bool = False
    ) -> list[Series]:
        """Return the series as a forecast takes them, each ending at its origin."""
        panel = self.series(data, future)
        if from_end:
            panel = [s.through(len(s) + s.trailing - 1, self.step) if len(s) else s for s in panel]
        elif future is None or is_runs(future):
            # Rows that hold what is known ahead are not measurements that failed to come.
            panel = [replace(s, trailing=0) if self._looks_ahead(s) else s for s in panel]
        return schedule.at_gate(panel, self.step, self.options.horizon) if schedule else panel

    def _looks_ahead(self, series: Series) -> bool:
        plan = [series.status[self.options.available]] if self.options.available else []
        return any(np.isfinite(x[len(series) :]).any() for x in [series.future, *plan])

    def remembering(self, panel: Sequence[Series], future: Any) -> Self:
        """Return the state with as much of these series and runs as a next forecast depends on."""
        given = {str(series.name): series for series in panel}
        # A day-ahead forecast starts from its gate, which may lie a day before the last value.
        spare = int(min(_LONGEST_DAY / (self.step.seconds or math.inf), _MOST_SPARE))
        starts: dict[str, Any] = {}
        for name, fit in self.fits.items():
            start = given[str(name)].ds[-fit.memory() - spare :][0]
            for read in [str(name), *(fit.history.neighbour_names or [[]])[0]]:
                starts[read] = min(start, starts.get(read, start))
        fits = {}
        for name, fit in self.fits.items():
            series = replace(given[str(name)], runs=None, arrived=None)
            begin = _source_of(series, int(series.ds.searchsorted(starts[str(name)])))
            kept = series.tail(len(series) - begin)
            fits[name] = replace(
                fit, history=replace(kept, neighbour_names=fit.history.neighbour_names)
            )
        histories = [fit.history for fit in fits.values()]
        runs = (
            Runs(future, self.options).needed_by(histories, self.step)
            if self.options.runs
            else None
        )
        return replace(self, fits=fits, runs=runs)

    def each(
        self, panel: list[Series], work: Callable[[SeriesFit, Series], pd.DataFrame]
    ) -> pd.DataFrame:
        """Join the frames that `work` makes for each series and its fit."""

        region = Region(panel)

        def job(series: Series) -> pd.DataFrame:
            fit = self.fit_for(series, len(panel))
            _check_history(self.options, fit, series)
            return work(fit, fit.within(region, series))

        frames, failures = for_each(panel, job, "Forecasting")
        return joined(frames.values(), failures)

    def weakest(self) -> SeriesFit:
        """Return the fit that supports the fewest bands."""
        return min(self.fits.values(), key=SeriesFit.highest_level)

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

    def fit_for(self, series: Series, among: int) -> SeriesFit:
        """Return the fit that forecasts a series, which is one of `among` in its data."""
        if series.name in self.fits:
            return self.fits[series.name]
        # A name that was a number may come back from a file as text.
        for known, fit in self.fits.items():
            if str(known) == str(series.name):
                return fit
        first = next(iter(self.fits.values()))
        if self.options.pooling == "global":
            if series.count < FEWEST_POINTS:
                raise too_short(series.name, series.count, FEWEST_POINTS, "to find its scale")
            limits = screening.limits_of_new_series(self.options, series, first.limits)
            fit = replace(first, limits=limits, full=outages.full_of(self.options, series), site=-1)
            names = first.history.neighbour_names
            return replace(
                fit,
                units=units_of(self.options, fit.cleaned(series), fit.pipeline),
                static=self.sites.facts(series.name, Preparation.of(fit.pipeline.model).static),
                history=replace(
                    first.history, neighbour_names=names and [[""] * len(x) for x in names]
                ),
            )
        if among == len(self.fits) == 1 and not self.failures:
            _warn_if_renamed(next(iter(self.fits)), series.name)
            return first
        name = f"Series {str(series.name)!r}"
        if series.name in self.failures:
            raise SeriesError(
                f"{name} has no model, as its fit failed: {self.failures[series.name]}"
            )
        raise SeriesError(
            f"{name} is not one that was fitted. {did_you_mean(series.name, self.fits)} To "
            "forecast new series, fit with pooling=global."
        )


def _source_of(series: Series, row: int) -> int:
    """Return the earliest row whose value fills a gap at `row`. A late row may yet replace it."""
    first = max(row - _LONGEST_FILL, 0)
    parts = [each[first : row + 1] for each in (series.y, series.past, series.future)]
    known = ~np.isnan(np.column_stack([each[: len(parts[0])] for each in parts]))
    return row - int(known[::-1].argmax(0).max()) if len(known) else row


def _warn_if_renamed(fitted: Any, given: Any) -> None:
    # Data without a name is called "y".
    if "y" not in (fitted, given):
        warn(
            f"The model was fitted on {str(fitted)!r}, and is forecasting {str(given)!r}. If that "
            "is another quantity or another site, fit a model on it."
        )


def _check_history(options: Options, fit: SeriesFit, series: Series) -> None:
    needed = fit.pipeline.model.warmup + 1
    if len(series) < needed:
        raise too_short(series.name, len(series), needed, "of history to forecast")
    outages.check_available(options, series)
    check_values(fit.cleaned(series), options.past + options.future, options.transform)
    zoned = [getattr(each.ds, "tz", None) is not None for each in (fit.history, series)]
    if len(fit.pipeline.calendar.frequencies) and zoned[0] != zoned[1]:
        raise DataError(
            f"The model's cycles were fitted on times {'with' if zoned[0] else 'without'} a "
            "time zone, and these differ. Read both files with the same timezone option."
        )
    columns = [*series.past.T, *series.future[: len(series)].T]
    for column, name in zip(columns, options.past + options.future, strict=True):
        if pd.isna(column).all():
            raise DataError(f"The covariate {name!r} has no values in the history. Supply them.")
