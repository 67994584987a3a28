"""The Kalman filter of a local level or a local linear trend."""

from threading import Lock

import numpy as np
import torch
from cachetools import LRUCache, cached
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.filters import delay, recurrence
from hybridtorch.core.fingerprint import fingerprint
from hybridtorch.core.part import UNBOUNDED
from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd
from hybridtorch.decomposition.filters.kalman_estimation import Estimate, estimate, smoothed_noise
from hybridtorch.errors import FitError, check_choice

_FEWEST_ROWS = 3
_NEGLIGIBLE = 1e-12
_LONGEST_REACH = 2**17


@cached(LRUCache(16), lambda y, *settings: fingerprint(y, str(settings)), Lock())
def _estimate(y: np.ndarray, linear: bool, precision: float) -> Estimate:
    """The members of a hybrid each hold a filter of the same series, which is estimated once."""
    return estimate(y, linear, precision)


class Kalman(FrontEnd):
    """Splits a series into its filtered level, the trend, and the residual.

        y[t] = level[t] + ε,  level[t + 1] = level[t] + slope[t] + η,  slope[t + 1] = slope[t] + ζ

    The variances of ε, η and ζ are statsmodels' maximum-likelihood estimates, frozen after `fit`.
    The output is that of the exact filter with a diffuse start, computed in float64 by a parallel
    scan (Durbin and Koopman, Time Series Analysis by State Space Methods).

    Args:
        trend: "level" has no slope. "linear" is the local linear trend.

    Attributes:
        variances: those of ε, η and ζ, once fitted.
        gains: the steady gains of the level and the slope.
    """

    def __init__(self, trend: str = "level") -> None:
        super().__init__()
        self.trend = trend
        self.names = ["residual", "trend"]
        self.variances = [0.0, 0.0, 0.0]
        self.gains = [1.0, 0.0]
        self.fitted = False
        self.reach = 2
        self._check()

    def _check(self) -> None:
        check_choice("trend", self.trend, ["level", "linear"])
        self.warmup = int(self.trend == "linear")

    def fit(self, span: Span) -> None:
        self._check()
        span.require(_FEWEST_ROWS, self.warmup)
        y = torch.where(span.usable(), span.y, torch.nan).detach().cpu().double().numpy()
        precision = torch.finfo(span.y.dtype).eps
        gains, variances = _estimate(y, self.trend == "linear", precision)
        self.gains, self.variances, self.fitted = list(gains), list(variances), True
        self.reach = _reach(self._matrices(span.y)[2].cpu().numpy())

    def _matrices(self, like: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the model's transition, the steady gain, and the steady filter's transition."""
        level, slope = torch.eye(2, dtype=torch.float64, device=like.device).unbind()
        carried = slope * float(self.trend == "linear")
        transition = torch.stack([level + carried, carried])
        gain = level * self.gains[0] + slope * self.gains[1]
        return transition, gain, transition - gain[:, None] * transition[0]

    def _filter(self, y: Tensor) -> tuple[Tensor, Tensor]:
        """Return the residual y - level and the slope, both [B, T], given the data up to t."""
        if not self.fitted:
            raise FitError("The Kalman filter has no variances yet. Call `fit` first.")
        transition, gain, closed_loop = self._matrices(y)
        series = y.double() - y[:, :1].double()
        state = recurrence(series[..., None] * gain, closed_loop, self.reach)
        error = series - (delay(state, 1) * transition[0]).sum(-1)

        # The steady filter starts at zero. What that leaves out is linear in the unknown first
        # state, whose least-squares estimate at each t follows from cumulative sums.
        length = min(y.shape[1], self.reach)
        identity = torch.eye(2, dtype=gain.dtype, device=y.device)
        first = (identity - gain[:, None] * identity[0]).t()[:, None]
        on_state = recurrence(functional.pad(first, [0, 0, 0, length - 1]), closed_loop, length)
        later = (on_state[:, :-1] * transition[0]).sum(-1)
        on_error = torch.cat([identity[:, :1], later], 1)  # [first state, L]
        start = _running_regression(on_error, error[:, :length])
        rest = [0, y.shape[1] - length]
        error = error - functional.pad((start * on_error).sum(1), rest)
        slope = state[..., 1] + functional.pad((start * on_state[..., 1]).sum(1), rest)
        # In this form the residual is exactly zero when there is no observation noise.
        return (1 - gain[0]) * error, slope

    def forward(self, y: Tensor) -> Tensor:
        residual = self._filter(y)[0].to(y.dtype)
        return torch.stack([residual, y - residual], -1)

    def forecast(self, y: Tensor, horizon: int) -> Tensor:
        """Map y [B, T] to the filter's predictions [B, T, H]: level[t] + h slope[t]."""
        residual, slope = self._filter(y)
        steps = torch.arange(1, horizon + 1, device=y.device)
        return ((y - residual)[..., None] + slope[..., None] * steps).to(y.dtype)

    def whole_series(self, y: Tensor) -> Tensor:
        """Return the split by the Kalman smoother, which sees the whole series."""
        rows, linear = y.detach().cpu().double().numpy(), self.trend == "linear"
        noise = [smoothed_noise(row, self.variances, linear) for row in rows]
        residual = y.new_tensor(np.stack(noise))
        return torch.stack([residual, y - residual], -1)

    def memory(self) -> int:
        return self.reach

    def extra_repr(self) -> str:
        if not self.fitted:
            return self.trend
        shown = zip(["noise", "level", "slope"][: 2 + self.warmup], self.variances, strict=False)
        variances = ", ".join(f"{name} {value:.3g}" for name, value in shown)
        return f"{self.trend}, gain {self.gains[0]:.3g}, variances: {variances}"


def _running_regression(x: Tensor, target: Tensor) -> Tensor:
    """Regress target [B, L] on x [2, L] over the points up to each t, giving [B, 2, L]."""
    first, cross, second = (x[0] * x[0]).cumsum(0), (x[0] * x[1]).cumsum(0), (x[1] * x[1]).cumsum(0)
    # A slope that the model lacks, or that one point cannot show, comes out as zero.
    second = second + (second == 0)
    right = (x * target[:, None]).cumsum(2)
    adjugate = [
        second * right[:, 0] - cross * right[:, 1],
        first * right[:, 1] - cross * right[:, 0],
    ]
    return torch.stack(adjugate, 1) / (first * second - cross * cross)


def _reach(closed_loop: np.ndarray) -> int:
    """Return a power of two of steps after which the filter has forgotten a value."""
    reach = 1
    while np.abs(closed_loop).max() > _NEGLIGIBLE:
        if reach >= _LONGEST_REACH:
            return UNBOUNDED
        closed_loop, reach = closed_loop @ closed_loop, 2 * reach
    return reach
