"""How far a series has moved from the levels and the scale that a model was fitted on."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.core.span import Span

_WINDOWS = [4, 16, 64, 256]
_MARGIN, _CALM_WINDOW = 0.2, 64


class Novelty(Unlisted):
    """0 while the means of the last 4 to 256 values lie in their training ranges.

    It rises to 1 where one of them lies outside by a fifth of its range. It does so too where the
    changes over 64 or 256 values are a fifth smaller than they ever were, since a fall in scale may
    stay inside the range.
    """

    def __init__(self, span: Span) -> None:
        super().__init__()
        usable = span.usable()
        length = int(usable.sum(1).max())
        windows = [size for size in _WINDOWS if size == _WINDOWS[0] or 8 * size <= length]
        self.windows = nn.Buffer(torch.tensor(windows, device=span.y.device))
        self.reach = windows[-1] + 1
        rows = torch.arange(span.y.shape[1], device=span.y.device)
        settled = usable & (usable.cumsum(1) >= windows[-1])
        low, high = self._means(span.y, rows)[settled].aminmax(dim=0)
        calmest = self._means(_changes(span.y), rows)[settled].amin(0)
        self.calmest = nn.Buffer(calmest * (self.windows >= _CALM_WINDOW))
        self.middle, self.radius = nn.Buffer((low + high) / 2), nn.Buffer((high - low) / 2 + 1e-30)

    def _means(self, y: Tensor, rows: Tensor) -> Tensor:
        first = y[:, :1].double()
        sums, ends = functional.pad((y - first).cumsum(1), [1, 0]), rows[:, None] + 1
        counts = self.windows.minimum(ends)
        return ((sums[:, ends] - sums[:, ends - counts]) / counts + first[..., None]).to(y.dtype)

    def forward(self, y: Tensor, rows: Tensor, margin: float = _MARGIN) -> Tensor:
        """Map y [B, T] to [B, R, 1] at the `rows` [R]."""
        distance = ((self._means(y, rows) - self.middle).abs() / self.radius).amax(2, keepdim=True)
        fall = (self.calmest - self._means(_changes(y), rows).abs()) / self.calmest.clamp(min=1e-15)
        excess = torch.maximum((distance - 1) / 2, fall.amax(2, keepdim=True))
        return (excess / margin).clamp(0, 1)


def _changes(y: Tensor) -> Tensor:
    return y.diff(dim=1, prepend=y[:, :1]).abs()
