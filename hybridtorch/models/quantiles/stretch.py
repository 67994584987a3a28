"""A scale on which values that pile up, such as zero and rated power, take up room."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import uniform

_PIECES = 50
_LEAST_WIDTH = 2 / _PIECES


class Stretch(Unlisted):
    """The rising map  dz = max(dy / typical error, 2 dF(y)),  where F is the distribution of y.

    It is linear wherever values are spread thinly. A value that often recurs becomes an interval,
    so a smooth distribution of z maps back to one with a mass at that value.

    Attributes:
        marks, places: [53], values of y and their z. Beyond them the map goes on straight.
        piled: [2], whether values pile up at the low end, and at the high end.
    """

    def __init__(self, values: Tensor, typical: Tensor) -> None:
        super().__init__()
        picks = torch.linspace(0, len(values) - 1, _PIECES + 1, device=values.device).round().long()
        marks = values.sort().values[picks.clamp(max=len(values) - 1)]
        marks = torch.cat([marks[:1] - typical, marks, marks[-1:] + typical])
        widths = marks.diff() / typical
        self.marks, self.slack = nn.Buffer(marks), nn.Buffer(1e-5 * typical)
        self.places = nn.Buffer(functional.pad(widths.clamp(min=_LEAST_WIDTH).cumsum(0), [1, 0]))
        # The outermost piece is left out, since it holds the stray values.
        ends = torch.stack([widths[2:4].sum(), widths[-4:-2].sum()])
        self.piled = nn.Buffer((ends < _LEAST_WIDTH) & (len(values) >= 2 * _PIECES))

    def forward(self, y: Tensor) -> Tensor:
        # A slight ramp between equal marks, so that rounding cannot make z jump.
        ramp = torch.arange(self.marks.shape[0], device=y.device) * self.slack
        return _through(y, self.marks + ramp, self.places)

    def scattered(self, y: Tensor) -> Tensor:
        """Like `forward`, but draw each recurring value's z from all of its interval."""
        first, last = (_through(y + side * self.slack, self.marks, self.places) for side in (-1, 1))
        return torch.lerp(first, last, (uniform(*y.shape).to(y) + 1) / 2)

    def undo(self, z: Tensor) -> Tensor:
        return _through(z, self.places, self.marks)


def _through(x: Tensor, xs: Tensor, ys: Tensor) -> Tensor:
    """Evaluate the broken line through the points (xs, ys)."""
    left = torch.searchsorted(xs[1:-1].contiguous(), x.contiguous())
    slopes = (ys[1:] - ys[:-1]) / (xs[1:] - xs[:-1]).clamp(min=1e-300)
    return ys[left] + (x - xs[left]) * slopes[left]
