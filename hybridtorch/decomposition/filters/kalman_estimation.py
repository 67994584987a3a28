"""Maximum likelihood for the local level and the local linear trend, by statsmodels.

The search runs over the filter's steady gains α and β, which fix the variances up to a scale:

    observation : level : slope = 1 - α : α² + αβ - 2β : β²

The variances are non-negative for 0 ≤ α ≤ 1 and 0 ≤ β ≤ α² / (2 - α), so every edge case (no
noise, a fixed slope) is a bound of the search. The scale is concentrated out, series by series.
"""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

_LEVEL_STARTS = (0.003, 0.03, 0.2, 0.6, 0.95)
_SLOPE_STARTS = (0.002, 0.006, 0.02, 0.05, 0.12, 0.3, 0.7)
_LOWEST_LOG = -14.0


class Estimate(NamedTuple):
    """The steady gains, and the variances of the observation, the level and the slope."""

    gains: tuple[float, float]
    variances: tuple[float, float, float]


def estimate(y: np.ndarray, linear: bool, precision: float) -> Estimate:
    """Fit one filter to the rows of y [B, T], in which NaN marks the points to leave out.

    `precision` is the relative rounding error of the values.
    """
    rows = [_trimmed(row) for row in y if not _is_exact(row, linear, precision)]
    if not rows:
        return Estimate((1.0, float(linear)), (0.0, 0.0, 0.0))
    likelihood = _Likelihood(rows, linear)
    best, cost = _maximise(likelihood, product(_LEVEL_STARTS))
    if linear:
        # The likelihood is flat around a fixed slope and may peak further out, so scan for that.
        starts = [
            *product([max(best[0], _LEVEL_STARTS[0])], _SLOPE_STARTS),
            *product(_LEVEL_STARTS, _SLOPE_STARTS[-2:]),
        ]
        free, free_cost = _maximise(likelihood, starts)
        best = free if free_cost < cost else best
    gains = _gains(best)
    observation, level, slope = (_shares(*gains) * likelihood.scale(best)).tolist()
    return Estimate(gains, (observation, level, slope))


def smoothed_noise(row: np.ndarray, variances: list[float], linear: bool) -> np.ndarray:
    """Return a series minus its level, as the smoother estimates that from all of the series."""
    if variances[0] == 0 or len(row) <= 1 + linear:
        return np.zeros_like(row)
    shares, centred = np.array(variances[: 2 + linear]) / sum(variances), row - row[0]
    return centred - _model(centred, linear).smooth(shares, return_ssm=True).smoothed_state[0]


def _model(row: np.ndarray, linear: bool) -> Any:
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    return UnobservedComponents(row, "lltrend" if linear else "llevel", use_exact_diffuse=True)


def _trimmed(row: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(row))
    return row[known[0] : known[-1] + 1]


def _is_exact(row: np.ndarray, linear: bool, precision: float) -> bool:
    """Whether a constant (or a line) passes through the row, which leaves no noise to estimate."""
    time = np.flatnonzero(np.isfinite(row))
    if len(time) <= 1 + linear:
        return True
    values = row[time]
    line = np.interp(time, time[[0, -1]], values[[0, -1]]) if linear else values[0]
    return bool(np.abs(values - line).max() <= 8 * precision * np.abs(values).max())


def _gains(point: np.ndarray) -> tuple[float, float]:
    """Map a point of the unit interval or square to α and β."""
    alpha = float(point[0])
    return alpha, float(point[1]) * alpha**2 / (2 - alpha) if len(point) > 1 else 0.0


def _shares(alpha: float, beta: float) -> np.ndarray:
    return np.array([1 - alpha, max(alpha**2 + alpha * beta - 2 * beta, 0.0), beta**2])


class _Likelihood:
    """The exact diffuse likelihood of series that share their gains and differ in scale."""

    def __init__(self, rows: list[np.ndarray], linear: bool) -> None:
        self.count = 3 if linear else 2
        self.points = [int(np.isfinite(row).sum()) for row in rows]
        self.units = [float(np.abs(np.diff(row[np.isfinite(row)])).mean()) for row in rows]
        self.models = [
            _model((row - row[0]) / unit, linear)
            for row, unit in zip(rows, self.units, strict=True)
        ]
        for model in self.models:
            model.ssm.filter_concentrated = True

    def _variances(self, point: np.ndarray) -> np.ndarray:
        return _shares(*_gains(point))[: self.count]

    def cost(self, point: np.ndarray) -> float:
        """Return minus the log-likelihood per point."""
        variances = self._variances(point)
        return -sum(model.loglike(variances) for model in self.models) / sum(self.points)

    def scale(self, point: np.ndarray) -> float:
        """Return the variance of the steady one-step error, averaged over the series."""
        scales = [
            model.filter(self._variances(point), return_ssm=True).scale for model in self.models
        ]
        return float(np.average(np.square(self.units) * scales, weights=self.points))


def _maximise(
    likelihood: _Likelihood, starts: Iterable[tuple[float, ...]]
) -> tuple[np.ndarray, float]:
    """Climb from the best of the starts. Return the point reached and its cost."""
    from scipy.optimize import minimize

    start = min(map(np.array, starts), key=likelihood.cost)
    found = minimize(
        lambda logs: likelihood.cost(np.exp(logs)),
        np.log(start),
        method="L-BFGS-B",
        bounds=[(_LOWEST_LOG, 0.0)] * len(start),
        options={"eps": 1e-6, "ftol": 1e-10, "gtol": 1e-6, "maxfun": 150},
    )
    # A search over logarithms only approaches zero gain, so try that itself.
    still = np.zeros_like(start)
    still_cost = likelihood.cost(still)
    return (still, still_cost) if still_cost <= found.fun else (np.exp(found.x), found.fun)
