"""A backtest's scores, as a frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import torch
from pandas.api.types import is_numeric_dtype, is_string_dtype

from hybridtorch.data.interchange import any_frame
from hybridtorch.data.messages import listed
from hybridtorch.errors import DataError, check_choice, warn
from hybridtorch.evaluation.metrics import band_scores, path_scores, point_scores, quantile_scores
from hybridtorch.forecaster import screening
from hybridtorch.frames import Panel, Series
from hybridtorch.frames.tables import paths_in, quantiles_in
from hybridtorch.frames.totals import groups_of, including_totals, totals_in
from hybridtorch.options import capacity_of, checks
from hybridtorch.options.checks import KEY_COLUMNS, is_edge


@any_frame
def score(
    backtest: pd.DataFrame,
    data: Any,
    *,
    by: str | None = None,
    capacity: float | Mapping[Any, float] | None = None,
    total: str | Mapping[Any, Any] | None = None,
) -> pd.DataFrame:
    """Score every model of a backtest, on the rows whose target was observed.

    A target that screening rejected is blank in the backtest, so it is left out for all models.

    Args:
        backtest: what `Forecaster.backtest` returns, or several of them merged.
        data: the data that was backtested. MASE and skill need its history.
        by: "step" or "unique_id" for one row each; by default all rows are pooled.
        capacity: one number, or one for each series. It adds `nmae` and `nrmse`.
        total: the forecaster's, for a backtest that has lost its `attrs`, as in a CSV file. Totals
            get rows by "unique_id", and are not pooled with their members.

    Returns:
        One row for each model: `n`, `mae`, `mse`, `rmse`, `mape` (a share; NaN if a target is 0),
        `mase` (by the mean absolute change before the first cutoff), `bias` (forecast minus
        actual) and `skill` (1 - RMSE / persistence's RMSE). Each band adds `coverage-80`,
        `width-80` and `interval_score-80`. Quantiles add `pinball` (their mean loss), `crps`,
        `calibration_error` (the largest gap between a probability and the share of targets below
        its quantile), and with a capacity `npinball` and `ncrps`. If the data has values for blank
        targets, `screened` counts those rows. Paths add `energy_score` and `variogram_score`.
    """
    check_choice("grouping", by, [None, "step", "unique_id"])
    if not (isinstance(backtest, pd.DataFrame) and set(KEY_COLUMNS) <= set(backtest.columns)):
        raise DataError(
            f"A backtest has the columns {listed(KEY_COLUMNS)}. Pass the backtest first."
        )
    backtest = backtest.rename(columns=str)
    known = backtest["y"].notna().to_numpy()
    if not known.any():
        raise DataError("No target of the test span was observed. Use a longer test span.")
    data = Panel.of(data)
    totals = groups_of(checks.total("total", total), data.frame["unique_id"].unique())
    totals = totals or totals_in(backtest)
    data, capacity = including_totals(backtest, data, capacity, total)
    panel = {str(series.name): series for series in data.series()}
    if totals and by != "unique_id":
        members = ~backtest["unique_id"].astype(str).isin(totals).to_numpy()
        if (members & known).any():
            backtest, known = backtest[members], known[members]
    forecasts, left_out = backtest[known], _blanked(backtest[~known], panel)
    rows = _with_context(forecasts, panel, capacity)
    columns = [name for name in backtest.columns if name not in (*KEY_COLUMNS, "step")]
    models = [name for name in columns if not is_edge(name)]
    _check_forecasts(backtest, models)
    groups = rows.groupby(by, observed=True).indices if by else {None: np.arange(len(rows))}
    table = []
    for model in models:
        for key, at in groups.items():
            label = {"model": model} | ({by: key} if by else {})
            table.append(label | _scores(rows.iloc[at], forecasts.iloc[at], model, columns))
            if by != "step" and (paths := paths_in(columns, model)):
                table[-1] |= _of_paths(forecasts.iloc[at], rows["step"].iloc[at], paths)
            if len(left_out):
                table[-1]["screened"] = int((left_out[by] == key).sum()) if by else len(left_out)
    return pd.DataFrame(table)


def _of_paths(forecasts: pd.DataFrame, steps: pd.Series, columns: list[str]) -> dict[str, float]:
    """Score each forecast's paths as a whole, over the steps whose target was observed."""
    case = forecasts.groupby(["unique_id", "cutoff"], observed=True, sort=False).ngroup().to_numpy()
    place = (steps - steps.min()).to_numpy()
    values = np.full((case.max() + 1, place.max() + 1, 1 + len(columns)), np.nan)
    values[case, place] = forecasts[["y", *columns]].to_numpy(float)
    return path_scores(torch.from_numpy(values[..., 1:]).mT, torch.from_numpy(values[..., 0]))


def _check_forecasts(backtest: pd.DataFrame, models: list[str]) -> None:
    if not models or backtest.columns.has_duplicates:
        raise DataError(
            f"A backtest has one column for each model; this has {listed(backtest.columns)}."
        )
    for model in models:
        if not is_numeric_dtype(backtest[model]):
            raise DataError(f"The column {model!r} does not hold forecasts. Drop it first.")


def _blanked(rows: pd.DataFrame, panel: dict[str, Series]) -> pd.DataFrame:
    """Return the series and step of those rows without a target for which the data has one."""
    found: list[tuple] = []
    for name, own in rows.groupby("unique_id", observed=True):
        if series := panel.get(str(name)):
            cutoffs, targets = (_places(series.ds, own[column]) for column in ("cutoff", "ds"))
            measured = (targets >= 0) & ~np.isnan(series.y[targets])
            found += [(name, step) for step in (targets - cutoffs)[measured]]
    return pd.DataFrame(found, columns=["unique_id", "step"])


def _with_context(backtest: pd.DataFrame, panel: dict[str, Series], capacity: Any) -> pd.DataFrame:
    """Return for each row its step, its persistence forecast, and its series' scales."""
    context = {
        name: np.full(len(backtest), np.nan) for name in ("step", "last", "naive", "capacity")
    }
    for name, at in backtest.groupby("unique_id", observed=True).indices.items():
        series = panel.get(str(name))
        places = [
            np.array([-1]) if series is None else _places(series.ds, backtest[column].iloc[at])
            for column in ("cutoff", "ds")
        ]
        if series is None or min(place.min() for place in places) < 0:
            hint = " If it is a total, pass the forecaster's total= too." * (series is None)
            raise DataError(
                f"The data lack rows of series {str(name)!r} that the backtest has.{hint}"
            )
        end = places[0].min() + 1
        y = screening.yardstick(series, end, capacity, backtest)
        changes = np.abs(np.diff(y[:end]))
        context["step"][at] = places[1] - places[0]
        context["last"][at] = pd.Series(y).ffill().to_numpy()[places[0]]
        context["naive"][at] = np.nanmean(changes) if np.isfinite(changes).any() else np.nan
        context["capacity"][at] = capacity_of(capacity, name) or np.nan
    rows = pd.DataFrame(context).astype({"step": int})
    return rows.assign(unique_id=backtest["unique_id"].array, y=backtest["y"].to_numpy(float))


def _places(stamps: pd.Index, column: pd.Series) -> np.ndarray:
    if isinstance(stamps, pd.DatetimeIndex) and is_string_dtype(column):  # read back from a CSV
        zoned = stamps.tz is not None
        column = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=zoned)
    return stamps.get_indexer(column)


