"""Cheap ARMA estimates by conditional least squares, to rank orders and to start statsmodels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


class Orders(NamedTuple):
    """The sizes of the four polynomials, in statsmodels' order of parameters."""

    ar: int
    ma: int
    seasonal_ar: int = 0
    seasonal_ma: int = 0


@dataclass(frozen=True)
class Estimate:
    """Regression and ARMA coefficients, with -2 log likelihood up to a constant."""

    orders: Orders
    values: np.ndarray
    deviance: float

    def blocks(self) -> list[np.ndarray]:
        """Return the regression, AR, MA, seasonal AR and seasonal MA coefficients."""
        return _blocks(self.values, self.orders)


def _blocks(values: np.ndarray, orders: Orders) -> list[np.ndarray]:
    return np.split(values, len(values) - sum(orders) + np.cumsum([0, *orders[:3]]))


def _taps(coefficients: np.ndarray, period: int = 1) -> np.ndarray:
    taps = np.zeros(len(coefficients) * period + 1)
    taps[0], taps[period::period] = 1.0, coefficients
    return taps


def _stable(coefficients: np.ndarray) -> bool:
    """Whether 1 - c1 B - ... has its roots outside the unit circle (Levinson, run backwards)."""
    remaining = coefficients.tolist()
    while remaining:
        last = remaining.pop()
        if not abs(last) < 0.99995:
            return False
        pairs = zip(remaining, reversed(remaining), strict=True)
        remaining = [(value + last * mirror) / (1 - last * last) for value, mirror in pairs]
    return True


def _lags(x: np.ndarray, count: int, period: int = 1) -> np.ndarray:
    """Return a view [count, T] whose row i is x delayed by (i + 1) periods."""
    padded = np.concatenate([np.zeros(count * period), x])
    return sliding_window_view(padded, len(x))[::-1][period::period]


class ConditionalFit:
    """Fits regressions with ARMA errors to one stationary series w [T], with regressors x [T, K].

    NaN in w marks a gap. Gaps are bridged so that the filters can run, and their errors are left
    out, as are the first `skip`, so that all orders are judged on the same points.
    """

    def __init__(self, w: np.ndarray, x: np.ndarray, period: int, skip: int) -> None:
        known = np.isfinite(w)
        time = np.arange(len(w))
        self.w = np.interp(time, time[known], w[known])
        self.x, self.period = np.ascontiguousarray(x.T), period
        self.weight = (known & (time >= skip)).astype(float)
        self.count = self.weight.sum()
        self.slopes = np.linalg.lstsq(x[known], w[known], rcond=1e-9)[0]
        self.detrended = self.w - self.slopes @ self.x
        long = _lags(self.detrended, min(len(w) // 5, 30))
        self.shocks = self.detrended - self._regress(long) @ long
        self.done: dict[Orders, Estimate] = {}

    def _regress(self, inputs: np.ndarray) -> np.ndarray:
        weighted = inputs * self.weight
        return np.linalg.lstsq(weighted @ inputs.T, weighted @ self.detrended, rcond=1e-12)[0]

    def fit(self, orders: Orders) -> Estimate:
        """Descend from Hannan and Rissanen's estimate and from the best smaller model."""
        inputs = np.vstack([_lags(self.detrended, orders.ar), _lags(self.shocks, orders.ma)])
        direct = np.r_[self.slopes, self._regress(inputs), np.zeros(sum(orders[2:]))]
        while self._errors(direct, orders) is None:
            direct[len(self.slopes) :] *= 0.95
        starts = [direct]
        smaller = [orders._replace(ar=orders.ar - 1), orders._replace(ma=orders.ma - 1)]
        if nested := [self.done[key] for key in smaller if key in self.done]:
            slopes, *blocks = min(nested, key=lambda estimate: estimate.deviance).blocks()
            grown = [np.pad(old, (0, n - len(old))) for old, n in zip(blocks, orders, strict=True)]
            starts.append(np.concatenate([slopes, *grown]))
        estimates = [self._descend(start, orders) for start in starts]
        self.done[orders] = min(estimates, key=lambda estimate: estimate.deviance)
        return self.done[orders]

    def _polynomials(self, values: np.ndarray, orders: Orders) -> list[np.ndarray]:
        _, ar, ma, seasonal_ar, seasonal_ma = _blocks(values, orders)
        return [
            _taps(-ar),
            _taps(ma),
            _taps(-seasonal_ar, self.period),
            _taps(seasonal_ma, self.period),
        ]

    def _errors(self, values: np.ndarray, orders: Orders) -> np.ndarray | None:
        slopes, *blocks = _blocks(values, orders)
        if not all(_stable(sign * c) for sign, c in zip((1, -1, 1, -1), blocks, strict=True)):
            return None
        ar, ma, seasonal_ar, seasonal_ma = self._polynomials(values, orders)
        sides = np.convolve(ar, seasonal_ar), np.convolve(ma, seasonal_ma)
        return _filter(*sides, self.w - slopes @ self.x)

    def _jacobian(self, values: np.ndarray, orders: Orders, errors: np.ndarray) -> np.ndarray:
        """Return minus the errors' derivatives: lags of the errors divided by each polynomial."""
        from scipy.signal import lfilter

        taps = self._polynomials(values, orders)
        rows = [_filter(np.convolve(taps[0], taps[2]), np.convolve(taps[1], taps[3]), self.x)]
        periods = (1, 1, self.period, self.period)
        for polynomial, count, period in zip(taps, orders, periods, strict=True):
            if count:
                rows.append(_lags(lfilter([1.0], polynomial, errors), count, period))
        jacobian = np.vstack(rows)
        jacobian *= self.weight
        return jacobian

    def _deviance(self, errors: np.ndarray) -> float:
        return float(self.count * np.log(max((errors * self.weight) @ errors / self.count, 1e-24)))

    def _descend(self, values: np.ndarray, orders: Orders) -> Estimate:
        errors = self._errors(values, orders)
        assert errors is not None
        deviance, damping = self._deviance(errors), 1e-4
        for _ in range(50 if len(values) else 0):
            jacobian = self._jacobian(values, orders, errors)
            gram, gradient = jacobian @ jacobian.T, jacobian @ errors
            ridge = np.diag(np.diag(gram) + 1e-12)
            while damping < 1e4:
                trial = values + np.linalg.solve(gram + damping * ridge, gradient)
                trial_errors = self._errors(trial, orders)
                if trial_errors is not None and (new := self._deviance(trial_errors)) < deviance:
                    break
                damping *= 10
            else:
                break
            gain, damping = deviance - new, max(damping / 10, 1e-10)
            values, errors, deviance = trial, trial_errors, new
            if gain < 0.02:
                break
        return Estimate(orders, values, deviance)


def _filter(numerator: np.ndarray, denominator: np.ndarray, x: np.ndarray) -> np.ndarray:
    from scipy.signal import lfilter

    # A padded denominator keeps SciPy on its compiled path.
    return lfilter(numerator, np.r_[denominator, 0.0], x) if x.size else x
