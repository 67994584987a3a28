"""Keeping a stationary model within the levels that it was fitted on."""

import torch
from torch import Tensor

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.part import Unlisted
from hybridtorch.core.span import Span

WINDOW = 48
FEWEST_POINTS = 8 * WINDOW


class LevelGuard(Unlisted):
    """Gives s [B, T]: how far the mean of the last 48 values lies outside its training range.

    A stationary model pulls a new level back to the old one. With ŷ = f(y - s) + s it follows the
    new level, and while s is 0 nothing changes.
    """

    def __init__(self, span: Span) -> None:
        super().__init__()
        self.window = WINDOW
        usable = span.usable()
        settled = usable & (usable.cumsum(1) >= WINDOW)
        self.means = [float(edge) for edge in moving_mean(span.y, WINDOW)[settled].aminmax()]
        self.values = [float(edge) for edge in span.y[usable].aminmax()]

    def forward(self, y: Tensor) -> Tensor:
        mean = moving_mean(y, self.window)
        shift = mean - mean.clamp(self.means[0], self.means[1])
        # The mean lags a return to the old level, and y - s must stay where a logarithm exists.
        least, most = (y - self.values[1]).clamp(max=0), (y - self.values[0]).clamp(min=0)
        return torch.minimum(torch.maximum(shift, least), most)
