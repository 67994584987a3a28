"""Putting every model through the same backtest."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hybridtorch.comparison.entrants import LOOK_AHEAD, Models, entrants
from hybridtorch.comparison.scoreboard import Comparison, Run, at_cutoffs, judge
from hybridtorch.core.progress import track
from hybridtorch.data.interchange import any_frame
from hybridtorch.errors import (
    BandsError,
    ConfigError,
    HybridTorchError,
    check_choice,
    check_count,
    collected,
    warn,
)
from hybridtorch.forecaster import Backtest, Forecaster, run_backtest, state_of, variant
from hybridtorch.frames import Panel
from hybridtorch.frames.totals import including_totals
from hybridtorch.models import Network
from hybridtorch.options import Levels, Plan, checks
from hybridtorch.options.checks import KEY_COLUMNS

Heard = dict[str, list[str]]
"""The models that gave each warning, so that one about the data is shown once."""

_NOT_VARIABLES = ("unique_id", "ds", "issued")


@any_frame
def compare(
    data: Any,
    models: Models = "auto",
    horizon: int | None = None,
    test: float = 0.2,
    *,
    seeds: int | Sequence[int] = 1,
    level: Levels = 80,
    quantiles: Levels = None,
    reference: str = "arima",
    stride: int = 1,
    refit: bool | int = False,
    **options: Any,
) -> pd.DataFrame:
    """Backtest models on the same origins, beside persistence and ARIMA, and test the differences.

    A model that fails is warned of and listed with its error, and the others go on.

    Args:
        models: presets' names, `Model`s or `Forecaster`s, in a list or in a dict by name.
        horizon: by default that of the `Forecaster`s among the models, or else 1.
        test: as in `Forecaster.backtest`, and so are `stride`, `refit` and `level`.
        quantiles: those to score by the pinball loss and the CRPS. With bands, they are the
            deciles by default.
        seeds: how many seeds to fit each model with, or which.
        reference: the model that the others are tested against.
        options: arguments of `Forecaster`, for the models that are not one yet. The two
            baselines are never decomposed or fine-tuned. `future` may be the frame of weather
            runs itself, and `runs` then names the variables to use: by default all. `cutoffs` and
            `day_ahead` are as in `Forecaster.backtest`.

    Returns:
        One row a model, best first: the scores of `ht.score` as means over the seeds; `dm_stat` and
        `dm_p` (Diebold-Mariano, adjusted for the number of models); `seeds`, `mae_std`, `rmse_std`
        and `welch_p`; `fit_seconds`, `lookahead` and `error`; `mae_step1`, `rmse_step1` and so on.
        `attrs` holds the `verdict` in words, the `winner` (or None) and the `reference`.
    """
    options |= {"level": level, "quantiles": quantiles}
    options |= {"stride": stride, "refit": refit, "reference": reference}
    return run_comparison(data, models, horizon, test, seeds=seeds, **options).frame()


def run_comparison(
    data: Any,
    models: Models = "auto",
    horizon: int | None = None,
    test: float = 0.2,
    *,
    seeds: int | Sequence[int] = 1,
    reference: str = "arima",
    **options: Any,
) -> Comparison:
    """Do what `compare` does, and return the backtests and the fitted models too."""
    planned = {name: options.pop(name) for name in Plan.declared() if name in options}
    future = options.pop("future") if hasattr(options.get("future"), "columns") else None
    if future is not None and not options.get("runs"):
        options["future"] = [name for name in future.columns if name not in _NOT_VARIABLES]
    planned.setdefault("level", 80)
    plan, field = Plan(test, **planned), entrants(models, horizon, options)
    check_choice("reference", reference, field)
    if reference.endswith(LOOK_AHEAD):
        raise ConfigError(f"{reference} sees the future. Choose another reference.")
    chosen = {name: _seeds(seeds, each.options.seed) for name, each in field.items()}
    panel, runs = Panel.of(data, field["arima"].options.columns, future=future), {}
    heard: Heard = {}
    for name in track(field, "Comparing"):
        # A forecaster may name columns of its own, and fails alone if they are wrong.
        own = field[name].options
        try:
            given = Panel.of(
                panel if set(own.columns) <= set(panel.frame) else data,
                own.columns,
                future=panel.future,
            )
            given = given if own.future or own.runs else replace(given, future=None)
            runs[name] = _run(field[name], given, plan, chosen[name], heard)
        except HybridTorchError as error:
            if name == "persistence":
                raise  # what persistence cannot do is wrong with the data or the arguments
            runs[name] = Run(error=error)
    for message, aliases in heard.items():
        warn(f"{', '.join(dict.fromkeys(aliases))}: {message}")
    capacities = [each.options.capacity for each in field.values() if each.options.capacity]
    shared = capacities and all(each == capacities[0] for each in capacities)
    return judge(runs, panel, reference, capacities[0] if shared else options.get("capacity"))


def against_persistence(
    backtest: pd.DataFrame, data: Any, *, capacity: Any = None, causal: pd.DataFrame | None = None
) -> Comparison:
    """Score one model's backtest and test it against persistence. Nothing is fitted.

    Args:
        backtest: what `Forecaster.backtest` returns.
        data: the data that was backtested.
        capacity: as in `ht.score`.
        causal: for a backtest under protocol=lookahead, the same one under protocol=causal.
    """
    runs = {}
    for frame in (backtest, causal):
        if frame is not None:
            name = str(frame.columns.drop(list(KEY_COLUMNS))[0])
            runs[name] = Run([frame], left_out=frame.attrs.get("failures", {}))
    subject, panel = next(iter(runs)), Panel.of(data)
    if "persistence" not in runs:
        whole, sizes = including_totals(backtest, panel, capacity)
        values = at_cutoffs(backtest, whole, lambda y, rows: y.ffill().to_numpy()[rows], sizes)
        last = backtest[list(KEY_COLUMNS)].assign(persistence=values)
        runs = {"persistence": Run([last], left_out=runs[subject].left_out)} | runs
    return judge(runs, panel, "persistence", capacity, subject)


def _seeds(seeds: int | Sequence[int], first: int) -> list[int]:
    if not isinstance(seeds, Iterable):
        return [checks.seed("seed", first + step) for step in range(check_count("seeds", seeds))]
    chosen = [checks.seed("seed", seed) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen):
        raise ConfigError(f"seeds must be a count, or a list of different seeds, not {seeds!r}.")
    return chosen


def _run(forecaster: Forecaster, data: Any, plan: Plan, seeds: Sequence[int], heard: Heard) -> Run:
    """Backtest under each seed, or under two if those show that the seed does not matter."""
    run, plan = (
        Run(),
        plan if forecaster.options.bands else plan.changed(level=None, quantiles=None, paths=None),
    )
    # Selection may discard a network under two seeds, and keep it under a third.
    has_network = any(isinstance(part, Network) for part in forecaster.model.modules())
    for seed in track(seeds, f"Seeds of {forecaster.alias}") if len(seeds) > 1 else seeds:
        started = time.perf_counter()
        result = _backtest(variant(forecaster, seed=seed), data, plan, heard)
        plan = plan.changed(level=result.levels)
        run.seconds.append(time.perf_counter() - started)
        run.fitted = run.fitted or result.fitted
        run.left_out |= {name: str(error) for name, error in result.failures.items()}
        if len(run.backtests) == 1 and not has_network and result.frame.equals(run.backtests[0]):
            run.seedless = True
            break
        run.backtests.append(result.frame)
    return run


def _backtest(forecaster: Forecaster, data: Any, plan: Plan, heard: Heard) -> Backtest:
    """Backtest with the bands that the data allows, and note the model under its warnings."""
    with collected() as log:
        result = run_backtest(forecaster, data, plan, lenient=True, deciles=True)
    for entry in log:
        heard.setdefault(str(entry), []).append(forecaster.alias)
    for level in sorted(set(plan.level) - set(result.levels)):
        try:
            state_of(result.fitted).weakest().check_levels([level])
        except BandsError as refusal:
            message = f"{forecaster.alias} is scored without its {level:g}% band. {refusal}"
            warn(message)
    return result
