"""How far a series has moved from the levels that a model was fitted on."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.core.span import Span

_WINDOWS = [4, 16, 64, 256]
_MARGIN = 0.2


class Novelty(Unlisted):
    """0 while the means of the last 4 to 256 values lie in their training ranges.

    It rises to 1 where one of them lies outside by a fifth of its range.
    """

    def __init__(self, span: Span) -> None:
        super().__init__()
        usable = span.usable()
        length = int(usable.sum(1).max())
        windows = [size for size in _WINDOWS if size == _WINDOWS[0] or 8 * size <= length]
        self.windows = nn.Buffer(torch.tensor(windows, device=span.y.device))
        self.reach = windows[-1]
        means = self._means(span.y, torch.arange(span.y.shape[1], device=span.y.device))
        low, high = means[usable & (usable.cumsum(1) >= self.reach)].aminmax(dim=0)
        self.middle, self.radius = nn.Buffer((low + high) / 2), nn.Buffer((high - low) / 2 + 1e-30)

    def _means(self, y: Tensor, rows: Tensor) -> Tensor:
        first = y[:, :1].double()
        sums, ends = functional.pad((y - first).cumsum(1), [1, 0]), rows[:, None] + 1
        counts = self.windows.minimum(ends)
        return ((sums[:, ends] - sums[:, ends - counts]) / counts + first[..., None]).to(y.dtype)

    def forward(self, y: Tensor, rows: Tensor, margin: float = _MARGIN) -> Tensor:
        """Map y [B, T] to [B, R, 1] at the `rows` [R]."""
        distance = ((self._means(y, rows) - self.middle).abs() / self.radius).amax(2, keepdim=True)
        return ((distance - 1) / (2 * margin)).clamp(0, 1)
