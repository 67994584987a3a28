"""Order selection and maximum likelihood for ARIMA, by statsmodels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybridtorch.errors import FitError
from hybridtorch.models.arima.conditional import ConditionalFit, Estimate, Orders
from hybridtorch.process import silenced

_MOST_ADF_LAGS = 30
_SHORTLIST = 6
_FINALISTS = 3
_FINALIST_MARGIN = 1.5
_LONG = 50_000


@dataclass(frozen=True)
class Fit:
    """A fitted regression with ARMA errors, in the units of the series it was given."""

    estimate: Estimate
    criterion: float
    converged: bool = True
    ljung_box: float | None = None


def is_flat(w: np.ndarray, rounding: float) -> bool:
    """Whether the known values differ by no more than `rounding`."""
    return bool(np.nanmax(w) - np.nanmin(w) <= rounding)


def count_differences(series: np.ndarray, rounding: float) -> int:
    """Return how many differences, up to 2, it takes to pass the ADF test at 0.05."""
    from statsmodels.tsa.stattools import adfuller

    for differences in range(2):
        known = series[np.isfinite(series)]
        # The test regresses on all but the last value, and says nothing if those do not vary.
        if len(known) < 6 or is_flat(known[:-1], rounding):
            return differences
        lags = min(int((len(known) - 1) ** (1 / 3)), len(known) // 2 - 3, _MOST_ADF_LAGS)
        steps = np.diff(series)
        if np.isfinite(steps).any() and is_flat(steps, rounding):
            return differences + 1
        with silenced():
            # Choosing the lags saves power on short series, and only costs time on long ones.
            test = adfuller(known / known.std(), lags, autolag="BIC" if len(known) < 1000 else None)
        if test[1] < 0.05:
            return differences
        series = steps
    return 2


class Search:
    """Finds the best of several orders for a stationary series w [T] with regressors x [T, K]."""

    def __init__(self, w: np.ndarray, x: np.ndarray, period: int, criterion: str) -> None:
        self.w, self.x, self.period = w, x, period
        self.count = int(np.isfinite(w).sum())
        self.penalty = np.log(self.count) if criterion == "bic" else 2.0

    def _score(self, estimate: Estimate) -> float:
        return estimate.deviance + self.penalty * (len(estimate.values) + 1)

    def _model(self, orders: Orders) -> Any:
        from statsmodels.tsa.arima.model import ARIMA

        seasonal = (orders.seasonal_ar, 0, orders.seasonal_ma, self.period)
        return ARIMA(
            self.w,
            exog=self.x if self.x.shape[1] else None,
            order=(orders.ar, 0, orders.ma),
            seasonal_order=seasonal if sum(orders[2:]) else (0, 0, 0, 0),
            trend="n",
            concentrate_scale=True,
        )

    def screen(self, grid: Sequence[Orders]) -> list[Estimate]:
        """Return the conditional least-squares estimate of every order, the best first."""
        skip = max(orders.ar + self.period * orders.seasonal_ar for orders in grid)
        screen = ConditionalFit(self.w, self.x, self.period, skip)
        return sorted((screen.fit(orders) for orders in grid), key=self._score)

    def best(self, grid: Sequence[Orders]) -> Fit:
        """Screen the grid, rank the leaders by exact likelihood, and fit the finalists."""
        # Loading it switches its warnings on, so it is loaded before they are silenced.
        import statsmodels.tsa.arima.model  # noqa: F401

        with silenced(), np.errstate(all="ignore"):
            leaders = sorted(map(self._exact, self.screen(grid)[:_SHORTLIST]), key=self._score)
            # On a short series the conditional estimates lie further from the optimum.
            margin = _FINALIST_MARGIN + 1000 / self.count
            limit = self._score(leaders[0]) + margin
            finalists = [start for start in leaders[:_FINALISTS] if self._score(start) <= limit]
            fits = [fit for fit in map(self._maximise, finalists) if np.isfinite(fit.criterion)]
            if not fits:
                raise FitError(
                    "statsmodels could not evaluate the ARIMA likelihood. The series may be "
                    "deterministic or explosive: give a lower order, or more differences."
                )
            winner = min(fits, key=lambda fit: (not fit.converged, fit.criterion))
            return replace(winner, ljung_box=self._ljung_box(winner.estimate))

    def _exact(self, start: Estimate) -> Estimate:
        try:
            deviance = -2 * self._model(start.orders).loglike(start.values)
        except np.linalg.LinAlgError:
            deviance = np.inf
        # statsmodels reports exactly 0 when its filter breaks down.
        return replace(start, deviance=deviance if np.isfinite(deviance) and deviance else np.inf)

    def _maximise(self, start: Estimate) -> Fit:
        if len(start.values) == 0 or not np.isfinite(start.deviance):
            return Fit(start, self._score(start))
        # The objective is per point. On a long series the start is all but optimal and each step
        # is dear, so stop at gains of 0.2 in the deviance: under half a standard error.
        tolerance = 0.1 / self.count if self.count > _LONG else 1e-7
        attempts: list[dict[str, Any]] = [
            {"method": "lbfgs", "maxiter": 200, "factr": tolerance / 2.2e-16},
            {"method": "powell", "maxiter": 50, "ftol": 0.005 / self.count},
        ]
        for optimiser in attempts:
            try:
                result = self._model(start.orders).fit(
                    start.values, low_memory=True, cov_type="none", method_kwargs=optimiser
                )
            except np.linalg.LinAlgError:
                continue
            if result.llf and -2 * result.llf < start.deviance:
                start = Estimate(start.orders, np.asarray(result.params), -2 * result.llf)
            if result.mle_retvals["converged"]:
                return Fit(start, self._score(start))
        return Fit(start, self._score(start), converged=False)

    def _ljung_box(self, estimate: Estimate) -> float | None:
        from scipy.stats import chi2
        from statsmodels.tsa.stattools import acf, q_stat

        errors = self._model(estimate.orders).filter(estimate.values, return_ssm=True)
        residuals = errors.standardized_forecasts_error[0][np.isfinite(self.w)]
        lags = min(max(24, 2 * self.period), len(residuals) // 4)
        if lags <= sum(estimate.orders):
            return None
        # statsmodels' `acorr_ljungbox` correlates without an FFT, in time quadratic in the length.
        statistic = q_stat(acf(residuals, nlags=lags, fft=True)[1:], len(residuals))[0][-1]
        value = float(chi2.sf(statistic, lags - sum(estimate.orders)))
        return value if np.isfinite(value) else None
