"""A comparison as the plain values of metrics.json."""

import pandas as pd

from hybridtorch.comparison import Comparison
from hybridtorch.data.messages import when
from hybridtorch.jobs import Config

_ALWAYS = ("mape", "mase", "skill")


def scores_of(result: Comparison) -> Config:
    """Return the verdict and each model's scores: overall, by step and, in a panel, by series."""
    frame = result.backtest
    overall = _by_model(result.scored.drop(columns="error"))
    content = {
        "verdict": result.verdict,
        "test_span": {
            "first": when(frame["ds"].min()),
            "last": when(frame["ds"].max()),
            "origins": len(frame[["unique_id", "cutoff"]].drop_duplicates()),
        },
        "test": {name: rows[0] for name, rows in overall.items()},
        "test_by_step": _by_model(result.by_step),
    }
    if frame["unique_id"].nunique() > 1:
        content["test_by_series"] = _by_model(result.by_series)
    return content


def _by_model(table: pd.DataFrame) -> dict[str, list[Config]]:
    """Leave out what does not apply to a model, such as the bands of one that has none."""
    return {
        str(name): rows.drop(columns="model")
        .loc[:, lambda own: own.notna().any() | own.columns.isin(_ALWAYS)]
        .to_dict("records")
        for name, rows in table.groupby("model", sort=False)
    }
