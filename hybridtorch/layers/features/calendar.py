"""Features of the time of day, week and year."""

import math

from torch import Tensor

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.span import Span
from hybridtorch.layers.features.base import Feature, at_times, counts, longest

_TURNS_FOR_FULL_WEIGHT = 5


class Seasons(Feature):
    """The calendar's harmonics at the target and, if asked, the first ones at the origin.

    A cycle counts for less until it has come round several times. Within one year the season is a
    date, by which a network would learn single weeks by heart.

    Args:
        origin: whether to give the origin's harmonics too.
    """

    def __init__(self, origin: bool = True) -> None:
        super().__init__()
        self.origin, self.weights = origin, [1.0]

    def fit(self, span: Span) -> None:
        frequencies, self.calendar = span.frequencies, span.calendar
        # A sideband comes round as slowly as it parts from its carrier, which is listed before it.
        beats = [
            min(abs(f - other) for other in (0, *frequencies[:at]))
            for at, f in enumerate(frequencies)
        ]
        self.weights = 2 * [min(longest(span) * x / _TURNS_FOR_FULL_WEIGHT, 1.0) for x in beats]
        first = [any(math.isclose(f * cycle, 1) for cycle in span.cycles) for f in 2 * frequencies]
        self.first = counts([at for at, x in enumerate(first) if x and self.origin], span)

    def forward(
        self, x: Inputs, rows: Tensor, leads: Tensor, unit: Tensor
    ) -> tuple[Tensor, Tensor]:
        harmonics = x.future[..., x.future.shape[2] - self.calendar :]
        origin = harmonics.index_select(1, rows).index_select(2, self.first)
        return origin, at_times(harmonics, rows[:, None] + leads)

    def emphasis(self, origin: int, target: int) -> tuple[list[float], list[float]]:
        return [self.weights[at] for at in self.first], self.weights
