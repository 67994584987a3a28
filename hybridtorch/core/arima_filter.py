"""Exact ARIMA forecasts from every origin at once, in pure torch."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import convolve, delay, fit_length, lagged, recurrence
from hybridtorch.core.part import UNBOUNDED, Unlisted
from hybridtorch.core.rows import pick

_NEGLIGIBLE = 1e-10
_LONGEST_RESPONSE = 2**18
_START_UP_BUDGET = 2 * 10**7  # numbers held by the start-up correction


class LagPolynomial(nn.Module):
    """The polynomial 1 - c1 B^s - ... - cn B^ns, kept with its roots outside the unit circle.

    The raw parameter holds the inverse tanh of the partial autocorrelations (Monahan 1984).
    """

    def __init__(self, coefficients: Sequence[float], period: int = 1) -> None:
        super().__init__()
        self.period = period
        remaining = np.array(coefficients, dtype=float)
        partial = np.zeros(len(remaining))
        for order in reversed(range(len(remaining))):
            partial[order] = last = np.clip(remaining[order], -1 + 1e-12, 1 - 1e-12)
            remaining = (remaining[:order] + last * remaining[:order][::-1]) / (1 - last**2)
        self.raw = nn.Parameter(torch.from_numpy(np.arctanh(partial)), requires_grad=False)

    def coefficients(self) -> Tensor:
        """Return c1 ... cn."""
        partial = self.raw.double().tanh()
        values = partial[:1]
        for order in range(1, partial.shape[0]):
            last = partial[order : order + 1]
            values = torch.cat([values - last * values.flip(0), last])
        return values

    def forward(self) -> Tensor:
        """Return the taps, the leading 1 included."""
        spaced = functional.pad(-self.coefficients()[:, None], [self.period - 1, 0])
        return functional.pad(spaced.flatten(), [1, 0], value=1.0)


def _multiply(first: Tensor, second: Tensor) -> Tensor:
    return convolve(fit_length(first, first.shape[0] + second.shape[0] - 1)[None], second)[0]


def _hankel(taps: Tensor, horizon: int) -> Tensor:
    """Entry (h, i) is taps[1 + h + i]: the weight of lag i in step h's equation."""
    order = taps.shape[0] - 1
    return fit_length(taps[1:], horizon + order).unfold(0, order, 1)[:horizon]


