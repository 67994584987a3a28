"""The trailing moving average, and the rules that choose its length."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd, usable_length
from hybridtorch.errors import FitError, check_choice, check_count, warn
from hybridtorch.process import silenced

_LONGEST = 64
_FEWEST_ROWS = 5
_FEWEST_FOR_ADF = 8
_ADF_LEVEL = 0.05


class MovingAverage(FrontEnd):
    """Splits a series into the mean of its last m values, the trend, and the residual.

    trend[t] = (y[t] + ... + y[t - m + 1]) / m

    Args:
        length: m, or the rule that chooses it between 2 and 64, up to a quarter of the series.
            "kurtosis" brings the trend's Pearson kurtosis nearest 3 (Babu and Reddy 2014).
            "adf" takes the shortest whose trend passes the ADF test at 0.05 (Büyükşahin and
            Ertekin 2019); if none does, it takes the lowest p and warns.

    Attributes:
        fitted_length: the m in use; 0 until a rule has chosen it.
    """

    def __init__(self, length: int | str = "kurtosis") -> None:
        super().__init__()
        self.length = length if isinstance(length, str) else check_count("length", length)
        self.names = ["residual", "trend"]
        self._reset()

    def _reset(self) -> None:
        self.evidence = ""
        if isinstance(self.length, str):
            check_choice("length rule", self.length, ["kurtosis", "adf"])
            self.fitted_length, self.warmup = 0, 0
        else:
            self._use(check_count("length", self.length))

    def _use(self, length: int) -> None:
        self.fitted_length, self.warmup = length, length - 1

    def fit(self, span: Span) -> None:
        self._reset()
        if not isinstance(self.length, str):
            span.require(1, self.warmup)
            return
        self._use(2)
        span.require(_FEWEST_ROWS, self.warmup)
        self.evidence = "nothing to choose by"
        if self.length == "kurtosis":
            self._choose_by_kurtosis(span)
        else:
            self._choose_by_adf(span)

    def _choose_by_kurtosis(self, span: Span) -> None:
        kurtosis = {
            length: float(np.mean([np.mean(trend**4) for trend in trends]))
            for length, trends in _candidates(span, _FEWEST_ROWS)
        }
        if kurtosis:
            # Rounding must not decide between lengths that tie, as all do on a sine.
            self._use(min(kurtosis, key=lambda length: round(abs(kurtosis[length] - 3), 6)))
            self.evidence = f"kurtosis {kurtosis[self.fitted_length]:.2f}"

    def _choose_by_adf(self, span: Span) -> None:
        p_values = {}
        for length, trends in _candidates(span, _FEWEST_FOR_ADF):
            p_values[length] = p = float(np.median([_adf(trend) for trend in trends]))
            if p < _ADF_LEVEL:
                self._use(length)
                self.evidence = f"ADF p={p:.2g}"
                return
        if p_values:
            self._use(min(p_values, key=lambda length: round(p_values[length], 6)))
            lowest = p_values[self.fitted_length]
            self.evidence = f"no length passes ADF, lowest p={lowest:.2g}"
            warn(
                f"No moving average of 2 to {max(p_values)} points passes the ADF test at "
                f"{_ADF_LEVEL}. Using {self.fitted_length} points, which has the lowest p "
                f"({lowest:.2g}). Difference the series, or give the length."
            )

    def _mean(self, y: Tensor) -> Tensor:
        if self.fitted_length == 0:
            raise FitError("The moving average has no length yet. Call `fit`, or give a number.")
        return moving_mean(y, self.fitted_length)

    def forward(self, y: Tensor) -> Tensor:
        trend = self._mean(y)
        return torch.stack([y - trend, trend], -1)

    def whole_series(self, y: Tensor) -> Tensor:
        """Return the split by the centred mean. An even length reaches one step further ahead."""
        lead = self.fitted_length // 2
        extended = functional.pad(y[:, None], [0, lead], mode="replicate")[:, 0]
        trend = self._mean(extended)[:, lead:]
        return torch.stack([y - trend, trend], -1)

    def memory(self) -> int:
        return self.fitted_length

    def extra_repr(self) -> str:
        if self.evidence:
            return f"length={self.fitted_length}, {self.evidence}"
        return f"length={self.length}"


def _candidates(span: Span, fewest: int) -> Iterator[tuple[int, list[np.ndarray]]]:
    """Yield each length with the standardised trends of the series that have one that varies."""
    y = span.y.detach().cpu().double()
    rounding = 64 * torch.finfo(span.y.dtype).eps
    for length in range(2, max(2, min(_LONGEST, usable_length(span) // 4)) + 1):
        rows = zip(moving_mean(y, length), span.usable(length - 1).cpu(), strict=True)
        trends = [
            (trend - trend.mean()) / trend.std()
            for trend in (row[usable].numpy() for row, usable in rows)
            if len(trend) >= fewest and trend.std() > rounding * np.abs(trend).max()
        ]
        if trends:
            yield length, trends


def _adf(trend: np.ndarray) -> float:
    """Return the p-value of the ADF test, with a constant and the cube root of n as lags."""
    from statsmodels.tsa.stattools import adfuller

    if np.ptp(np.diff(trend)) < 1e-9:
        return 1.0  # a straight line, on which the test's regression is singular
    lags = min(int((len(trend) - 1) ** (1 / 3)), len(trend) // 2 - 3)
    with silenced():
        return float(np.nan_to_num(adfuller(trend, lags, autolag=None)[1], nan=1.0))
