"""The forecasts that any model has to beat."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay
from hybridtorch.core.periods import find_period
from hybridtorch.core.span import Span
from hybridtorch.decomposition.filters.kalman import Kalman
from hybridtorch.errors import check_count
from hybridtorch.models.base import Model, Needs


class _Baseline(Model):
    def needs(self) -> Needs:
        """A baseline must not be helped by the weather or by neighbours."""
        needs = super().needs()
        return needs._replace(context=bool(needs.context))


class Persistence(_Baseline):
    """The last value, at every step:  ŷ[t + h] = y[t]."""

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return y[..., None].expand(-1, -1, future.shape[1] - y.shape[1])

    def memory(self) -> int:
        return 1


class SeasonalNaive(_Baseline):
    """The value one period earlier:  ŷ[t + h] = y[t + h - period · ⌈h / period⌉].

    Args:
        period: in steps. By default the shortest calendar cycle of the data, such as 24 for
            hours. Without a calendar it is the highest peak of the autocorrelation, or else 1.
    """

    def __init__(self, period: int | None = None) -> None:
        super().__init__()
        self.period = None if period is None else check_count("period", period)
        self.fitted_period = self.period or 1

    def fit(self, span: Span) -> None:
        calendar = round(span.cycles[0]) if span.cycles else None
        self.fitted_period = self.period or calendar or find_period(span) or 1
        self.warmup = self.fitted_period - 1
        span.require(1, self.warmup)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        period, horizon = self.fitted_period, future.shape[1] - y.shape[1]
        steps = [delay(y, period - 1 - step % period, True) for step in range(horizon)]
        return torch.stack(steps, -1)

    def memory(self) -> int:
        return self.fitted_period

    def extra_repr(self) -> str:
        return f"period={self.fitted_period}"


class Nielsen(Model):
    """Persistence fading to the mean:  ŷ[t + h] = ρ_h y[t] + (1 - ρ_h) mean.

    ρ_h is the lag-h autocorrelation of the training span.

    Reference:
        Nielsen, Joensen, Madsen, Landberg & Giebel (1998), A new reference for wind power
        forecasting.
    """

    def __init__(self) -> None:
        super().__init__()
        self.mean: Tensor = nn.Buffer(torch.zeros(()))
        self.correlation: Tensor = nn.Buffer(torch.zeros(0))

    def fit(self, span: Span) -> None:
        span.require(2)
        self.mean = span.y[span.usable()].mean()
        now = (span.y - self.mean)[..., None] * span.mask()
        variance = now.square().sum((0, 1))
        covariance = (now * (span.target - self.mean)).sum((0, 1))
        self.correlation = torch.where(variance > 0, covariance / variance, 1).clamp(-1, 1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.mean + (y - self.mean)[..., None] * self.correlation

    def memory(self) -> int:
        return 1

    def extra_repr(self) -> str:
        if not len(self.correlation):
            return ""
        first, last = self.correlation[0], self.correlation[-1]
        return f"mean {self.mean:.4g}, ρ {first:.3f}" + (len(self.correlation) > 1) * (
            f" to {last:.3f}"
        )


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
