"""How time and memory grow with ten times the points, and with ten times the series."""

from collections.abc import Iterator

import numpy as np

from benchmarks import emd
from benchmarks.backtesting import backtest_preset
from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration
from benchmarks.series import repeated, simulated

_PRESETS = ["arima", "zhang", "ptr", "arima_svm", "auto"]
_MOST_GROWTH, _MOST_GIGABYTES = 12, 4


def points(bench: Bench) -> Iterator[Finding]:
    """fit and backtest of 17,520 simulated points, then of 175,200"""
    yield from _growth(bench, simulated(17_520), simulated(175_200))


def copies(bench: Bench) -> Iterator[Finding]:
    """fit and backtest of La Haute Borne, then of ten copies of it, end to end"""
    yield from _growth(bench, repeated(1), repeated(10))


def series(bench: Bench) -> Iterator[Finding]:
    """fit and backtest of 10 series of 1,752 points, then of 100, with a model for each"""
    yield from _growth(bench, repeated(1).reshape(10, -1), repeated(10).reshape(100, -1))


def _growth(bench: Bench, *sizes: np.ndarray) -> Iterator[Finding]:
    works = {name: (backtest_preset, name) for name in _PRESETS} | {"rolling EMD": (emd.decompose,)}
    for name, work in works.items():
        small, large = (bench.run(*work, y) for y in sizes)
        growth = large.seconds / small.seconds
        yield Finding(
            f"{name}: {duration(small.seconds)}, then {duration(large.seconds)}: {growth:.1f}x; "
            f"{large.gigabytes:.2f} GB",
            f"at most {_MOST_GROWTH}x, under {_MOST_GIGABYTES} GB",
            growth <= _MOST_GROWTH and large.gigabytes < _MOST_GIGABYTES,
        )
