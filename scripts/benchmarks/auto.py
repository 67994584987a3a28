"""`auto` against LightGBM and NHITS: fitting and backtesting, and serving one forecast."""

from collections.abc import Iterator

import numpy as np

from benchmarks import rivals, series
from benchmarks.backtesting import backtest_preset
from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration, speed_up
from benchmarks.series import HORIZON
from benchmarks.stopwatch import Stopwatch

_CALLS = 50


def fit_and_backtest(bench: Bench) -> Iterator[Finding]:
    """`auto`, LightGBM and NHITS: one fit, then 9 steps from every origin of the last 20%"""
    totals = {"auto": 0.0, "LightGBM": 0.0, "NHITS": 0.0}
    for name, (y, start) in series.accuracy_series(bench.data).items():
        sides = [
            bench.run(backtest_preset, "auto", y, start),
            bench.run_peer(rivals.lightgbm, y, start),
            bench.run_peer(rivals.nhits, y, start),
        ]
        for model, side in zip(totals, sides, strict=True):
            totals[model] += side.seconds
        yield Finding(f"{name}: {', '.join(duration(side.seconds) for side in sides)}")
    yield speed_up("LightGBM, a model per step", totals["auto"], totals["LightGBM"], 3)
    yield speed_up("NHITS", totals["auto"], totals["NHITS"], 8)


def one_forecast(bench: Bench) -> Iterator[Finding]:
    """one forecast of La Haute Borne from a loaded model, the median of 50 calls"""
    y = series.filled(series.shipped())
    ours, theirs = bench.run(_exported_auto, y, False), bench.run_peer(_nhits_predict, y)
    yield speed_up("NeuralForecast.predict", ours.seconds, theirs.seconds, 10)
    yield Finding(f"the first call: {duration(ours.laps[0])}, from {ours.result} points")
    frozen = bench.run(_exported_auto, y, True)
    yield speed_up("the same, ours after torch.jit.freeze", frozen.seconds, theirs.seconds)
    yield speed_up("the same, ours in ONNX", bench.run(_onnx_auto, y).seconds, theirs.seconds)


def _exported_auto(watch: Stopwatch, y: np.ndarray, freeze: bool) -> int:
    import json

    import torch

    import hybridtorch as ht

    frame = series.hourly(y)
    ht.Forecaster("auto", HORIZON, bands=False).fit(frame).export("auto.pt")
    module = torch.jit.load("auto.pt")
    if freeze:
        module = torch.jit.freeze(module, ["bands", "metadata"])
    history = torch.from_numpy(y[-json.loads(module.metadata)["history"] :])[None]
    last_time = torch.tensor([int(frame["ds"].iloc[-1].timestamp())])
    with torch.inference_mode(), torch.jit.optimized_execution(False):
        for _ in range(_CALLS):
            with watch.lap():
                module(history, last_time)
    return history.shape[1]


def _onnx_auto(watch: Stopwatch, y: np.ndarray) -> None:
    import json

    import onnxruntime

    import hybridtorch as ht

    frame, options = series.hourly(y), onnxruntime.SessionOptions()
    ht.Forecaster("auto", HORIZON, bands=False).fit(frame).export("auto.onnx")
    options.intra_op_num_threads = watch.threads
    session = onnxruntime.InferenceSession("auto.onnx", options)
    metadata = json.loads(session.get_modelmeta().custom_metadata_map["metadata.json"])
    last_time = np.array([int(frame["ds"].iloc[-1].timestamp())])
    inputs = {"y": y[None, -metadata["history"] :], "last_time": last_time}
    for _ in range(_CALLS):
        with watch.lap():
            session.run(None, inputs)


def _nhits_predict(watch: Stopwatch, y: np.ndarray) -> None:
    frame = series.hourly(y)
    model = rivals.neural_forecast("NHITS", 1)  # a forecast costs the same however long the fit
    model.fit(frame)
    history = frame.tail(rivals.LAGS)
    for _ in range(_CALLS):
        with watch.lap():
            model.predict(history)
