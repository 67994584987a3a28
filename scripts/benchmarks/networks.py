"""Many restarts of a small network."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import series
from benchmarks.bench import Bench
from benchmarks.findings import Finding, speed_up
from benchmarks.stopwatch import Stopwatch

_LAGS, _HIDDEN, _RESTARTS, _YEARS, _LAPS = 4, 4, 50, 221, 5


def restarts(bench: Bench) -> Iterator[Finding]:
    """50 restarts of a 4-4-1 network, on the first 221 years of sunspots"""
    y = series.shipped("sunspots")[:_YEARS]
    ours, theirs = bench.run(_levenberg_marquardt, y), bench.run_peer(_lbfgs, y)
    yield speed_up("50 scikit-learn L-BFGS fits", ours.seconds, theirs.seconds, 8)
    errors = (np.mean((side.result - y[_LAGS:]) ** 2) for side in (ours, theirs))
    yield Finding("training MSE of the restarts' mean: {:.1f} against {:.1f}".format(*errors))


def _levenberg_marquardt(watch: Stopwatch, y: np.ndarray) -> np.ndarray:
    import torch

    import hybridtorch as ht

    model, span = ht.models.MLP(_LAGS, _HIDDEN, restarts=_RESTARTS), ht.Span.of(y)
    for seed in range(_LAPS):
        torch.manual_seed(seed)
        with watch.lap():
            model.fit(span)
    return model(*span.inputs)[0, _LAGS - 1 : -1, 0].detach().numpy()


def _lbfgs(watch: Stopwatch, y: np.ndarray) -> np.ndarray:
    from sklearn.neural_network import MLPRegressor

    rows = sliding_window_view((y - y.mean()) / y.std(), _LAGS + 1)
    x, target = rows[:, :-1].copy(), rows[:, -1].copy()
    for lap in range(_LAPS):
        with watch.lap():
            fits = [
                MLPRegressor(
                    hidden_layer_sizes=[_HIDDEN], activation="tanh", solver="lbfgs", random_state=s
                ).fit(x, target)
                for s in range(lap * _RESTARTS, (lap + 1) * _RESTARTS)
            ]
    return y.mean() + y.std() * np.mean([fit.predict(x) for fit in fits], 0)
