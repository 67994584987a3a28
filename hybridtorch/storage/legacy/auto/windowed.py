"""Wide networks on the raw last periods, for when there are very many cycles to learn from."""

import torch
from torch import Tensor

from hybridtorch.core.rows import row_blocks, rows_at_once
from hybridtorch.models.base import Model
from hybridtorch.storage.legacy.stored import Stored


class Windowed(Stored, Model):
    """ŷ = the last period, repeated + unit · (ridge + networks)(x).

    x holds the 13 periods before the last, each less the last one, and the shape of the last one.
    The unit is the mean size of the change from one period to the next.
    """

    def _times(self, rows: Tensor) -> Tensor:
        """Return the rows [R, window] up to each origin. The first period stands in before it."""
        times = rows[:, None] + torch.arange(1 - self.window, 1, device=rows.device)
        return torch.where(times < 0, times % self.period, times).minimum(rows[:, None])

    def _describe(self, windows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Map windows [N, window] to x [N, D], the repeated period [N, H] and the unit [N, 1]."""
        periods = windows.unflatten(1, [-1, self.period])
        last = periods[:, -1]
        shape = last - last.mean(1, keepdim=True)
        swing = shape.abs().mean(1, keepdim=True) + self.least_unit
        unit = periods.diff(dim=1).abs().flatten(1).mean(1, keepdim=True) + 1e-3 * swing
        earlier = (periods[:, :-1] - last[:, None]).flatten(1)
        x = torch.cat([earlier / unit, shape / swing, (unit / swing).log().clamp(max=5)], 1)
        return x, last[:, torch.arange(self.horizon, device=x.device) % self.period], unit

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        blocks: list[Tensor] = []
        for some in row_blocks(rows, rows_at_once(y, 4096)):
            x, base, unit = self._describe(y[:, self._times(some)].flatten(0, 1))
            change = x @ self.weight
            if self.gates is not None:
                ones = torch.ones_like(change)[..., None]
                change = change + self.gates(x, ones, self.network_spread)
            blocks.append((base + unit * change).unflatten(0, [y.shape[0], some.shape[0]]))
        return torch.cat(blocks, 1)

    def memory(self) -> int:
        return self.window

    def extra_repr(self) -> str:
        return f"the last {self.window} points, {self.restarts} networks of {self.hidden} units"
