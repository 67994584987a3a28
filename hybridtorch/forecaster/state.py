"""What a forecaster knows once it is fitted, and forecasting from it."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from hybridtorch.data import Step
from hybridtorch.data.messages import listed, when
from hybridtorch.errors import (
    BandsError,
    DataError,
    FitError,
    HybridTorchWarning,
    SeriesError,
    did_you_mean,
)
from hybridtorch.evaluation.copula import Copula
from hybridtorch.forecaster import outages, screening
from hybridtorch.forecaster.lacking import warn_of_lacking_inputs
from hybridtorch.forecaster.workers import for_each
from hybridtorch.frames import Panel, Series
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.panel import with_future
from hybridtorch.frames.runs import Runs, newest
from hybridtorch.frames.series import FEWEST_POINTS, check_values, padded, too_short
from hybridtorch.frames.tables import joined
from hybridtorch.options import Options
from hybridtorch.pipeline.pipeline import Pipeline, Raw
from hybridtorch.pipeline.quantiles import edges_of
from hybridtorch.pipeline.screening import CONTEXT
from hybridtorch.pipeline.window import standard_units

_LONGEST_DAY = 25 * 3600
_MOST_SPARE, _LONGEST_FILL = 300, 1000


@dataclass(frozen=True, repr=False)
class Fitted:
    """What fitting leaves for one series. Under global pooling, all share one pipeline.

    Attributes:
        units: see `Raw`.
        history: the end of the training data, as far back as the forecast depends on it.
        validation: the totals of `by_origin`, if anything was held out.
        by_origin, by_lead: the sums of the validation errors; see `Errors`. A model file keeps
            those by lead alone.
        limits: what the series and its covariates are screened by.
        full: the capacity that the pipeline forecasts for, if the available one varies.
    """

    pipeline: Pipeline
    units: list[float]
    history: Series
    validation: list[float] | None = None
    limits: screening.Table = field(default_factory=list)
    full: outages.Full = None
    by_lead: np.ndarray | None = None
    by_origin: pd.DataFrame | None = None

    def memory(self) -> int:
        """Return how many trailing rows, as measured, determine a forecast."""
        return self.pipeline.memory() + CONTEXT * bool(self.limits)

    def cleaned(self, series: Series) -> Series:
        """Return a series as measured without its implausible values and its outages."""
        series = screening.cleaned(series, self.limits, self.pipeline.horizon)
        return outages.at_full_capacity(series, self.full)

    def within(self, region: Region, series: Series) -> Series:
        """Return a series with the columns of the neighbours that this fit reads."""
        names = self.history.neighbour_names
        return series if names is None else region.joined(series, *names)

    def raw(self, series: Series) -> Raw:
        """Return a series as this pipeline's input."""
        return batch(self.pipeline, [series], [self.units], self.pipeline.past.mean.device)

    @torch.no_grad()
    def forecast(
        self,
        series: Series,
        origins: Sequence[int],
        levels: list[float],
        quantiles: Sequence[float] = (),
    ) -> np.ndarray:
        """Return [origins, H, 1 + 2L + Q] from rising origins, which are rows of the series."""
        self.check_levels(levels, quantiles)
        part = self.cleaned(series).tail(len(series) - origins[0] - 1 + self.pipeline.memory())
        rows = np.asarray(origins) - (len(series) - len(part))
        raw, blocks = self.raw(part), self.pipeline.blocks
        asked = torch.as_tensor(rows, device=raw.y.device)
        output = self.pipeline(raw, [*edges_of(levels), *quantiles], asked)
        if blocks is not None:
            warn_of_lacking_inputs(blocks, raw.around or {}, part, rows, self.pipeline.horizon)
        values = output[0].cpu().numpy()
        broken = ~np.isfinite(values).all((1, 2))
        if broken.any():
            raise FitError(
                f"The forecast from {when(series.ds[origins[broken.argmax()]])} is not finite. "
                "Look for extreme values in the data before then, or try another model."
            )
        return outages.at_available_capacity(values, series, np.asarray(origins), self.full)

    def check_levels(self, levels: list[float], quantiles: Sequence[float] = ()) -> None:
        """Refuse bands and quantiles that the calibration cannot vouch for."""
        count, highest = self.pipeline.held_out_count(), self.highest_level()
        if (levels or quantiles) and self.pipeline.no_bands:
            kind = "bands" if levels else "quantiles"
            raise BandsError(f"The model has no {kind}: {self.pipeline.no_bands}.")
        limit = f"quantiles from {(100 - highest) / 200:g} to {(100 + highest) / 200:g}"
        asked = [(x, f"A {x:g}% band", f"a level of at most {highest:g}") for x in levels[::-1]]
        asked += [(abs(200 * p - 100), f"The quantile {p:g}", limit) for p in quantiles]
        for level, name, remedy in asked:
            needed = math.ceil(level / (100 - level) - 1e-9)
            if needed > count:
                raise BandsError(
                    f"{name} takes at least {needed} calibration errors, and there are {count}. "
                    f"Fit on more data, or ask for {remedy}."
                )

    def warn_if_uncoverable(
        self, series: Series, levels: list[float], quantiles: Sequence[float] = ()
    ) -> None:
        """Warn if the bounds keep the outer quantiles from values that they should cover."""
        tails = [min(p, 1 - p) for p in [*edges_of(levels), *quantiles]]
        (lower, upper), layer = self.units[2:], self.pipeline.quantiles
        if layer is not None and layer.idle:
            lower -= layer.idle * (upper - lower)
        series = self.cleaned(series) if tails else series
        share = np.count_nonzero((series.y < lower) | (series.y > upper)) / series.count
        if tails and share > max(min(tails) / 2, 0.01):
            warnings.warn(
                f"{share:.0%} of the values lie outside the bounds {lower:g} to {upper:g}, where "
                "no band can cover them. Give bounds that take in the data, which runs from "
                f"{np.nanmin(series.y):g} to {np.nanmax(series.y):g}.",
                HybridTorchWarning,
                stacklevel=2,
            )

    def highest_level(self) -> float:
        """Return the highest level of a band, rounded down; 0 without bands."""
        count = self.pipeline.held_out_count()
        return math.floor(10_000 * count / (count + 1) + 1e-9) / 100


