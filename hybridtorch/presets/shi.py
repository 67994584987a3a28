"""Baselines, and the models of Shi, Guo & Zheng (2012).

Evaluation of hybrid forecasting approaches for wind speed and power generation time series.
"""

from collections.abc import Sequence

from hybridtorch.models import (
    ARIMA,
    LSSVM,
    MLP,
    Model,
    Nielsen,
    Persistence,
    Residual,
    SeasonalNaive,
)
from hybridtorch.presets.registry import Order, Sizes, Values, preset, tuned

LAGS = (1, 2, 3, 4, 5, 6, 7, 8)
GAMMAS = (0.25, 1.0, 4.0, 16.0, 64.0, 256.0)
SIGMA2S = (0.25, 1.0, 4.0, 16.0, 32.0)


@preset
def persistence() -> Model:
    """The last value."""
    return Persistence()


@preset
def seasonal_naive(period: int | None = None) -> Model:
    """The value one period earlier."""
    return SeasonalNaive(period)


@preset
def nielsen() -> Model:
    """Persistence fading to the mean (Nielsen et al. 1998)."""
    return Nielsen()


@preset
def arima(
    order: Order = None, seasonal_order: Sequence[int] | None = None, criterion: str = "bic"
) -> Model:
    """ARIMA, or ARIMAX with covariates, its order chosen by BIC (Shi et al. 2012)."""
    return ARIMA(order, seasonal_order, criterion=criterion)


@preset
def mlp(
    lags: Sizes = LAGS,
    hidden: Sizes = 4,
    strategy: str = "recursive",
    restarts: int = 3,
    optimizer: str | None = None,
) -> Model:
    """A network trained with Bayesian regularisation (Shi et al. 2012)."""
    network = MLP(strategy=strategy, restarts=restarts, optimizer=optimizer)
    return tuned(network, {"lags": lags, "regressor.hidden": hidden})


@preset
def lssvm(
    lags: Sizes = LAGS,
    gamma: Values = GAMMAS,
    sigma2: Values = SIGMA2S,
    strategy: str = "recursive",
) -> Model:
    """A least-squares support vector machine with a Gaussian kernel (Shi et al. 2012)."""
    settings = {"regressor.sigma2": sigma2, "regressor.gamma": gamma, "lags": lags}
    return tuned(LSSVM(strategy=strategy), settings)


@preset
def zhang(
    order: Order = None,
    lags: Sizes = LAGS,
    hidden: Sizes = 4,
    strategy: str = "recursive",
    restarts: int = 3,
    optimizer: str | None = None,
) -> Model:
    """ARIMA plus a network on its errors (Zhang 2003; Shi et al. 2012)."""
    return Residual(ARIMA(order), mlp(lags, hidden, strategy, restarts, optimizer))


@preset
def arima_svm(
    order: Order = None,
    lags: Sizes = LAGS,
    gamma: Values = GAMMAS,
    sigma2: Values = SIGMA2S,
    strategy: str = "recursive",
) -> Model:
    """ARIMA plus an LS-SVM on its errors (Shi et al. 2012)."""
    return Residual(ARIMA(order), lssvm(lags, gamma, sigma2, strategy))
