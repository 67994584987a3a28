"""The peers' backtests. Each fits once, and returns the forecasts [origins, H]."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import series
from benchmarks.series import HORIZON
from benchmarks.stopwatch import Stopwatch

LAGS = 48
_TREES, _LEARNING_RATE = 300, 0.03
_TRAINING_STEPS = 300


def auto_arima(watch: Stopwatch, y: np.ndarray, start: str) -> np.ndarray:
    from statsforecast.models import AutoARIMA

    y = series.filled(y)
    with watch.lap():
        model = AutoARIMA().fit(y[: series.training_size(y)])
        return np.array([model.forward(y[: t + 1], HORIZON)["mean"] for t in series.origins(y)])


def lightgbm(watch: Stopwatch, y: np.ndarray, start: str) -> np.ndarray:
    from lightgbm import LGBMRegressor

    model = LGBMRegressor(
        n_estimators=_TREES, learning_rate=_LEARNING_RATE, n_jobs=watch.threads, verbose=-1
    )
    hours = series.hourly(y, start)["ds"].dt.hour.to_numpy()
    with watch.lap():
        padded = np.pad(series.filled(y), (LAGS - 1, 0), mode="edge")
        x = np.c_[sliding_window_view(padded, LAGS), hours]
        forecasts = []
        for step in range(1, HORIZON + 1):
            rows = np.arange(LAGS - 1, series.training_size(y) - step)
            rows = rows[np.isfinite(y[rows + step])]
            forecasts.append(model.fit(x[rows], y[rows + step]).predict(x[series.origins(y)]))
    return np.transpose(forecasts)


def mlp(watch: Stopwatch, y: np.ndarray, start: str) -> np.ndarray:
    return _neural_backtest(watch, y, start, "MLP", hidden_size=64)


def nhits(watch: Stopwatch, y: np.ndarray, start: str) -> np.ndarray:
    return _neural_backtest(watch, y, start, "NHITS")


def neural_forecast(name: str, steps: int, **settings: Any) -> Any:
    from neuralforecast import NeuralForecast, models

    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    model = getattr(models, name)(
        HORIZON, LAGS, max_steps=steps, scaler_type="standard", **quiet, **settings
    )
    return NeuralForecast([model], freq="h")


def _neural_backtest(
    watch: Stopwatch, y: np.ndarray, start: str, name: str, **settings: Any
) -> np.ndarray:
    frame = series.hourly(series.filled(y), start)
    neural_forecast(name, 1, **settings).cross_validation(frame[:300])
    with watch.lap():
        model = neural_forecast(name, _TRAINING_STEPS, **settings)
        result = model.cross_validation(frame, n_windows=len(series.origins(y)))
    return result.sort_values(["cutoff", "ds"])[name].to_numpy().reshape(-1, HORIZON)


BACKTESTS = {"AutoARIMA": auto_arima, "LightGBM": lightgbm, "MLP": mlp, "NHITS": nhits}
