"""ARIMA: estimated by statsmodels, then run as a frozen filter in torch."""

from hybridtorch.models.arima.model import ARIMA

__all__ = ["ARIMA"]
