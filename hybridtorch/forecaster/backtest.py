"""Forecasts from every origin of a test span."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.core.progress import track
from hybridtorch.data import Step
from hybridtorch.errors import BandsError, HybridTorchError, warn
from hybridtorch.forecaster import joint, screening
from hybridtorch.forecaster.fitting import Fitter
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.state import State
from hybridtorch.forecaster.workers import for_each, run_jobs, sort_out
from hybridtorch.frames.ids import repeated
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.origins import DayAhead, origins_of, refit_stages, within_window
from hybridtorch.frames.series import Series, too_short
from hybridtorch.frames.tables import forecast_columns, joined
from hybridtorch.grouping import grouped
from hybridtorch.options import Options, Plan


@grouped()
def roll(
    fitter: Fitter, panel: Sequence[Series], plan: Plan, lenient: bool, deciles: bool
) -> tuple[pd.DataFrame, State, dict[Any, HybridTorchError], Plan]:
    """Return the forecasts, the first fits, the errors of series left out, and the plan as run.

    With `lenient`, levels that the first fits cannot give are dropped, and are no error. With
    `deciles`, a plan that has bands and no quantiles gets the deciles, if those fits allow.
    """
    options, step = fitter.options, fitter.step
    schedule = DayAhead(plan.day_ahead) if plan.day_ahead else None
    plan = asked = joint.on_common_origins(plan, panel, options, step)
    jobs = [("", partial(origins_of, s, plan, step, options.horizon)) for s in panel]
    origins = run_jobs(jobs, "Splitting", 0)
    errors = {at: error for at, error in enumerate(origins) if isinstance(error, HybridTorchError)}
    pending = {at: rows for at, rows in enumerate(origins) if isinstance(rows, np.ndarray)}
    panel = [s.through(pending[at][-1], step) if at in pending else s for at, s in enumerate(panel)]
    region = Region(panel)
    pieces: dict[int, list[pd.DataFrame]] = {at: [] for at in pending}
    first_fits: dict[Any, SeriesFit] = {}

    stages = {at: refit_stages(panel[at], rows, plan.refit) for at, rows in pending.items()}
    rounds = max(map(len, stages.values()), default=0)
    for turn in track(range(rounds), "Refitting") if rounds > 1 else range(rounds):
        now = {
            at: each[turn] for at, each in stages.items() if turn < len(each) and at not in errors
        }
        if not now:
            break
        cuts = [within_window(panel[at], int(rows[0]) + 1, plan.window) for at, rows in now.items()]
        fits = fitter.fit([series for series, _ in cuts], [end for _, end in cuts])
        ready = {at: fit for at, fit in zip(now, fits, strict=True) if isinstance(fit, SeriesFit)}
        if ready and not first_fits:
            weakest = min(ready.values(), key=SeriesFit.highest_level)
            plan = _within_reach(plan, weakest, lenient, deciles)
            asked = joint.with_grid(plan, options, weakest)
        work = [
            (
                f"Series {str(panel[at].name)!r}",
                partial(_rows, options, step, region, fit, panel[at], now[at], asked),
            )
            for at, fit in ready.items()
        ]
        outcomes = dict(zip(now, fits, strict=True)) | dict(
            zip(
                ready,
                run_jobs(work, "Forecasting", 0, [panel[at].name for at in ready]),
                strict=True,
            )
        )
        for at, outcome in outcomes.items():
            if isinstance(outcome, HybridTorchError):
                errors[at] = outcome
            else:
                pieces[at].append(outcome)
                first_fits.setdefault(panel[at].name, ready[at])
        latest = {panel[at].name: fit for at, fit in ready.items()}
        fitter = fitter.training_on(latest) if plan.warm else replace(fitter, keeps_weights=False)
    results = [errors.get(at) or pieces[at] for at in range(len(panel))]
    frames, failures = sort_out([series.name for series in panel], results)

    def scored(series: Series) -> pd.DataFrame:
        # By the first fit's limits, so that the targets do not depend on how often a model refits.
        limits, rows = first_fits[series.name].limits, pd.concat(frames[series.name])
        screening.warn_of_findings(options, series, limits)
        return screening.without_rejected(rows, series, limits)

    done = [series for series in panel if series.name in frames]
    frame = joined(for_each(done, scored, "Screening")[0].values(), failures)
    if not options.screen:
        frame.attrs["screen"] = False
    if schedule:
        due = schedule.delivered(pd.Index(frame["cutoff"]), pd.Index(frame["ds"]))
        frame = frame[due].reset_index(drop=True)
    kept = {name: first_fits[name] for name in frames}
    state = State(options, fitter.step, kept, frame.attrs.get("failures", {}), sites=fitter.sites)
    if joint.needs_copula(options, plan):
        state = joint.with_copula(state, panel, frame["cutoff"].min())
    return joint.joined_up(frame, state, plan, options.seed), state, failures, plan


def _within_reach(plan: Plan, weakest: SeriesFit, lenient: bool, deciles: bool) -> Plan:
    highest = weakest.highest_level()
    if deciles and plan.level and not plan.quantiles and highest >= 80:
        plan = plan.changed(quantiles=[k / 10 for k in range(1, 10)])
    if not lenient:
        return plan
    try:
        weakest.check_levels([], plan.quantiles)
    except BandsError as refusal:
        # All or none, as a pinball loss over fewer quantiles could not be compared.
        message = f"The backtest has no quantiles. {refusal}"
        warn(message)
        plan = plan.changed(quantiles=None)
    return plan.changed(level=[level for level in plan.level if level <= highest])


def _rows(
    options: Options,
    step: Step,
    region: Region,
    fit: SeriesFit,
    series: Series,
    origins: np.ndarray,
    plan: Plan,
) -> pd.DataFrame:
    needed = fit.pipeline.model.warmup + 1
    if origins[0] + 1 < needed:  # a shared model does not notice that one series is short
        raise too_short(series.name, int(origins[0]) + 1, needed, "before the test span")
    series = fit.within(region, series)
    causal = options.protocol == "causal"
    # A model that leaks by accident should not be handed more than the last origin can know.
    seen = series.head(int(origins[-1]) + 1, options.horizon) if causal else series
    values = fit.forecast(seen, origins.tolist(), plan.level, plan.quantiles)
    fit.warn_if_uncoverable(series, plan.level, plan.quantiles)
    targets = (origins[:, None] + np.arange(1, options.horizon + 1)).ravel()
    series = series.through(targets[-1], step)
    keys = {
        "unique_id": repeated(series.name, len(targets)),
        "ds": series.ds[targets],
        "cutoff": series.ds[origins.repeat(options.horizon)],
        "step": targets - origins.repeat(options.horizon),
        "y": series.y[targets],
    }
    return pd.DataFrame(keys | forecast_columns(values, options.alias, plan.level, plan.quantiles))
