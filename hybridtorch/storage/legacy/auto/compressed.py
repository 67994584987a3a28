"""A logarithm for series whose changes grow with their level, which survives zeros and below."""

import torch
from torch import Tensor

from hybridtorch.models.base import Model
from hybridtorch.storage.legacy.stored import Stored


class Compressed(Stored, Model):
    """A model of  z = asinh(y / knee),  mapped back to y.

    The knee is half the least training value or, if that is 0, half the mean. Above it z is a
    logarithm, and below it z goes on in a straight line, so a price may turn negative later.
    """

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
