"""A logarithm for series whose changes grow with their level, which survives zeros and below."""

import torch
from torch import Tensor

from hybridtorch.core.span import Span
from hybridtorch.models.base import Model, adopt

_LEAST_GAIN, _MOST_ZEROS = 0.02, 0.02


class Compressed(Model):
    """A model of  z = asinh(y / knee),  mapped back to y.

    The knee is half the least training value or, if that is 0, half the mean. Above it z is a
    logarithm, and below it z goes on in a straight line, so a price may turn negative later.

    Reference:
        Burbidge, Magee & Robb (1988), Alternative transformations to handle extreme values of the
        dependent variable.
    """

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = adopt(self, model)
        self.knee, self.leap = 1.0, 0.0

    def fit(self, span: Span) -> None:
        self.knee = _knee(span)
        z = _compress(span.y, self.knee)
        self.leap = 2 * float(z[span.usable()].max() - z[span.usable()].min())
        self.model.fit(span.with_series(z))
        self.warmup = self.model.warmup

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        z = _compress(y, self.knee)
        forecasts, now = self.model.forecast_at(z, past, future, rows), z[:, rows, None]
        # The way back is exponential, so a forecast may not leap far from the last value.
        growth = (now + (forecasts - now).clamp(-self.leap, self.leap)).exp()
        return self.knee / 2 * (growth - 1 / growth)

    def memory(self) -> int:
        return self.model.memory()

    def extra_repr(self) -> str:
        return "logarithm"


def _compress(y: Tensor, knee: float) -> Tensor:
    size = y.abs() / knee
    return y.sign() * (size + (size * size + 1).sqrt()).log()  # ONNX has no float64 asinh


def _knee(span: Span) -> float:
    values = span.y[span.usable()]
    return float(values.min() if values.min() > 0 else values.mean()) / 2


def is_multiplicative(span: Span, period: int) -> bool:
    """Return whether the changes of z are clearly likelier than those of y, as Laplace noise.

    The change one `period` earlier is taken off each, unless the period is 0.
    """
    usable = span.usable()
    values, knee = span.y[usable], _knee(span)
    if values.min() < 0 or (values == 0).double().mean() > _MOST_ZEROS:
        return False
    log_stretch = (span.y.square() + knee**2).log() / 2
    changes, known = torch.stack([span.y, _compress(span.y, knee)]), usable
    for lag in filter(None, (1, period)):
        changes, known = changes[..., lag:] - changes[..., :-lag], known[:, lag:] & known[:, :-lag]
    plain, logged = (changes.abs() * known).sum(2).log()
    jacobian = (log_stretch[:, -known.shape[1] :] * known).sum(1) / known.sum(1)
    gains = plain - logged - jacobian
    return bool(gains[gains.isfinite()].mean() > _LEAST_GAIN)