def _scores(
    rows: pd.DataFrame, forecasts: pd.DataFrame, model: str, columns: list[str]
) -> dict[str, float]:
    present = forecasts[model].notna().to_numpy()
    if not present.all():
        message = (
            f"{model} has no forecast in {(~present).sum()} rows, which are not scored for it."
        )
        warn(message)

    def tensor(column: pd.Series) -> torch.Tensor:
        return torch.from_numpy(column.to_numpy(float)[present])

    actual = tensor(rows["y"])
    capacity = tensor(rows["capacity"]) if rows["capacity"].notna().all() else None
    scores = {"n": len(actual)} | point_scores(
        tensor(forecasts[model]), actual, tensor(rows["last"]), tensor(rows["naive"]), capacity
    )
    prefix = f"{model}-hi-"
    for level in (name.removeprefix(prefix) for name in columns if name.startswith(prefix)):
        if f"{model}-lo-{level}" not in columns:
            raise DataError(f"The column {prefix + level!r} lacks its lower edge. Drop it too.")
        lower, upper = (tensor(forecasts[f"{model}-{side}-{level}"]) for side in ("lo", "hi"))
        for name, value in band_scores(lower, upper, actual, float(level)).items():
            scores[f"{name}-{level}"] = value
    if named := quantiles_in(columns, model):
        quantiles = torch.from_numpy(forecasts[list(named.values())].to_numpy(float)[present])
        scores |= quantile_scores(quantiles, actual, actual.new_tensor(list(named)), capacity)
    return scores
