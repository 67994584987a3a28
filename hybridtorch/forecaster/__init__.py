"""The one object that joins users' frames to a pipeline: it fits, forecasts and backtests."""

from hybridtorch.forecaster.forecaster import (
    Backtest,
    Forecaster,
    is_fitted,
    load,
    prepare_fit,
    run_backtest,
    state_of,
    variant,
)
from hybridtorch.forecaster.scores import score

__all__ = [
    "Backtest",
    "Forecaster",
    "is_fitted",
    "load",
    "prepare_fit",
    "run_backtest",
    "score",
    "state_of",
    "variant",
]
