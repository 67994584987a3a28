"""Running a comparison."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.comparison.entrants import LOOK_AHEAD, Models, entrants
from hybridtorch.comparison.judging import judge
from hybridtorch.comparison.result import Comparison
from hybridtorch.comparison.runs import Run, Trial
from hybridtorch.core.progress import track
from hybridtorch.errors import ConfigError, DataError, check_choice, check_count
from hybridtorch.frames import Panel
from hybridtorch.options import Levels, checks
from hybridtorch.options.checks import KEY_COLUMNS


def compare(
    data: Any,
    models: Models = "auto",
    horizon: int | None = None,
    test: float = 0.2,
    *,
    seeds: int | Sequence[int] = 1,
    level: Levels = 80,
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
        test, stride, refit, level: as in `Forecaster.backtest`.
        seeds: how many seeds to fit each model with, or which.
        reference: the model that the others are tested against.
        options: arguments of `Forecaster`, for the models that are not one yet. The two
            baselines are never decomposed or fine-tuned.

    Returns:
        One row a model, best first: the scores of `ht.score` as means over the seeds; `dm_stat` and
        `dm_p` (Diebold-Mariano, adjusted for the number of models); `seeds`, `mae_std`, `rmse_std`
        and `welch_p`; `fit_seconds`, `lookahead` and `error`; `mae_step1`, `rmse_step1` and so on.
        `attrs` holds the `verdict` in words, the `winner` (or None) and the `reference`.
    """
    return run_comparison(
        data,
        models,
        horizon,
        test,
        seeds=seeds,
        level=level,
        reference=reference,
        stride=stride,
        refit=refit,
        **options,
    ).frame()


def run_comparison(
    data: Any,
    models: Models = "auto",
    horizon: int | None = None,
    test: float = 0.2,
    *,
    seeds: int | Sequence[int] = 1,
    level: Levels = 80,
    reference: str = "arima",
    stride: int = 1,
    refit: bool | int = False,
    **options: Any,
) -> Comparison:
    """Do what `compare` does, and return the backtests and the fitted models too."""
    field = entrants(models, horizon, options)
    check_choice("reference", reference, field)
    if reference.endswith(LOOK_AHEAD):
        raise ConfigError(f"{reference} sees the future. Choose another reference.")
    chosen = {name: _seeds(seeds, each.options.seed) for name, each in field.items()}
    Panel.of(data, field["arima"].options.columns)
    trial = Trial(data, test, stride, refit, checks.levels("level", level))
    runs: dict[str, Run] = {}
    for name in track(field, "Comparing"):
        runs[name] = trial.run(field[name], chosen[name])
        error = runs[name].error
        if name == "persistence" and error:
            raise error  # what persistence cannot do is wrong with the data or the arguments
    capacities = [each.options.capacity for each in field.values() if each.options.capacity]
    shared = capacities and all(each == capacities[0] for each in capacities)
    return judge(runs, data, reference, capacities[0] if shared else options.get("capacity"))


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
    subject = next(iter(runs))
    if "persistence" not in runs:
        last = backtest[list(KEY_COLUMNS)].assign(persistence=_last_values(backtest, data))
        runs = {"persistence": Run([last], left_out=runs[subject].left_out)} | runs
    return judge(runs, data, "persistence", capacity, subject)


def _seeds(seeds: int | Sequence[int], first: int) -> list[int]:
    if not isinstance(seeds, Iterable):
        return [checks.seed("seed", first + step) for step in range(check_count("seeds", seeds))]
    chosen = [checks.seed("seed", seed) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen):
        raise ConfigError(f"seeds must be a count, or a list of different seeds, not {seeds!r}.")
    return chosen


def _last_values(backtest: pd.DataFrame, data: Any) -> np.ndarray:
    panel = {series.name: series for series in Panel.of(data).series()}
    last = np.empty(len(backtest))
    for name, at in backtest.groupby("unique_id", observed=True).indices.items():
        if name not in panel:
            raise DataError(f"The data lack the series {str(name)!r} that the backtest has.")
        rows = panel[name].ds.get_indexer(backtest["cutoff"].iloc[at])
        last[at] = pd.Series(panel[name].y).ffill().to_numpy()[rows]
    return last
