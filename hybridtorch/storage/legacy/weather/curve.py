"""From the weather around a target time to the distribution of the series at that time."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.part import Part
from hybridtorch.core.rows import row_blocks
from hybridtorch.storage.legacy.stored import Stored
from hybridtorch.storage.legacy.weather.features import at_times


class Curve(Stored, Part):
    """A committee of networks from `WeatherFeatures` to a mean and quantiles of y.

    For wind power it is the farm's power curve, with its spread. One curve serves every lead, so
    it learns from all of them. Where a straight line does as well, the networks only correct that
    line. Past the end of a weather run, the result fades into the distribution of y itself.

    Results are [..., 1 + Q], the mean and then the quantiles, for a standardised y.
    """

    def _scaled(self, features: Tensor) -> Tensor:
        return torch.minimum(torch.maximum(self.scaler(features), self.low), self.high) * self.say

    def _predict(self, x: Tensor) -> Tensor:
        free = (self.networks(x) + self.start) * self.unit
        # Quantiles that are learnt freely are learnt faster, and seldom cross.
        gaps = (free[..., 2:] - free[..., 1:-1]).clamp(min=0)
        median = free.narrow(-1, free.shape[-1] // 2, 1)
        result = torch.cat([free[..., :1], spread_out(median, gaps)], -1)
        if self.line is not None:
            result = result + self.line(x) - (1 - self.trust) * result[..., :1]
        return result

    def forward(self, past: Tensor, future: Tensor, rows: Tensor, leads: Tensor) -> Tensor:
        """Return [B, R, K, 1 + Q] for the origins `rows` [R] and the `leads` [K]."""
        parts = []
        for block in row_blocks(rows, 1 + 2048 // leads.shape[0]):
            x = self.features(past, future, block, leads.expand(block.shape[0], -1))
            parts.append(self._predict(self._scaled(x)))
        result = torch.cat(parts, 1)
        if self.features.runs is None:
            return result
        known = self.features.coverage(past, rows)
        weight = (self.persistence ** (leads - known).clamp(min=0) * (known > 0))[..., None]
        mean = torch.lerp(self.climate[:1], result[..., :1], weight)
        spread = self.climate - self.climate[:1]
        return mean + torch.lerp(spread, result - result[..., :1], weight * weight)

    def by_time(self, past: Tensor, future: Tensor) -> Tensor:
        """Return each time's own result: [B, T, 1 + Q] with runs, else [B, T + H, 1 + Q]."""
        length = future.shape[1] if self.features.runs is None else past.shape[1]
        times = torch.arange(length, device=future.device)
        return self.forward(past, future, times, times[:1])[:, :, 0]

    def ahead(
        self,
        past: Tensor,
        future: Tensor,
        by_time: Tensor,
        rows: Tensor,
        leads: Tensor,
    ) -> Tensor:
        """Like `forward`, for rising leads. What all origins see alike comes from `by_time`."""
        # Only the last few leads can be so near the horizon that it cuts their view short.
        shared = max(leads.shape[0] - self.features.reach, 0) if self.features.runs is None else 0
        own = self.forward(past, future, rows, leads[shared:])
        if shared == 0:
            return own
        return torch.cat([at_times(by_time, rows[:, None] + leads[:shared]), own], 2)

    def extra_repr(self) -> str:
        notes = [f"{self.members} networks of {self.hidden} units"]
        if hasattr(self, "features"):
            notes.append(f"{len(self.features.sources)} inputs")
            notes += [f"wind from {' and '.join(self.features.vectors)}"] * any(
                self.features.vectors
            )
            notes += ["around a straight line"] * (self.line is not None)
        return ", ".join(notes)


def spread_out(median: Tensor, gaps: Tensor) -> Tensor:
    """Return quantiles [..., Q] that lie `gaps` [..., Q - 1] apart, around `median` [..., 1]."""
    total = functional.pad(gaps.cumsum(-1), [1, 0])
    return median + total - total.narrow(-1, gaps.shape[-1] // 2, 1)
