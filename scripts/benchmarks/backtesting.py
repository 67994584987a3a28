"""hybridtorch's side of the benchmarks that fit a preset and backtest it."""

import numpy as np

from benchmarks.series import HORIZON, TEST, hourly
from benchmarks.stopwatch import Stopwatch


def backtest_preset(
    watch: Stopwatch,
    name: str,
    y: np.ndarray,
    start: str = "2014-01-01",
    front_end: str | None = None,
) -> np.ndarray:
    """Return the forecasts [origins, H] of a series [T], or of several [B, T] one after another."""
    import hybridtorch as ht

    forecaster = ht.Forecaster(name, HORIZON, decomposition=front_end, alias="forecast")
    # A short run first pays for the imports that a fit triggers.
    forecaster.backtest(hourly(np.random.default_rng(0).normal(size=300).cumsum()), TEST)
    frame = hourly(y, start)
    with watch.lap():
        result = forecaster.backtest(frame, TEST)
    if result.attrs.get("failures"):
        raise RuntimeError(f"Some series failed: {result.attrs['failures']}")
    return result["forecast"].to_numpy().reshape(-1, HORIZON)
