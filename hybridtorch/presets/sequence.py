"""Sequence networks, alone and behind ARIMA."""

from hybridtorch.models import ARIMA, GRU, LSTM, TCN, Model, Residual
from hybridtorch.presets.registry import Order, Sizes, preset, tuned


def _sized(network: Model, lags: Sizes, hidden: Sizes) -> Model:
    return tuned(network, {"lags": lags, "regressor.hidden": hidden})


@preset
def gru(
    lags: Sizes = 24,
    hidden: Sizes = 32,
    layers: int = 1,
    epochs: int = 50,
    learning_rate: float = 0.005,
) -> Model:
    """A gated recurrent network with a linear path (Cho et al. 2014)."""
    return _sized(GRU(layers=layers, epochs=epochs, learning_rate=learning_rate), lags, hidden)


@preset
def lstm(
    lags: Sizes = 24,
    hidden: Sizes = 32,
    layers: int = 1,
    epochs: int = 50,
    learning_rate: float = 0.005,
) -> Model:
    """A long short-term memory network with a linear path (Hochreiter & Schmidhuber 1997)."""
    return _sized(LSTM(layers=layers, epochs=epochs, learning_rate=learning_rate), lags, hidden)


@preset
def tcn(
    lags: Sizes = 24,
    hidden: Sizes = 32,
    layers: int = 2,
    epochs: int = 50,
    learning_rate: float = 0.005,
) -> Model:
    """A temporal convolutional network with a linear path (Bai, Kolter & Koltun 2018)."""
    return _sized(TCN(layers=layers, epochs=epochs, learning_rate=learning_rate), lags, hidden)


@preset
def arima_lstm(
    order: Order = None,
    lags: Sizes = 24,
    hidden: Sizes = 16,
    layers: int = 1,
    epochs: int = 50,
    learning_rate: float = 0.005,
) -> Model:
    """ARIMA plus an LSTM on its errors (Zhang's 2003 hybrid, with a recurrent network)."""
    return Residual(ARIMA(order), lstm(lags, hidden, layers, epochs, learning_rate))
