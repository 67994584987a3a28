"""The audit's two experiments: on the forecasts, and on the fit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from torch import Tensor

from hybridtorch.auditing.blame import first_difference, first_to_move, outputs
from hybridtorch.auditing.result import Audit, Trial
from hybridtorch.core.progress import track
from hybridtorch.data.interchange import any_frame
from hybridtorch.errors import ConfigError, FitError, check_count
from hybridtorch.forecaster import (
    Forecaster,
    is_fitted,
    prepare_fit,
    run_backtest,
    state_of,
)
from hybridtorch.forecaster.fitting import Fitter
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.workers import for_each, sort_out
from hybridtorch.frames import Panel, Series
from hybridtorch.frames.ids import repeated
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.origins import origins_of
from hybridtorch.models import Model
from hybridtorch.models.base import origin_limit
from hybridtorch.options import Plan
from hybridtorch.options.checks import KEY_COLUMNS
from hybridtorch.process import silenced

Prepare = Callable[[list[Series]], list[Series]]
_CHANGES = ("raised", "lowered", "removed")
_AUDITED_ROWS = 400
_MOST_SERIES = 4


@any_frame
def audit(
    subject: Any,
    data: Any,
    *,
    test: float = 0.2,
    cuts: int = 4,
    future: Any = None,
    sites: Any = None,
    preprocess: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
) -> Audit:
    """Look for look-ahead by experiment. It takes two fits, of copies, or four with a total.

    Forecasts: after each of several cuts, the data is raised, lowered and removed, and no earlier
    row of any part may move. Fit: with the test span changed, every fitted value must be the same.

    Args:
        subject: a `Forecaster`, a `Model`, a preset's name, a `FrontEnd`, or a function from a
            series to its components.
        test: the test span, as in `Forecaster.backtest`.
        cuts: how many cut points to try in it, in each of up to four series.
        future: weather runs or future covariates, as in `Forecaster.fit`. Runs that arrive after a
            cut are changed too, and so are the neighbours' later values.
        sites: as in `Forecaster.fit`.
        preprocess: your own step from frame to frame, such as scaling or filling gaps. It is run
            on every changed copy, so that it is audited too.
    """
    plan = Plan(test)
    check_count("cuts", cuts)
    forecaster = _as_forecaster(subject)
    data = Panel.of(data, forecaster.options.columns, future=future, sites=sites)
    raw, fitter = prepare_fit(forecaster, data, bands=False, scenarios=False)
    prepare = _preparation(preprocess, fitter)
    horizon = forecaster.horizon
    origins = for_each(raw, lambda s: origins_of(s, plan, fitter.step, horizon), "Splitting")[0]
    raw = [series for series in raw if series.name in origins]
    starts = [int(rows[0]) for rows in origins.values()]
    ends = [start + 1 for start in starts]

    def fitted(panel: list[Series]) -> dict[Any, SeriesFit]:
        return sort_out([series.name for series in raw], fitter.fit(prepare(panel), ends))[0]

    fits = fitted(raw)
    trials = []
    for at in [at for at, series in enumerate(raw) if series.name in fits][:_MOST_SERIES]:
        trials += _forecast_trials(fits[raw[at].name], raw[at], raw, starts[at], cuts, prepare)
    if is_fitted(forecaster) and preprocess is None:
        trials += _trials_as_fitted(forecaster, data, cuts)

    others = fitted(
        [_changed(s, start, horizon, "raised") for s, start in zip(raw, starts, strict=True)]
    )
    differences = {
        name: first_difference(fit, others[name]) if name in others else (math.inf, "outcome")
        for name, fit in fits.items()
    }
    if any(part for _, part in differences.values()):
        _require_repeatable(fits, fitted(raw))
    for series, start in zip(raw, starts, strict=True):
        if series.name in differences:
            trials.append(
                Trial("fit", series.name, series.ds[start], "raised", *differences[series.name])
            )
    if forecaster.options.total or forecaster.options.scenarios:
        cutoff = max(series.ds[start] for series, start in zip(raw, starts, strict=True))
        trials.append(_joint_trial(forecaster, data, cutoff))
    return Audit(pd.DataFrame(trials))


def _joint_trial(forecaster: Forecaster, data: Panel, cutoff: Any) -> Trial:
    """Fit and forecast the totals and some paths, with and without a change after the cutoff."""
    plan = Plan(cutoffs=[cutoff])
    plan = plan.changed(level=50, paths=3) if forecaster.options.bands else plan
    y, later = data.frame["y"], data.frame["ds"] > cutoff
    raised = replace(data, frame=data.frame.assign(y=y.mask(later, y + y.abs() + y.std())))
    with silenced():
        frames = [run_backtest(forecaster, each, plan).frame for each in (data, raised)]
    before, after = (frame.drop(columns=list(KEY_COLUMNS)).to_numpy(float) for frame in frames)
    moved = float(np.abs(after - before).max()) if before.shape == after.shape else math.inf
    part = "totals and paths" if moved > 1e-9 * np.abs(before).max() else ""
    return Trial("forecasts", "all", cutoff, "raised", moved, part)


def audit_forecasts(forecaster: Forecaster, data: Any, *, cuts: int = 4) -> Audit:
    """Check the forecasts of a fitted forecaster as `audit` does, without fitting anything."""
    return Audit(pd.DataFrame(_trials_as_fitted(forecaster, data, cuts)))


def _trials_as_fitted(forecaster: Forecaster, data: Any, cuts: int) -> list[Trial]:
    state = state_of(forecaster)
    panel = state.series(data)
    known = [series for series in panel if series.name in state.fits] or panel[:1]
    pairs = [(state.fit_for(s, len(panel)), s) for s in known]
    return [
        trial
        for fit, series in pairs[:_MOST_SERIES]
        for trial in _forecast_trials(fit, series, panel, len(series) // 2, cuts, list)
    ]


def _forecast_trials(
    fit: SeriesFit, series: Series, panel: list[Series], start: int, cuts: int, prepare: Prepare
) -> list[Trial]:
    # The end of the series is enough, and keeps costly front-ends quick.
    start = max(start, len(series) - _AUDITED_ROWS)
    places = np.linspace(start, len(series) - 2, check_count("cuts", cuts)).round().astype(int)
    # A cut in a gap would hide a removal: the series would end before it.
    known = np.flatnonzero(~np.isnan(series.y))
    places = np.unique(known[np.searchsorted(known, places, "right") - 1])
    trials = _trials_at(fit, series, panel, places, _CHANGES, prepare)
    # A gap that is filled from both sides shows only at a cut within it.
    whole = ~np.isnan(np.column_stack([series.y, series.past])).any(1)
    last_gap = np.flatnonzero(~whole[:-1] & whole[1:])[-1:]
    if len(last_gap) and last_gap[0] >= fit.pipeline.model.warmup:
        head = series.head(int(last_gap[0]) + 2, fit.pipeline.horizon)
        trials += _trials_at(fit, head, panel, last_gap, ["raised"], prepare)
    return trials


def _trials_at(
    fit: SeriesFit,
    series: Series,
    panel: list[Series],
    places: np.ndarray,
    changes: Sequence[str],
    prepare: Prepare,
) -> list[Trial]:
    part = series.tail(len(series) - int(places[0]) + fit.pipeline.model.warmup + _AUDITED_ROWS)
    read = (fit.history.neighbour_names or [[]])[0]
    others = [each for each in panel if str(each.name) in read]

    ends = (places - len(series) + len(part)).tolist()
    # A costly model is asked at the cuts alone, which is where a leak shows most.
    asked = ends if origin_limit(fit.pipeline.model) else None

    def outputs_of(group: list[Series]) -> dict[str, Tensor]:
        own, *rest = prepare(group)
        return outputs(fit, fit.within(Region(rest), own), prepare is not list, asked)

    before = outputs_of([part, *others])
    trials = []
    for cut in track(ends, "Auditing"):
        for change in changes:
            # Each series is cut by the time, as its rows may start and end anywhere.
            cuts = [(s, int(s.ds.searchsorted(part.ds[cut], "right")) - 1) for s in [part, *others]]
            after = outputs_of([_changed(*each, fit.pipeline.horizon, change) for each in cuts])
            rows = cut + 1 if asked is None else asked.index(cut) + 1
            # Another length changes the order of sums, and so their rounding.
            found = first_to_move(before, after, rows, 1e-6 if change == "removed" else 1e-9)
            trials.append(Trial("forecasts", series.name, part.ds[cut], change, *found))
    return trials


def _require_repeatable(fits: dict[Any, SeriesFit], again: dict[Any, SeriesFit]) -> None:
    for name, fit in fits.items():
        part = first_difference(fit, again[name])[1]
        if part:
            raise FitError(
                f"The fit cannot be audited: on the same data, the {part} differs from one fit to "
                "the next. Draw random numbers from torch's generator, which `seed` sets."
            )


def _as_forecaster(subject: Any) -> Forecaster:
    if isinstance(subject, Forecaster):
        return subject
    if isinstance(subject, str | Model):
        return Forecaster(subject, horizon=3)
    if isinstance(subject, type) or not callable(subject):
        raise ConfigError(
            "audit takes a Forecaster, a Model, a preset's name, a FrontEnd or a decomposition "
            f"function, and then the data. It got a {type(subject).__name__}."
        )
    return Forecaster("nielsen", decomposition=subject)


def _preparation(preprocess: Callable | None, fitter: Fitter) -> Prepare:
    if preprocess is None:
        return list
    past, future = fitter.options.past, fitter.options.future

    def as_rows(series: Series) -> pd.DataFrame:
        stamps = series.stamps(len(series.future), fitter.step)
        known = pd.DataFrame(series.past, columns=past).assign(y=series.y)
        rows = pd.DataFrame(series.future, columns=future).join(known)
        return rows.assign(unique_id=repeated(series.name, len(rows)), ds=stamps)

    def prepare(panel: list[Series]) -> list[Series]:
        panel = [series for series in panel if len(series)]
        frame = preprocess(pd.concat(map(as_rows, panel), ignore_index=True))
        if not isinstance(frame, pd.DataFrame):
            raise ConfigError(f"preprocess must return a frame, not a {type(frame).__name__}.")
        result = {
            s.name: s for s in Panel.of(frame, past + future, fitter.step).series(past, future)
        }
        if {name: len(s) for name, s in result.items()} != {s.name: len(s) for s in panel}:
            raise FitError("preprocess must keep each series' name, first value and last value.")
        return [
            replace(old, y=new.y, past=new.past, future=new.future)
            for old in panel
            for new in [result[old.name]]
        ]

    return prepare


def _changed(series: Series, cut: int, horizon: int, change: str) -> Series:
    """Return the series with everything altered that the origin `cut` cannot know."""
    if change == "removed":
        return series.head(cut + 1, horizon)
    random = np.random.default_rng(abs(cut))

    def alter(values: np.ndarray, keep: int) -> np.ndarray:
        result = values.copy()
        if result[keep:].size:
            table = pd.DataFrame(values)
            low, high = table.min().to_numpy(), table.max().to_numpy()
            reach = np.where(high > low, high - low, np.abs(high) + 1)
            share = random.uniform(0.05, 0.95, result[keep:].shape)
            # Positive series stay positive, so that a log transform still applies.
            below = np.where(low > 0, low * share, low - reach * share)
            result[keep:] = high + reach * share if change == "raised" else below
        return result

    if series.runs is not None and series.arrived is not None:
        known = int(np.count_nonzero(series.arrived <= cut)) * series.runs.shape[2]
        runs = alter(series.runs.reshape(-1, series.runs.shape[3]), known)
        series = replace(series, runs=runs.reshape(series.runs.shape))
    return replace(
        series,
        y=alter(series.y, cut + 1),
        past=alter(series.past, cut + 1),
        future=alter(series.future, cut + 1 + horizon),
    )
