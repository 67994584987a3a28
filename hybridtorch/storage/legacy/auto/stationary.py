"""The member of `auto` that takes the series for a stationary process."""

import torch
from torch import Tensor

from hybridtorch.core.rows import row_blocks, rows_at_once
from hybridtorch.models.base import Model
from hybridtorch.storage.legacy.stored import Stored


class Stationary(Stored, Model):
    """ŷ[t + h] = mean + w_h·(y - mean)[t, t - 1, ...],  with w from the Yule-Walker equations.

    w mixes the latest values, a few fading means, and fading waves of the `period` if there is one.
    All steps share one autocovariance, so there are few chance errors even far ahead, where this
    stands in for ARIMA at a small part of the cost.
    """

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
