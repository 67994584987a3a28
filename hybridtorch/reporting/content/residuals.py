"""Whether a model's one-step errors still hold a pattern."""

from dataclasses import dataclass

import numpy as np

FEWEST_ERRORS = 10
_MOST_LAGS = 48
_TESTED_LAG = 10


@dataclass(frozen=True)
class Residuals:
    """The autocorrelation and the Ljung-Box test, each for the lags 1, 2, ...

    Q(m) = n (n + 2) Σ_k≤m r_k² / (n - k), against χ² with m degrees of freedom: the errors are out
    of sample, so none are lost to the fit.

    Reference:
        Ljung & Box (1978), On a measure of lack of fit in time series models.
    """

    count: int
    acf: np.ndarray
    q: np.ndarray
    p: np.ndarray

    @property
    def tested_lag(self) -> int:
        """The lag that the conclusion rests on. It does not depend on the errors' values."""
        return min(_TESTED_LAG, len(self.acf))


def diagnose(actual: np.ndarray, forecast: np.ndarray) -> Residuals | None:
    """Examine the errors [N], in which gaps keep their places. None if few or all alike."""
    from statsmodels.tsa.stattools import acf, q_stat

    errors = actual - forecast
    count = int(np.isfinite(errors).sum())
    if count < FEWEST_ERRORS or np.nanstd(errors) <= 1e-10 * np.nanmax(np.abs(actual)):
        return None
    lags = min(count // 5, _MOST_LAGS)
    correlations = acf(errors / np.nanstd(errors), nlags=lags, missing="conservative")[1:]
    q, p = q_stat(correlations, count)
    return Residuals(count, correlations, q, p)
