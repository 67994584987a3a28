"""From the models' backtests to scores, tests and a verdict."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.comparison.entrants import LOOK_AHEAD
from hybridtorch.comparison.verdict import Evidence, Origins
from hybridtorch.data.messages import counted
from hybridtorch.errors import DataError, FitError, HybridTorchError, warn
from hybridtorch.evaluation.significance import holm, welch
from hybridtorch.forecaster import Forecaster, score, screening
from hybridtorch.frames import Panel
from hybridtorch.frames.totals import including_totals, totals_in
from hybridtorch.options.checks import KEY_COLUMNS

_MOST_SERIES_LOST = 0.25
_LEADING = ["model", "mae", "rmse", "skill", "dm_stat", "dm_p"]


@dataclass
class Run:
    """The backtests of one model, or its error.

    Attributes:
        backtests: one for each seed that was fitted.
        left_out: the error of each series that failed under any seed.
    """

    backtests: list[pd.DataFrame] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    fitted: Forecaster | None = None
    left_out: dict[Any, str] = field(default_factory=dict)
    seedless: bool = False
    error: HybridTorchError | None = None


@dataclass(frozen=True, repr=False)
class Comparison:
    """What the command line and the report show. All text is plain: escape it for markup.

    Attributes:
        scores: one row a model, best first, then those that look ahead, then those that failed.
            The columns are those of `ht.compare`, without the ones per step.
        by_step, by_series: as from `ht.score`, averaged over the seeds.
        backtest: every model's backtest under the first seed, merged.
        sentences: the verdict; the first one is its headline.
        winner: the model that the verdict names as the winner, if there is one.
        reference: the model that the others were tested against.
        fitted: each model as fitted before the test span, under the first seed.
        left_out: the error of each series on which no model was scored.
    """

    scores: pd.DataFrame
    by_step: pd.DataFrame
    by_series: pd.DataFrame
    backtest: pd.DataFrame
    sentences: list[str]
    winner: str | None
    reference: str
    fitted: dict[str, Forecaster]
    left_out: dict[Any, str]

    @property
    def verdict(self) -> str:
        """The verdict in plain words."""
        return " ".join(self.sentences)

    @property
    def scored(self) -> pd.DataFrame:
        """The rows of `scores` whose model did not fail."""
        return self.scores[self.scores["error"].isna()]

    @property
    def failures(self) -> dict[str, str]:
        """The error of each model that failed."""
        return self.scores.set_index("model")["error"].dropna().to_dict()

    @property
    def recommended(self) -> str:
        """The winner, or else the reference."""
        return self.winner or self.reference

    def frame(self) -> pd.DataFrame:
        """Return what `ht.compare` returns."""
        steps = self.by_step.pivot(index="model", columns="step", values=["mae", "rmse"])
        steps.columns = [f"{score}_step{step}" for score, step in steps.columns]
        frame = self.scores.join(steps, on="model")
        frame.attrs = {"verdict": self.verdict, "winner": self.winner, "reference": self.reference}
        if self.left_out:
            frame.attrs["failures"] = dict(self.left_out)
        return frame


def judge(
    runs: dict[str, Run], data: Panel, reference: str, capacity: Any, subject: str | None = None
) -> Comparison:
    """Score and test the runs, which include persistence. The verdict may be on one `subject`."""
    screened = any(b.attrs.get("screen", True) for run in runs.values() for b in run.backtests)
    totals = totals_in(runs["persistence"].backtests[0])
    data, capacity = including_totals(runs["persistence"].backtests[0], data, capacity)
    runs, left_out = _on_the_same_series(runs)
    good = {name: run for name, run in runs.items() if run.error is None}
    keys = good["persistence"].backtests[0][list(KEY_COLUMNS)].copy()
    # A target that any model's screening rejected is scored for none.
    keys["y"] = keys["y"].mask(np.any([run.backtests[0]["y"].isna() for run in good.values()], 0))
    keys.attrs |= {"screen": screened, "totals": totals}
    each_seed, by_step, by_series = _scores(good, keys, data, capacity)
    asked, reference = reference, reference if reference in good else "persistence"

    origins = Origins(keys.assign(y=keys["y"].mask(keys["unique_id"].isin(totals))))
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

    mean = origins.losses([at_cutoffs(keys, data, _training_mean)])
    evidence = Evidence(table.set_index("model"), reference, origins, losses, mean)
    winner, sentences = evidence.on_one(subject) if subject else evidence.on_all()
    sentences += evidence.caveats(asked, left_out)
    if "screened" in table:
        count = counted(int(table["screened"].max()), "forecast")
        sentences.append(f"For every model, the scores leave out {count} of implausible values.")
    first = [run.backtests[0].drop(columns=list(KEY_COLUMNS)) for run in good.values()]
    fitted = {name: run.fitted for name, run in good.items() if run.fitted}
    backtest = pd.concat([keys, *first], axis=1)
    backtest.attrs = {"totals": totals} if totals else {}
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
            warn(f"{name} failed. {runs[name].error}")
    if names <= set(left_out):
        raise DataError(f"No series suits all the models. {next(iter(left_out.values()))}")

    totals = totals_in(baseline.backtests[0])
    partial = [name for name, parts in totals.items() if {*parts} & {*map(str, left_out)}]

    def kept(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame[~frame["unique_id"].isin([*left_out, *partial])].reset_index(drop=True)
        frame.attrs = {}
        return frame

    same = {name: replace(r, backtests=list(map(kept, r.backtests))) for name, r in runs.items()}
    return same, left_out


def _scores(
    runs: dict[str, Run], keys: pd.DataFrame, data: Panel, capacity: Any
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
    wide.attrs = keys.attrs

    def scored(by: str | None) -> pd.DataFrame:
        table = score(wide, data, by=by, capacity=capacity)
        table["model"] = table["model"].map(owners)
        return table.groupby(["model", by], sort=False).mean().reset_index() if by else table

    return scored(None), scored("step"), scored("unique_id")


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    order = table.assign(failed=table["error"].notna()).sort_values(["failed", "lookahead", "rmse"])
    columns = [*_LEADING, *table.columns.drop(_LEADING)]
    return table.loc[order.index, columns].reset_index(drop=True)


def at_cutoffs(
    backtest: pd.DataFrame,
    data: Panel,
    forecast: Callable[[pd.Series, np.ndarray], Any],
    capacity: Any = None,
) -> np.ndarray:
    """Return for each row of a backtest what `forecast` makes of its series and cutoffs' rows."""
    panel = {series.name: series for series in data.series()}
    values = np.empty(len(backtest))
    for name, at in backtest.groupby("unique_id", observed=True).indices.items():
        if name not in panel:
            raise DataError(f"The data lack the series {str(name)!r} that the backtest has.")
        rows = panel[name].ds.get_indexer(backtest["cutoff"].iloc[at])
        y = screening.yardstick(panel[name], rows.min() + 1, capacity, backtest)
        values[at] = forecast(pd.Series(y), rows)
    return values


def _training_mean(y: pd.Series, cutoffs: np.ndarray) -> float:
    return y[: cutoffs[0] + 1].mean()
