"""Weighing the weather against the latest measurements, lead by lead."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.part import Part
from hybridtorch.storage.legacy.stored import Stored
from hybridtorch.storage.legacy.weather.curve import (
    spread_out,
)


def knots(horizon: int) -> list[int]:
    """Return the leads at which a blend is fitted. They lie ever further apart.

    >>> knots(24)
    [1, 2, 3, 4, 5, 8, 11, 15, 21, 24]
    """
    return sorted({min(round(1.4**power), horizon) for power in range(horizon.bit_length() * 3)})


class Blend(Stored, Part):
    """Corrects a curve's mean g and its quantiles with what is known at the origin.

    b[t, h] = g[t, h] + w_h · state[t] + v_h · (g, rivals - g)[t, h] + c_h

    The rivals are other forecasts of the same target. The weights are ridge regressions at the
    `knots`, and are interpolated between them. The curve's quantiles move with
    the mean, and shrink as the error does. Over the first 48 leads, small networks adjust both to
    the situation: a farm that stands still in a strong wind is likely to go on standing still.

    Shapes: curve [B, R, H, 1 + Q], rivals [B, R, H, A], state [B, R, S] and cues [B, R, C], the
    few columns that the networks see.
    """

    def _aligned(self, g: Tensor, rivals: Tensor) -> Tensor:
        return torch.cat([g[..., None], rivals - g[..., None]], -1)

    def _mean(self, g: Tensor, rivals: Tensor, state: Tensor, weight: Tensor) -> Tensor:
        count = state.shape[2]
        aligned = (self._aligned(g, rivals) * weight[:, count:-1]).sum(-1)
        return g + aligned + functional.linear(state, weight[:, :count], weight[:, -1])

    def _inputs(self, curve: Tensor, mean: Tensor, cues: Tensor, leads: Tensor) -> Tensor:
        lead = leads.to(mean.dtype).expand_as(mean)
        g, width = curve[..., 0], curve[..., -4] - curve[..., 4]
        own = torch.stack([mean, g, 2 * (mean - g), width - 1, lead.log() - 2, 2 / lead], -1)
        return torch.cat([own, cues[:, :, None].expand(-1, -1, mean.shape[2], -1)], -1).clamp(-6, 6)

    def _adjusted(self, offsets: Tensor, outputs: Tensor) -> Tensor:
        """Return the mean's correction, then the `offsets` [..., Q], moved and scaled."""
        median = offsets.narrow(-1, offsets.shape[-1] // 2, 1) + outputs[..., 1:2]
        gaps = (offsets[..., 1:] - offsets[..., :-1]) * outputs[..., 2:].clamp(max=4).exp()
        return torch.cat([outputs[..., :1], spread_out(median, gaps)], -1)

    def forward(
        self, curve: Tensor, rivals: Tensor, state: Tensor, cues: Tensor, quantiles: bool
    ) -> Tensor:
        """Return the quantiles [B, R, H, Q], or else the mean [B, R, H, 1]."""
        mean, unit = self._mean(curve[..., 0], rivals, state, self.weight), self.error[:, None]
        leads = torch.arange(1, self.near + 1, device=mean.device)
        x = self._inputs(curve[:, :, : self.near], mean[:, :, : self.near], cues, leads)
        outputs, far = self.networks(x), [0, 0, 0, mean.shape[2] - self.near]
        if not quantiles:
            return mean[..., None] + unit * self.trust * functional.pad(outputs[..., :1], far)
        offsets = (curve[..., 1:] - curve[..., :1]) * self.shrink[:, None] / unit
        return (
            mean[..., None] + unit * self._adjusted(offsets, functional.pad(outputs, far))[..., 1:]
        )

    def extra_repr(self) -> str:
        if not hasattr(self, "shrink"):
            return ""
        first, last = (1 - self.shrink[[0, -1]]).clamp(min=0).tolist()
        return f"takes {first:.0%} off the curve's error at the first step, {last:.0%} at the last"
