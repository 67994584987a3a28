"""The multilayer perceptron as a forecasting model."""

from typing import Any

from hybridtorch.models.autoregression import Autoregression
from hybridtorch.models.network import Network


class MLP(Autoregression):
    """A one-hidden-layer network on the latest values and the covariates.

    ŷ[t + 1] = c + Σ_j v_j tanh(b_j + Σ_i w_ij y[t + 1 - i])

    `lags`, `strategy`, `past_lags` and `relative` are those of `Autoregression`. `hidden` and
    the remaining arguments are those of `Network`.

    Reference:
        Zhang (2003), Time series forecasting using a hybrid ARIMA and neural network model.
    """

    def __init__(
        self,
        lags: int = 4,
        hidden: int = 4,
        strategy: str = "direct",
        past_lags: int = 1,
        relative: bool = False,
        **network: Any,
    ) -> None:
        super().__init__(Network(hidden, **network), lags, strategy, past_lags, relative)