@dataclass(frozen=True, repr=False)
class State:
    """The options, the data's step, each series' fit, and the errors of those left out.

    Attributes:
        runs: the weather runs that the kept histories depend on, and any later ones.
        copula: how the series' errors move together, for totals and paths.
    """

    options: Options
    step: Step
    fits: dict[Any, Fitted]
    failures: dict[Any, str]
    runs: pd.DataFrame | None = None
    copula: Copula | None = None

    def series(self, data: Any, future: Any = None) -> list[Series]:
        """Return the series of new data, or else the kept ones, with their future values or runs.

        Runs that are given without data are added to the kept ones.
        """
        options, known = self.options.for_forecasting(), [*self.fits, *self.failures]
        if data is None:
            histories = [fit.history for fit in self.fits.values()]
            future = future if self.runs is None else newest(self.runs, future)
            return with_future(histories, future, options, self.step, known)
        panel = Panel.of(data, options.columns, self.step, future)
        if panel.future is None:
            panel = replace(panel, future=self.runs)
        return panel.inputs(options, known)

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
        self, panel: list[Series], work: Callable[[Fitted, Series], pd.DataFrame]
    ) -> pd.DataFrame:
        """Join the frames that `work` makes for each series and its fit."""

        region = Region(panel)

        def job(series: Series) -> pd.DataFrame:
            fit = self.fit_for(series, len(panel))
            _check_history(self.options, fit, series)
            return work(fit, fit.within(region, series))

        frames, failures = for_each(panel, job, "Forecasting")
        return joined(frames.values(), failures)

    def weakest(self) -> Fitted:
        """Return the fit that supports the fewest bands."""
        return min(self.fits.values(), key=Fitted.highest_level)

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

    def fit_for(self, series: Series, among: int) -> Fitted:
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
            limits = screening.limits_of_stranger(self.options, series, first.limits)
            fit = replace(first, limits=limits, full=outages.full_of(self.options, series))
            return replace(
                fit, units=units_of(self.options, fit.cleaned(series), fit.pipeline.keeps_zero)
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


def batch(
    pipeline: Pipeline, panel: Sequence[Series], units: Sequence[list[float]], device: torch.device
) -> Raw:
    """Stack series from their first rows, with gaps after the end of the shorter ones."""
    length = max(map(len, panel))

    def stacked(field: str, rows: int | None, fill: float = np.nan) -> Tensor:
        arrays = [getattr(series, field)[:rows] for series in panel]
        return torch.from_numpy(padded(arrays, fill, rows or 0)).to(device)

    around: dict[str, Tensor] = {}
    if panel[0].runs is not None:
        around |= {"runs": stacked("runs", None), "arrived": stacked("arrived", None, np.inf)}
    if panel[0].neighbours is not None:
        around["neighbours"] = stacked("neighbours", length)
        around["neighbours_future"] = stacked("neighbours_future", length + pipeline.horizon)
    times = torch.from_numpy(np.array([series.seconds(0) for series in panel])).to(device)
    return Raw(
        stacked("y", length),
        stacked("past", length),
        stacked("future", length + pipeline.horizon),
        pipeline.calendar.position(times),
        torch.tensor(units, dtype=torch.float64, device=device),
        around,
    )


def units_of(options: Options, series: Series, keeps_zero: bool) -> list[float]:
    """Return the centre, spread and bounds of a series."""
    scale = [0.0, 1.0]
    if options.pooling == "global":
        y = torch.from_numpy(series.y.copy())[None]
        scale = standard_units(y, not (options.transform or keeps_zero))[0].tolist()
    return [*scale, *options.bounds_of(series.name)]


def _source_of(series: Series, row: int) -> int:
    """Return the earliest row whose value fills a gap at `row`. A late row may yet replace it."""
    first = max(row - _LONGEST_FILL, 0)
    parts = [each[first : row + 1] for each in (series.y, series.past, series.future)]
    known = ~np.isnan(np.column_stack([each[: len(parts[0])] for each in parts]))
    return row - int(known[::-1].argmax(0).max()) if len(known) else row


def _warn_if_renamed(fitted: Any, given: Any) -> None:
    # Data without a name is called "y".
    if "y" not in (fitted, given):
        warnings.warn(
            f"The model was fitted on {str(fitted)!r}, and is forecasting {str(given)!r}. If that "
            "is another quantity or another site, fit a model on it.",
            HybridTorchWarning,
            stacklevel=2,
        )


def _check_history(options: Options, fit: Fitted, series: Series) -> None:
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