class ARIMAFilter(Unlisted):
    r"""Forecasts of φ(B) Φ(B^s) (Δ^d Δ_s^D y - mean) = θ(B) Θ(B^s) e, with statsmodels' signs.

    The residuals come from a parallel scan that starts at zero. What that start leaves out is
    linear in the unknown initial state, whose posterior mean at every origin follows from
    cumulative sums. With that correction the result is the Kalman filter's, even for an MA root
    on the unit circle. It is computed in float64 whatever the input's type.
    """

    def __init__(
        self,
        ar: Sequence[float] = (),
        ma: Sequence[float] = (),
        differences: int = 0,
        mean: float = 0.0,
        seasonal_ar: Sequence[float] = (),
        seasonal_ma: Sequence[float] = (),
        seasonal_differences: int = 0,
        period: int = 1,
    ) -> None:
        super().__init__()
        self.ar = LagPolynomial(ar)
        self.ma = LagPolynomial([-value for value in ma])
        self.seasonal_ar = LagPolynomial(seasonal_ar, period)
        self.seasonal_ma = LagPolynomial([-value for value in seasonal_ma], period)
        taps = difference_taps(differences, seasonal_differences, period)
        self.difference = nn.Buffer(torch.from_numpy(taps))
        self.mean = nn.Buffer(torch.from_numpy(np.array(mean, dtype=float)))
        states = max(len(ar) + period * len(seasonal_ar), len(ma) + period * len(seasonal_ma))
        self.warmup = max(len(taps) + states - 2, 0)
        self.reach = 0
        self.refresh()

    def polynomials(self) -> tuple[Tensor, Tensor]:
        """Return the taps of the whole AR and MA sides."""
        return _multiply(self.ar(), self.seasonal_ar()), _multiply(self.ma(), self.seasonal_ma())

    def memory(self) -> int:
        """Return how many points the last row depends on."""
        return self.warmup + 1 + self.reach

    def unfreeze(self) -> None:
        """Make the coefficients trainable. Call `refresh` when they have changed."""
        self.requires_grad_(True)
        self.reach = max(4 * self.reach, 512) if self.reach else 0

    def refresh(self) -> None:
        """Derive the initial state's covariance and the filter's reach from the coefficients."""
        from scipy import linalg, signal

        ar, ma = (taps.detach().cpu().numpy() for taps in self.polynomials())
        states = max(len(ar), len(ma)) - 1
        prior, self.reach = np.zeros((states, states)), 0
        if len(ma) > 1:
            response = signal.lfilter([1.0], ma, signal.unit_impulse(_LONGEST_RESPONSE))
            reach = int(np.flatnonzero(np.abs(response) > _NEGLIGIBLE)[-1]) + len(ma)
            self.reach = reach if reach < _LONGEST_RESPONSE // 2 else UNBOUNDED
            transition = np.eye(states + 1, k=1)
            transition[: len(ar) - 1, 0] = -ar[1:]
            loading = np.pad(ma, (0, states + 1 - len(ma)))
            covariance = linalg.solve_discrete_lyapunov(transition, np.outer(loading, loading))
            prior = (transition @ covariance @ transition.T)[:states, :states].copy()
        self.prior = nn.Buffer(torch.from_numpy(prior).to(self.mean))
        self.start_up = min(self.reach + states, _START_UP_BUDGET // max(states, 1) ** 2)

    def forward(self, y: Tensor, horizon: int, rows: Tensor | None = None) -> Tensor:
        """Map y [B, T] to the forecasts [B, T, H], or to those from some `rows`."""
        ar, ma = self.polynomials()
        series, mean = y.double(), self.mean.double()
        integrated = _multiply(ar, self.difference.double())
        # The forecasts solve a triangular system, with the known terms on its right side.
        system = lagged(fit_length(integrated, horizon)[None], horizon, False)[0]
        known = [ar.sum().view(1, 1).expand(horizon, 1) * mean, -_hankel(integrated, horizon)]
        inputs = [torch.ones_like(series)[..., None], lagged(series, integrated.shape[0] - 1)]
        if ma.shape[0] > 1:
            known.append(_hankel(ma, horizon))
            inputs.append(self._recent_shocks(series, ar, ma))
        weights = torch.linalg.solve_triangular(system, torch.cat(known, 1), upper=False)
        return (pick(torch.cat(inputs, -1), rows) @ weights.t()).to(y.dtype)

    def response(self, horizon: int) -> Tensor:
        """Return [1 + memory, H]: a row's constant, then its weight on each point, oldest first."""
        size = 1 + float(self.mean.abs())  # or the constant would swamp the impulses
        impulses = size * torch.eye(self.memory() + 1, dtype=torch.float64, device=self.mean.device)
        responses = self(impulses[:, 1:], horizon)[:, -1]
        return torch.cat([responses[:1], (responses[1:] - responses[0]) / size])

    def terms(self, y: Tensor, horizon: int) -> Tensor:
        """Return [B, T, H, D]: the differenced values and shocks that each step's forecast weighs.

        The values are measured from the mean. A lag that does not enter a step is 0 there.
        """
        ar, ma = self.polynomials()
        state = lagged(self._stationary(y.double()), ar.shape[0] - 1, False)
        if ma.shape[0] > 1:
            state = torch.cat([state, self._recent_shocks(y.double(), ar, ma)], -1)
        weighed = torch.cat([_hankel(ar, horizon), _hankel(ma, horizon)], 1) != 0
        return state[:, :, None].to(y.dtype) * (weighed.cumsum(0) > 0)

    def _stationary(self, series: Tensor) -> Tensor:
        return convolve(series, self.difference.double()) - self.mean.double()

    def _recent_shocks(self, series: Tensor, ar: Tensor, ma: Tensor) -> Tensor:
        lost = self.difference.shape[0] - 1
        if series.shape[1] <= lost:
            return torch.zeros_like(series)[..., None].expand(-1, -1, ma.shape[0] - 1)
        shocks = self._shocks(convolve(self._stationary(series)[:, lost:], ar), ma)
        return functional.pad(shocks, [0, 0, lost, 0])

    def _shocks(self, drive: Tensor, ma: Tensor) -> Tensor:
        """Return [B, T, q]: the expected shocks at t, t - 1, ... given the data up to t."""
        order, states = ma.shape[0] - 1, self.prior.shape[0]
        identity = torch.eye(order, dtype=ma.dtype, device=ma.device)
        companion = delay(identity, 1).t() - identity[:, :1] * ma[1:]
        shocks = recurrence(drive[..., None] * identity[0], companion, self.reach)

        length = min(drive.shape[1], self.start_up)
        impulse = functional.pad(identity[None, :1], [0, 0, 0, length - 1])
        response = recurrence(impulse, companion, self.reach)
        effect = lagged(response, states, False)[0]  # [L, q, m]: initial state on each shock
        newest, prior = effect[:, 0], self.prior.double()
        information = (newest[:, :, None] * newest[:, None, :]).cumsum(0)
        precision = torch.eye(states, dtype=ma.dtype, device=ma.device) + prior @ information
        gain = effect @ torch.linalg.solve_ex(precision, prior.expand_as(precision))[0]
        evidence = (shocks[:, :length, :1] * newest).cumsum(1)
        correction = (gain * evidence[:, :, None]).sum(-1)
        return shocks - functional.pad(correction, [0, 0, 0, drive.shape[1] - length])


def difference_taps(differences: int, seasonal_differences: int, period: int) -> np.ndarray:
    """Return the taps of (1 - B)^d (1 - B^s)^D."""
    taps = np.ones(1)
    for lag in [1] * differences + [period] * seasonal_differences:
        taps = np.convolve(taps, np.r_[1.0, np.zeros(lag - 1), -1.0])
    return taps
