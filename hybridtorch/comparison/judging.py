"""From the models' backtests to scores, tests and a verdict."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.comparison.entrants import LOOK_AHEAD
from hybridtorch.comparison.losses import Origins
from hybridtorch.comparison.result import Comparison
from hybridtorch.comparison.runs import Run
from hybridtorch.comparison.verdict import Evidence
from hybridtorch.errors import DataError, FitError, HybridTorchWarning
from hybridtorch.evaluation.significance import holm, welch
from hybridtorch.forecaster import score
from hybridtorch.frames import Panel
from hybridtorch.options.checks import KEY_COLUMNS

_MOST_SERIES_LOST = 0.25
_LEADING = ["model", "mae", "rmse", "skill", "dm_stat", "dm_p"]


def judge(
    runs: dict[str, Run], data: Any, reference: str, capacity: Any, subject: str | None = None
) -> Comparison:
    """Score and test the runs, which include persistence. The verdict may be on one `subject`."""
    runs, left_out = _on_the_same_series(runs)
    good = {name: run for name, run in runs.items() if run.error is None}
    keys = good["persistence"].backtests[0][list(KEY_COLUMNS)]
    each_seed, by_step, by_series = _scores(good, keys, data, capacity)
    asked, reference = reference, reference if reference in good else "persistence"

    origins = Origins(keys)
    causal = [name for name in good if not name.endswith(LOOK_AHEAD)]
    losses = {name: origins.losses([b[name] for b in good[name].backtests]) for name in causal}
    rivals = [name for name in causal if name != reference]
    tests = [origins.test(losses[name], losses[reference]) for name in rivals]
    seeds = each_seed.groupby("model", sort=False)
    rmse = {name: rows["rmse"].tolist() for name, rows in seeds}
    # With one seed, nothing is known of how a model varies.
    known = {name for name, run in good.items() if run.seedless or len(run.backtests) > 1}

    table = seeds.mean().reindex(list(runs))
    table["dm_stat"] = pd.Series([statistic for statistic, _ in tests], rivals, float)
    table["dm_p"] = pd.Series(holm([p for _, p in tests]), rivals, float)
    table["seeds"] = [len(run.backtests) for run in runs.values()]
    for name in ("mae", "rmse"):
        spread = seeds[name].std().reindex(table.index)
        table[f"{name}_std"] = spread.mask([run.seedless for run in runs.values()], 0.0)
    varied = [name for name in rivals if {name, reference} <= known]
    table["welch_p"] = pd.Series([welch(rmse[n], rmse[reference]) for n in varied], varied, float)
    table["fit_seconds"] = [np.mean(run.seconds or np.nan) for run in runs.values()]
    table["lookahead"] = [name.endswith(LOOK_AHEAD) for name in runs]
    errors = [run.error and str(run.error) for run in runs.values()]
    table["error"] = pd.Series(errors, table.index, object)
    table["n"] = table["n"].fillna(0).astype(int)
    table = _ranked(table.rename_axis("model").reset_index())

    mean = origins.losses([_training_means(keys, data)])
    evidence = Evidence(table.set_index("model"), reference, origins, losses, mean)
    winner, sentences = evidence.on_one(subject) if subject else evidence.on_all()
    sentences += evidence.caveats(asked, left_out)
    first = [run.backtests[0].drop(columns=list(KEY_COLUMNS)) for run in good.values()]
    fitted = {name: run.fitted for name, run in good.items() if run.fitted}
    backtest = pd.concat([keys, *first], axis=1)
    return Comparison(
        table, by_step, by_series, backtest, sentences, winner, reference, fitted, left_out
    )


def _on_the_same_series(runs: dict[str, Run]) -> tuple[dict[str, Run], dict[Any, str]]:
    """Drop for all models the series that some model lost; a model that lost many has failed."""
    runs, baseline = dict(runs), runs["persistence"]
    names = set(baseline.backtests[0]["unique_id"].unique())
    left_out = dict(baseline.left_out)
    for name, run in runs.items():
        lost = {series: error for series, error in run.left_out.items() if series in names}
        if len(lost) > _MOST_SERIES_LOST * len(names):
            first = next(iter(lost.values()))
            error = FitError(f"It failed on {len(lost)} of {len(names)} series. {first}")
            runs[name] = Run(error=error)
        else:
            left_out = {series: f"{name}: {error}" for series, error in lost.items()} | left_out
        if runs[name].error:
            warnings.warn(f"{name} failed. {runs[name].error}", HybridTorchWarning, stacklevel=5)
    if names <= set(left_out):
        raise DataError(f"No series suits all the models. {next(iter(left_out.values()))}")

    def kept(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame[~frame["unique_id"].isin(list(left_out))].reset_index(drop=True)
        frame.attrs = {}
        return frame

    same = {name: replace(r, backtests=list(map(kept, r.backtests))) for name, r in runs.items()}
    return same, left_out


def _scores(
    runs: dict[str, Run], keys: pd.DataFrame, data: Any, capacity: Any
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the scores of each seed, then their means by step and by series."""
    owners: dict[str, str] = {}
    columns = {}
    for name, run in runs.items():
        for frame in run.backtests:
            label = str(len(owners))
            owners[label] = name
            for column in frame.columns.drop(list(KEY_COLUMNS)):
                columns[label + column.removeprefix(name)] = frame[column]
    wide = pd.concat([keys, pd.DataFrame(columns)], axis=1)

    def scored(by: str | None) -> pd.DataFrame:
        table = score(wide, data, by=by, capacity=capacity)
        table["model"] = table["model"].map(owners)
        return table.groupby(["model", by], sort=False).mean().reset_index() if by else table

    return scored(None), scored("step"), scored("unique_id")


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    order = table.assign(failed=table["error"].notna()).sort_values(["failed", "lookahead", "rmse"])
    columns = [*_LEADING, *table.columns.drop(_LEADING)]
    return table.loc[order.index, columns].reset_index(drop=True)


def _training_means(keys: pd.DataFrame, data: Any) -> np.ndarray:
    """Return for each row the mean of its series up to the first cutoff."""
    panel = {series.name: series for series in Panel.of(data).series()}
    means = np.empty(len(keys))
    for name, at in keys.groupby("unique_id", observed=True).indices.items():
        series = panel[name]
        means[at] = np.nanmean(series.y[: series.ds.get_loc(keys["cutoff"].iloc[at[0]]) + 1])
    return means
