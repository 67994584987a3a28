"""The accuracy of `auto`, beside the peers and against fixed bars."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import rivals, series
from benchmarks.backtesting import backtest_preset
from benchmarks.bench import Bench
from benchmarks.findings import Finding
from benchmarks.series import HORIZON, TEST
from benchmarks.stopwatch import Stopwatch

# The best peer's RMSE in the reference run that the project's target was set against.
_BARS = {
    "la_haute_borne": 1121.5,
    "dwd_koeln_bonn_hourly": 1.4057,
    "nwtc_m2_hourly": 2.9882,
    "gefcom2014_zone1_hourly": 0.2237,
}
_MOST_MEAN_RATIO = 0.96
_WEATHER_FILE, _WEATHER_BAR = "gefcom2014_zone1_hourly.csv", 0.1646
_WEATHER = ["u10", "v10", "u100", "v100"]
# The test points, and the published MSE of ARIMA.
_SHORT = {"sunspots": (67, 306.97), "lynx": (14, 0.0231)}


def hourly_series(bench: Bench) -> Iterator[Finding]:
    """RMSE over 9 steps from every origin of the last 20% of each series, after one fit"""
    to_bars, to_peers = [], []
    for name, (y, start) in series.accuracy_series(bench.data).items():
        errors = {"persistence": series.rmse(series.persistence(y), y)}
        for peer, side in rivals.BACKTESTS.items():
            errors[peer] = series.rmse(bench.run_peer(side, y, start).result, y)
        yield Finding(f"{name}: {', '.join(f'{peer} {e:.5g}' for peer, e in errors.items())}")
        ours = series.rmse(bench.run(backtest_preset, "auto", y, start).result, y)
        to_bars.append(ours / _BARS[name])
        to_peers.append(ours / min(errors.values()))
        yield Finding(
            f"{name}: auto {ours:.5g}, {to_peers[-1]:.4f} of the best of those and "
            f"{to_bars[-1]:.4f} of the bar",
            "both under 1",
            max(to_bars[-1], to_peers[-1]) < 1,
        )
    yield Finding(f"geometric mean, to the best peer: {statistics.geometric_mean(to_peers):.4f}")
    if len(to_bars) == len(_BARS):
        mean = statistics.geometric_mean(to_bars)
        target = f"at most {_MOST_MEAN_RATIO}"
        yield Finding(f"geometric mean, to the bars: {mean:.4f}", target, mean <= _MOST_MEAN_RATIO)


def weather_forecasts(bench: Bench) -> Iterator[Finding]:
    """the RMSE of `auto` on GEFCom2014, with its weather forecasts as future covariates"""
    if bench.data is None:
        yield Finding("skipped: it needs --data")
        return
    error = bench.run(_with_weather, bench.data.resolve() / _WEATHER_FILE).result
    yield Finding(f"{error:.4f}", f"under {_WEATHER_BAR}", error < _WEATHER_BAR)


def _with_weather(watch: Stopwatch, path: Path) -> float:
    import hybridtorch as ht

    frame = ht.read(path, series.ACCURACY_FILES[path.name])
    backtest = ht.Forecaster("auto", HORIZON, future=_WEATHER).backtest(frame, TEST)
    return float(ht.score(backtest, frame)["rmse"].item())


def short_series(bench: Bench) -> Iterator[Finding]:
    """the one-step MSE of `auto` on sunspots and log10 lynx, at the papers' splits"""
    for name, (test, bar) in _SHORT.items():
        error = bench.run(_one_step, name, test).result
        yield Finding(f"{name}: {error:.4g}", f"at most {bar}", error <= bar)


def _one_step(watch: Stopwatch, name: str, test: int) -> float:
    import hybridtorch as ht

    frame = ht.datasets.load(name)
    if name == "lynx":
        frame["y"] = np.log10(frame["y"])
    return float(ht.score(ht.Forecaster("auto").backtest(frame, test), frame)["mse"].item())
