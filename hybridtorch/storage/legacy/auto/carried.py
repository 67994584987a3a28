"""The forecast that `auto` falls back on when nothing that it learnt holds any more."""

import torch
from torch import Tensor

from hybridtorch.core.part import Unlisted
from hybridtorch.core.rows import row_blocks, rows_at_once
from hybridtorch.storage.legacy.stored import Stored


class Carried(Stored, Unlisted):
    """ŷ[t + h] = y[t] + the usual change over these h steps of the cycle; without one, y[t].

    The usual change is the mean of the middle five of those in the last nine periods, so a jump in
    one of them leaves no trace.
    """

    def forward(self, y: Tensor, rows: Tensor, horizon: int) -> Tensor:
        """Map y [B, T] to the forecasts [B, R, horizon] from the `rows` [R]."""
        now = y[:, rows, None]
        if self.reach == 1:
            return now.expand(-1, -1, horizon)
        steps, changes = torch.arange(1, horizon + 1, device=y.device)[:, None], []
        for some in row_blocks(rows, rows_at_once(y, 65_536 // horizon)):
            starts = some[:, None, None] - self.back[:horizon]
            each = y[:, (starts + steps).clamp(min=0)] - y[:, starts.clamp(min=0)]
            changes.append(each.sort(3)[0][..., 2:-2].mean(3))
        return now + torch.cat(changes, 1)
