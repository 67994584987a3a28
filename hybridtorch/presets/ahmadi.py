"""The Kalman hybrids of Ahmadi & Khashei (2021).

PTR: A new hybridization filtering-based linear-nonlinear models for time series forecasting.
FSPP: A fuzzy series-parallel preprocessing (FSPP) based hybrid model for wind forecasting.

The papers weight the members by free least squares, which is `combiner="least_squares"`. Such
weights carry the validation span's level along, so by default they add up to 1 and none is below 0.
"""

from hybridtorch.decomposition import Kalman
from hybridtorch.models import (
    ARIMA,
    Augmented,
    Decomposed,
    LocalTrend,
    Model,
    Parallel,
    Possibilistic,
)
from hybridtorch.presets.registry import Order, Sizes, preset
from hybridtorch.presets.shi import mlp


def _network(lags: Sizes, hidden: Sizes) -> Model:
    return mlp(lags, hidden, "direct")


def _seeing(component: str, model: Model, trend: str) -> Model:
    return Augmented(Kalman(trend), model, [component])


@preset
def tarimax(order: Order = None, trend: str = "level") -> Model:
    """ARIMAX on the series and its lagged Kalman trend (Ahmadi & Khashei 2021, PTR)."""
    return _seeing("trend", ARIMA(order), trend)


@preset
def rarimax(order: Order = None, trend: str = "level") -> Model:
    """ARIMAX on the series and its lagged Kalman residual (Ahmadi & Khashei 2021, PTR)."""
    return _seeing("residual", ARIMA(order), trend)


@preset
def tmlp(lags: Sizes = 4, hidden: Sizes = 4, trend: str = "level") -> Model:
    """A network on the series and its lagged Kalman trend (Ahmadi & Khashei 2021, PTR)."""
    return _seeing("trend", _network(lags, hidden), trend)


@preset
def rmlp(lags: Sizes = 4, hidden: Sizes = 4, trend: str = "level") -> Model:
    """A network on the series and its lagged Kalman residual (Ahmadi & Khashei 2021, PTR)."""
    return _seeing("residual", _network(lags, hidden), trend)


@preset
def karimax(order: Order = None, trend: str = "level") -> Model:
    """ARIMAX on the Kalman-filtered series alone (Ahmadi & Khashei 2021, PTR)."""
    return Decomposed(Kalman(trend), [None, ARIMA(order)])


@preset
def kmlp(lags: Sizes = 4, hidden: Sizes = 4, trend: str = "level") -> Model:
    """A network on the Kalman-filtered series alone (Ahmadi & Khashei 2021, PTR)."""
    return Decomposed(Kalman(trend), [None, _network(lags, hidden)])


@preset
def arima_mlp_parallel(
    order: Order = None, lags: Sizes = 4, hidden: Sizes = 4, combiner: str = "convex"
) -> Model:
    """ARIMA and a network, in parallel (Ahmadi & Khashei 2021, PTR)."""
    return Parallel({"arima": ARIMA(order), "mlp": _network(lags, hidden)}, combiner)


@preset
def ptr(
    order: Order = None,
    lags: Sizes = 4,
    hidden: Sizes = 4,
    trend: str = "level",
    combiner: str = "convex",
) -> Model:
    """Trend and residual models and the filter, in parallel (Ahmadi & Khashei 2021, PTR)."""
    members = {
        "tmlp": tmlp(lags, hidden, trend),
        "tarimax": tarimax(order, trend),
        "kalman": LocalTrend(trend),
        "rarimax": rarimax(order, trend),
        "rmlp": rmlp(lags, hidden, trend),
    }
    return Parallel(members, combiner)


@preset
def farimax(order: Order = None, h: float = 0.0, drop: float = 0.02) -> Model:
    """ARIMAX followed by a possibilistic stage (Ahmadi & Khashei 2021, FSPP; reconstructed)."""
    return Possibilistic(ARIMA(order), h, drop)


@preset
def fmlp(lags: Sizes = 4, hidden: Sizes = 4, h: float = 0.0, drop: float = 0.02) -> Model:
    """A network followed by a possibilistic stage (Ahmadi & Khashei 2021, FSPP; reconstructed)."""
    return Possibilistic(_network(lags, hidden), h, drop)


@preset
def fspp(
    order: Order = None,
    lags: Sizes = 4,
    hidden: Sizes = 4,
    trend: str = "level",
    h: float = 0.0,
    drop: float = 0.02,
    combiner: str = "convex",
) -> Model:
    """Crisp trend and fuzzy residual models (Ahmadi & Khashei 2021, FSPP; reconstructed)."""
    members = {
        "tarimax": tarimax(order, trend),
        "tmlp": tmlp(lags, hidden, trend),
        "farimax": _seeing("residual", farimax(order, h, drop), trend),
        "fmlp": _seeing("residual", fmlp(lags, hidden, h, drop), trend),
    }
    return Parallel(members, combiner)
