"""Series that rest at their lowest value, as solar power does at night."""

import torch
from torch import Tensor

from hybridtorch.core.part import Unlisted
from hybridtorch.core.rows import row_blocks, rows_at_once
from hybridtorch.storage.legacy.stored import Stored

_TOLERANCE = 1e-9


class Nights(Stored, Unlisted):
    """Holds a forecast at the floor where the series lay there at that phase of the last 5 periods.

    The floor is the least value in those periods, and no forecast goes below it. Periods spent on
    the floor throughout are an outage, so nothing is held while there is one among them.
    """

    def _look(
        self, y: Tensor, rows: Tensor, tolerance: float = _TOLERANCE
    ) -> tuple[Tensor, Tensor]:
        """Return the floor [B, R, 1], and the steps [B, R, H] that are to rest on it."""
        times = rows[:, None] + torch.arange(1 - self.reach, 1, device=y.device)
        periods = y[:, times.clamp(min=0)].unflatten(2, [-1, self.period])
        floor, peaks = periods.amin([2, 3])[..., None], periods.amax(3)
        height = peaks.amin(2, keepdim=True) - floor
        return floor, periods.amax(2).index_select(2, self.phases) - floor < tolerance * height

    def forward(self, forecasts: Tensor, y: Tensor, rows: Tensor) -> Tensor:
        """Mend the forecasts [B, R, H] from the `rows` [R] of y [B, T]."""
        size = rows_at_once(y, 2_000_000 // self.reach)
        blocks = [self._look(y, some) for some in row_blocks(rows, size)]
        floor = torch.cat([block[0] for block in blocks], 1)
        resting = torch.cat([block[1] for block in blocks], 1)
        return torch.where(resting, floor, forecasts.maximum(floor))
