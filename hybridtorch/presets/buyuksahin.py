"""The hybrids compared by Büyükşahin & Ertekin (2019).

Improving forecasting accuracy of time series data using a new ARIMA-ANN hybrid method and
empirical mode decomposition.
"""

from hybridtorch.decomposition import MovingAverage
from hybridtorch.errors import check_count
from hybridtorch.models import ARIMA, Augmented, Decomposed, Model, Stacked
from hybridtorch.presets.registry import Order, Sizes, preset
from hybridtorch.presets.shi import mlp


@preset
def khashei_bijari(
    order: Order = None,
    lags: Sizes = 4,
    error_lags: int = 2,
    hidden: Sizes = 4,
    restarts: int = 3,
    optimizer: str | None = None,
) -> Model:
    """A network on the series, ARIMA's forecast and its errors (Khashei & Bijari 2011)."""
    return Stacked(ARIMA(order), mlp(lags, hidden, "direct", restarts, optimizer), error_lags)


@preset
def babu_reddy(
    order: Order = None,
    length: int | str = "kurtosis",
    lags: Sizes = 4,
    hidden: Sizes = 4,
    restarts: int = 3,
    optimizer: str | None = None,
) -> Model:
    """ARIMA on a moving average, plus a network on the rest (Babu & Reddy 2014)."""
    network = mlp(lags, hidden, "direct", restarts, optimizer)
    return Decomposed(MovingAverage(length), [network, ARIMA(order)])


@preset
def buyuksahin_ertekin(
    order: Order = None,
    length: int | str = "adf",
    lags: Sizes = 4,
    residual_lags: int = 2,
    hidden: Sizes = 7,
    restarts: int = 3,
    optimizer: str | None = None,
) -> Model:
    """A network on a moving average's ARIMA forecast and residual (Büyükşahin & Ertekin 2019)."""
    smooth = Decomposed(MovingAverage(length), [None, ARIMA(order)])
    learner = mlp(lags, hidden, "direct", restarts, optimizer)
    if check_count("residual_lags", residual_lags, 0):
        learner = Augmented(MovingAverage(length), learner, ["residual"], residual_lags)
    return Stacked(smooth, learner, error_lags=0)
