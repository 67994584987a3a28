"""The member of `auto` that takes the series for a stationary process."""

import math

import torch
from torch import Tensor, nn

from hybridtorch.core.rows import row_blocks, rows_at_once
from hybridtorch.core.span import Span
from hybridtorch.models.base import Model

_FADING_SCALES, _WINDOW = [6, 24, 72], 256
_HARMONICS, _FADING_PERIODS, _LONGEST_WINDOW = 4, 10, 2016


class Stationary(Model):
    """ŷ[t + h] = mean + w_h·(y - mean)[t, t - 1, ...],  with w from the Yule-Walker equations.

    w mixes the latest values, a few fading means, and fading waves of the `period` if there is one.
    All steps share one autocovariance, so there are few chance errors even far ahead, where this
    stands in for ARIMA at a small part of the cost.

    Reference:
        Corsi (2009), A simple approximate long-memory model of realized volatility.
    """

    def __init__(self, period: int = 0) -> None:
        super().__init__()
        self.period = period

    @torch.no_grad()
    def fit(self, span: Span) -> None:
        usable, basis = span.usable(), self._basis(span)
        mean = span.y[usable].double().mean()
        size = 2 * (span.y.shape[1] + span.horizon)
        power = torch.fft.rfft((span.y - mean) * usable, size).abs().square().sum(0)
        covariance = torch.fft.irfft(power)
        correlation = covariance / covariance[0].clamp(min=1e-300)
        # Row i of these windows holds the correlations at the lags i, i + 1, ...
        ahead = correlation[1 : len(basis) + span.horizon].unfold(0, span.horizon, 1)
        both_ways = torch.cat([correlation[1 : len(basis)].flip(0), correlation[: len(basis)]])
        gram = basis.flip(0).t() @ both_ways.unfold(0, len(basis), 1) @ basis
        ridge = 1e-9 * torch.eye(len(gram), dtype=gram.dtype, device=gram.device)
        weight = torch.linalg.solve(gram + ridge, basis.t() @ ahead)
        self.mean, self.basis = nn.Buffer(mean), nn.Buffer(basis)
        self.weight = nn.Parameter(weight.contiguous())
        self.to(span.y)

    def _basis(self, span: Span) -> Tensor:
        """Return the filters [window, K], whose first row weighs the latest value."""
        length, fading = int(span.usable().sum(1).max()), _FADING_PERIODS * self.period
        # A cycle that is not the calendar's may drift, and then only the lags can carry it.
        latest = 3 if span.cycles else min(max(length // 12, 2), 10)
        window = max(min(max(_WINDOW, 2 * fading), _LONGEST_WINDOW, length // 8), latest)
        lags = torch.arange(window, dtype=torch.float64, device=span.y.device)
        filters = [(lags == lag).double() for lag in range(latest)]
        filters += [(1 - 1 / n) ** lags / n for n in _FADING_SCALES if 3 * n < window]
        if 0 < 2 * self.period <= window:
            for harmonic in range(1, min(_HARMONICS, self.period // 2) + 1):
                angle = 2 * math.pi * harmonic * lags / self.period
                filters += [
                    wave * (-lags / fading).exp() / fading for wave in (angle.sin(), angle.cos())
                ]
        return torch.stack(filters, 1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        window = self.basis.shape[0]
        padded = torch.constant_pad_nd(y - self.mean, [window - 1, 0])
        back = torch.arange(window - 1, -1, -1, device=y.device)
        blocks = row_blocks(rows, rows_at_once(y, 262_144 // window))
        filtered = torch.cat([padded[:, some[:, None] + back] @ self.basis for some in blocks], 1)
        return self.mean + filtered @ self.weight

    def memory(self) -> int:
        return self.basis.shape[0]

    def extra_repr(self) -> str:
        return f"period {self.period}" if self.period else ""
