"""The Kalman filter's own prediction, as a forecasting model."""

from torch import Tensor

from hybridtorch.core.span import Span
from hybridtorch.decomposition.kalman import Kalman
from hybridtorch.models.base import Model


class LocalTrend(Model):
    """Forecasts by the filtered state of a local level or a local linear trend.

    ŷ[t + h] = level[t] + h slope[t]

    It ignores covariates. `hybridtorch.decomposition.Kalman` gives the model and its estimation.

    Args:
        trend: "level" has no slope. "linear" is the local linear trend.
    """

    def __init__(self, trend: str = "level") -> None:
        super().__init__()
        self.trend = trend
        self.filter = Kalman(trend)
        self.warmup = self.filter.warmup

    def fit(self, span: Span) -> None:
        self.filter.trend = self.trend
        self.filter.fit(span)
        self.warmup = self.filter.warmup

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.filter.forecast(y, future.shape[1] - y.shape[1])

    def memory(self) -> int:
        return self.filter.memory()
