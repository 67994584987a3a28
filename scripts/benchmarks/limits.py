"""Two fixed limits: the command line's start, and the LS-SVM's memory."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks import series
from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration
from benchmarks.stopwatch import Stopwatch


def help_page(bench: Bench) -> Iterator[Finding]:
    """`hybridtorch --help`, the median of 9 starts"""
    seconds = bench.run(_ask_for_help).seconds
    yield Finding(duration(seconds), "under 0.5 s", seconds < 0.5)


def _ask_for_help(watch: Stopwatch) -> None:
    for _ in range(9):
        with watch.lap():
            subprocess.run([sys.executable, "-m", "hybridtorch", "--help"], check=True)


def lssvm(bench: Bench) -> Iterator[Finding]:
    """one LS-SVM fit to 50,000 points, with 8 lags and 9 steps"""
    fit = bench.run(_fit_lssvm, series.repeated(3)[:50_000])
    text = f"{duration(fit.seconds)}, {fit.gigabytes:.2f} GB"
    yield Finding(text, "under 2 GB", fit.gigabytes < 2)


def _fit_lssvm(watch: Stopwatch, y: np.ndarray) -> None:
    import hybridtorch as ht

    forecaster = ht.Forecaster(ht.models.LSSVM(lags=8), series.HORIZON, bands=False)
    with watch.lap():
        forecaster.fit(y)
