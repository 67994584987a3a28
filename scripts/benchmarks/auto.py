"""`auto` against LightGBM and NHITS: fitting and backtesting, and serving one forecast."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import series
from benchmarks.backtesting import backtest_preset
from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration, speed_up
from benchmarks.series import HORIZON
from benchmarks.stopwatch import Stopwatch

_LAGS = 48
_TREES, _LEARNING_RATE = 300, 0.03
_NHITS_STEPS = 300
_CALLS = 50


def fit_and_backtest(bench: Bench) -> Iterator[Finding]:
    """one fit, then 9 steps from every origin of the last 20% of each series"""
    totals = {"auto": 0.0, "LightGBM": 0.0, "NHITS": 0.0}
    for name, (y, start) in series.accuracy_series(bench.data).items():
        sides = [
            bench.run(backtest_preset, "auto", y, start),
            bench.run_peer(_lightgbm, y, start),
            bench.run_peer(_nhits_backtest, y, start),
        ]
        figures = []
        for model, side in zip(totals, sides, strict=True):
            totals[model] += side.seconds
            error = series.rmse(side.result, y)
            figures.append(f"{model} {duration(side.seconds)}, RMSE {error:.5g}")
        yield Finding(f"{name}: {'; '.join(figures)}")
    yield speed_up("LightGBM, a model per step", totals["auto"], totals["LightGBM"], 1.5)
    yield speed_up("NHITS", totals["auto"], totals["NHITS"], 8)


def _lightgbm(watch: Stopwatch, y: np.ndarray, start: str) -> np.ndarray:
    from lightgbm import LGBMRegressor

    model = LGBMRegressor(
        n_estimators=_TREES, learning_rate=_LEARNING_RATE, n_jobs=watch.threads, verbose=-1
    )
    hours = series.hourly(y, start)["ds"].dt.hour.to_numpy()
    with watch.lap():
        padded = np.pad(series.filled(y), (_LAGS - 1, 0), mode="edge")
        x = np.c_[sliding_window_view(padded, _LAGS), hours]
        forecasts = []
        for step in range(1, HORIZON + 1):
            rows = np.arange(_LAGS - 1, series.training_size(y) - step)
            rows = rows[np.isfinite(y[rows + step])]
            forecasts.append(model.fit(x[rows], y[rows + step]).predict(x[series.origins(y)]))
    return np.transpose(forecasts)


def _nhits(steps: int) -> Any:
    from neuralforecast import NeuralForecast
    from neuralforecast.models import NHITS

    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    model = NHITS(HORIZON, _LAGS, max_steps=steps, scaler_type="standard", **quiet)
    return NeuralForecast([model], freq="h")


def _nhits_backtest(watch: Stopwatch, y: np.ndarray, start: str) -> np.ndarray:
    frame = series.hourly(series.filled(y), start)
    _nhits(1).cross_validation(frame[:300])
    with watch.lap():
        result = _nhits(_NHITS_STEPS).cross_validation(frame, n_windows=len(series.origins(y)))
    return result.sort_values(["cutoff", "ds"])["NHITS"].to_numpy().reshape(-1, HORIZON)


def one_forecast(bench: Bench) -> Iterator[Finding]:
    """one forecast of La Haute Borne from a loaded model, the median of 50 calls"""
    y = series.filled(series.shipped())
    ours, theirs = bench.run(_exported_auto, y), bench.run_peer(_nhits_predict, y)
    yield speed_up("NeuralForecast.predict", ours.seconds, theirs.seconds, 10)
    yield Finding(f"the first call: {duration(ours.laps[0])}, from {ours.result} points")


def _exported_auto(watch: Stopwatch, y: np.ndarray) -> int:
    import json

    import torch

    import hybridtorch as ht

    frame = series.hourly(y)
    ht.Forecaster("auto", HORIZON, bands=False).fit(frame).export("auto.pt")
    module = torch.jit.load("auto.pt")
    history = torch.from_numpy(y[-json.loads(module.metadata)["history"] :])[None]
    last_time = torch.tensor([int(frame["ds"].iloc[-1].timestamp())])
    with torch.inference_mode(), torch.jit.optimized_execution(False):
        for _ in range(_CALLS):
            with watch.lap():
                module(history, last_time)
    return history.shape[1]


def _nhits_predict(watch: Stopwatch, y: np.ndarray) -> None:
    frame, model = series.hourly(y), _nhits(1)  # a forecast costs the same however long the fit
    model.fit(frame)
    history = frame.tail(_LAGS)
    for _ in range(_CALLS):
        with watch.lap():
            model.predict(history)
