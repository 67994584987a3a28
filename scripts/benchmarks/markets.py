"""`auto` on day-ahead prices and on load, with the forecasts that the markets publish."""

import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks import cases
from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration
from benchmarks.stopwatch import Stopwatch

_FILES = ["epf_prices.csv.gz", "gefcom2014e_load.csv.gz"]
_COVARIATES = ["exog1", "exog2"]
_CHRONOS = {"BE": 0.5033, "NP": 0.6581, "PJM": 0.3816, "load": 0.4301}  # as fev-bench publishes
_DECILES = np.arange(1, 10) / 10


def prices(bench: Bench) -> Iterator[Finding]:
    """three markets' prices, refitted every 28 days: the MAE over the published DNN ensemble's"""
    yield from _ratios(bench, day_ahead, dict.fromkeys(["BE", "NP", "PJM"], 1.0), 0.99)


def fev(bench: Bench) -> Iterator[Finding]:
    """four tasks of fev-bench, with one fit: the quantile loss over Chronos-2's"""
    yield from _ratios(bench, twenty_windows, _CHRONOS, 0.96)


def _ratios(
    bench: Bench, side: Callable, yardsticks: dict[str, float], most: float
) -> Iterator[Finding]:
    if bench.data is None or not all((bench.data / name).is_file() for name in _FILES):
        yield Finding(f"skipped: it needs {' and '.join(_FILES)} in the folder given as --data")
        return
    ratios = []
    for name, yardstick in yardsticks.items():
        run = bench.run(side, bench.data.resolve(), name)
        ratios.append(run.result / yardstick)
        yield Finding(f"{name}: {ratios[-1]:.3f}; {duration(run.seconds)}")
    mean = statistics.geometric_mean(ratios)
    yield Finding(f"the geometric mean: {mean:.3f}", f"at most {most}", mean <= most)


def day_ahead(watch: Stopwatch, folder: Path, market: str) -> float:
    import hybridtorch as ht

    frame = cases.prices(folder, market)
    given = frame[["unique_id", "ds", "y", *_COVARIATES]]
    forecaster = ht.Forecaster("auto", 24, future=_COVARIATES, loss="mae", bands=False)
    with watch.lap():
        rows = forecaster.backtest(given, 24 * cases.PRICE_DAYS, stride=24, refit=28, warm=True)
    rows = rows.merge(frame[["ds", "dnn_ensemble"]])
    ours, theirs = rows[["auto", "dnn_ensemble"]].sub(rows["y"], axis=0).abs().mean()
    return ours / theirs


def twenty_windows(watch: Stopwatch, folder: Path, task: str) -> float:
    import hybridtorch as ht

    horizon, future = (168, ["temperature"]) if task == "load" else (24, _COVARIATES)
    frame = cases.load(folder) if task == "load" else cases.prices(folder, task)
    frame = frame[["unique_id", "ds", "y", *future]]
    with watch.lap():
        rows = ht.Forecaster("auto", horizon, future=future).backtest(
            frame, 20 * horizon, stride=horizon, quantiles=list(_DECILES)
        )
    errors = rows[["y"]].to_numpy() - rows.filter(like="-q-").to_numpy()
    losses = np.maximum(_DECILES * errors, (_DECILES - 1) * errors).mean(1)
    scale = frame.set_index("ds")["y"].diff(24).abs().expanding().mean()
    return float(np.mean(2 * losses / scale[rows["cutoff"]].to_numpy()))
