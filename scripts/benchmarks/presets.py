"""Every preset on La Haute Borne: error, time and memory."""

from collections.abc import Iterator

from benchmarks import series
from benchmarks.backtesting import backtest_preset
from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration
from benchmarks.stopwatch import Stopwatch

_MOST_SECONDS, _MOST_GIGABYTES = 120, 4
_MOST_RMSE = {"arima": 1145, "zhang": 1145}


def every_preset(bench: Bench) -> Iterator[Finding]:
    """each preset, fitted and backtested on La Haute Borne with horizon=9 test=0.2"""
    yield from _table(bench, [(name, None) for name in bench.run(_preset_names).result])


def front_ends(bench: Bench) -> Iterator[Finding]:
    """the same for `arima`, with one model for each component of a front-end"""
    names = ["kalman", "moving_average", "wavelet", "emd"]
    yield from _table(bench, [("arima", front_end) for front_end in names])


def _preset_names(watch: Stopwatch) -> list[str]:
    from hybridtorch import presets

    # Chronos-2 is too slow to be asked at every origin, and has a benchmark of its own.
    return [name for name in presets.names() if name not in ("chronos", "ensemble")]


def _table(bench: Bench, entries: list[tuple[str, str | None]]) -> Iterator[Finding]:
    [(y, start)] = series.accuracy_series(None).values()
    persistence = series.rmse(series.persistence(y), y)
    for name, front_end in entries:
        run = bench.run(backtest_preset, name, y, start, front_end)
        error = series.rmse(run.result, y)
        label = f"{name}, {front_end}" if front_end else name
        target = f"under {_MOST_SECONDS} s and {_MOST_GIGABYTES} GB"
        met = run.seconds < _MOST_SECONDS and run.gigabytes < _MOST_GIGABYTES
        if label in _MOST_RMSE:
            target += f", RMSE at most {_MOST_RMSE[label]}"
            met = met and error <= _MOST_RMSE[label]
        yield Finding(
            f"{label:22} RMSE {error:7.2f}, {error / persistence:.3f} of persistence's; "
            f"{duration(run.seconds):>7}, {run.gigabytes:.2f} GB",
            target,
            met,
        )
