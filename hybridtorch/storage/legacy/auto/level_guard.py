"""The guard against new levels that model files of version 0.1 hold. No new fit makes one."""

import torch
from torch import Tensor

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.part import Unlisted
from hybridtorch.storage.legacy.stored import Stored


class LevelGuard(Stored, Unlisted):
    """Gives s [B, T]: how far the mean of the last `window` values lies outside the range `means`.

    A stationary model pulls a new level back to the old one. With ŷ = f(y - s) + s it follows the
    new level, and while s is 0 nothing changes.
    """

    window: int
    means: list[float]
    values: list[float]

    def forward(self, y: Tensor) -> Tensor:
        mean = moving_mean(y, self.window)
        shift = mean - mean.clamp(self.means[0], self.means[1])
        # The mean lags a return to the old level, and y - s must stay where a logarithm exists.
        least, most = (y - self.values[1]).clamp(max=0), (y - self.values[0]).clamp(min=0)
        return torch.minimum(torch.maximum(shift, least), most)
