"""A run's backtest, and its scores beside those of persistence."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.messages import when
from hybridtorch.errors import DataError, HybridTorchWarning
from hybridtorch.forecaster import Forecaster, score
from hybridtorch.jobs import Config, bands

_KEYS = ["unique_id", "ds", "cutoff"]


def backtest(
    forecaster: Forecaster, data: pd.DataFrame, config: Config
) -> tuple[pd.DataFrame, Forecaster]:
    """Return the backtest, and the copy that was fitted before the test span."""

    def run(rows: pd.DataFrame, level: Any) -> tuple[pd.DataFrame, Forecaster]:
        return forecaster._backtest(
            rows, config["test"], config["stride"], config["refit"], level, validate=True
        )

    if config["level"] != "auto" or not config["bands"]:
        return run(data, None if config["level"] == "auto" else config["level"])

    # Only a fit shows which levels a series supports, and only short series fall short. So try the
    # usual levels, and if series fail, see whether they would pass without bands.
    result, failed = None, data
    with warnings.catch_warnings(record=True) as log:
        try:
            result = run(data, bands.USUAL)
            failed = data[data["unique_id"].isin(list(result[1].failures))]
        except DataError:
            pass
    if len(failed):
        with warnings.catch_warnings(record=True):
            try:
                rescued = run(failed, None)[1]
            except Exception:
                if result is None:
                    raise
                rescued = None
        if rescued and (result is None or bands.highest_level(rescued) < bands.USUAL[-1]):
            return run(data, bands.supported(rescued, "backtest"))
    for entry in log:
        warnings.warn(entry.message, stacklevel=2)
    assert result is not None
    return result


def beside(frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Return a backtest with the forecasts of another, on the rows that both have."""
    return frame.merge(other.drop(columns="y"), on=_KEYS)


def with_persistence(frame: pd.DataFrame, data: pd.DataFrame) -> pd.DataFrame:
    """Return a backtest with a column for the last value observed at each origin."""
    last = data[["unique_id", "ds"]].assign(
        persistence=data.groupby("unique_id", observed=True)["y"].ffill()
    )
    name = "persistence"
    if name in frame:
        if np.allclose(frame[name], _at_cutoffs(frame, last), rtol=1e-9, atol=0):
            return frame
        name = "plain_persistence"
        message = f"Settings change the model called persistence; the baseline is {name}."
        warnings.warn(message, HybridTorchWarning, stacklevel=2)
    return frame.assign(**{name: _at_cutoffs(frame, last)})


def _at_cutoffs(frame: pd.DataFrame, last: pd.DataFrame) -> np.ndarray:
    origins = frame[["unique_id", "cutoff"]].rename(columns={"cutoff": "ds"})
    return origins.merge(last, on=["unique_id", "ds"], how="left")["persistence"].to_numpy()


def scores_of(frame: pd.DataFrame, data: pd.DataFrame, capacity: Any) -> Config:
    """Return the test span and each model's scores: overall, by step and, in a panel, by series."""

    def by_model(by: str | None) -> dict[str, list[Config]]:
        table = score(frame, data, by=by, capacity=capacity)
        return {
            str(name): rows.drop(columns="model").dropna(axis=1, how="all").to_dict("records")
            for name, rows in table.groupby("model", sort=False)
        }

    overall = score(frame, data, capacity=capacity).set_index("model").to_dict("index")
    content = {
        "test_span": {
            "first": when(frame["ds"].min()),
            "last": when(frame["ds"].max()),
            "origins": len(frame[["unique_id", "cutoff"]].drop_duplicates()),
        },
        "test": {
            name: {key: value for key, value in row.items() if "-" not in key or value == value}
            for name, row in overall.items()
        },
        "test_by_step": by_model("step"),
    }
    if frame["unique_id"].nunique() > 1:
        content["test_by_series"] = by_model("unique_id")
    return content
