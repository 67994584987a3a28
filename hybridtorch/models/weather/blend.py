"""Weighing the weather against the latest measurements, lead by lead."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Part
from hybridtorch.models.regression.base import Rows
from hybridtorch.models.regression.ridge import Linear
from hybridtorch.models.weather.committee import Committee, earned_share
from hybridtorch.models.weather.curve import PROBABILITIES, censoring, joint_loss, spread_out

_NEAR_LEADS = 48
_FEWEST_ROWS = 10
_MOST_EXAMPLES = 30_000
_HIDDEN, _MEMBERS, _STEPS = 16, 3, 60


def knots(horizon: int) -> list[int]:
    """Return the leads at which a blend is fitted. They lie ever further apart.

    >>> knots(24)
    [1, 2, 3, 4, 5, 8, 11, 15, 21, 24]
    """
    return sorted({min(round(1.4**power), horizon) for power in range(horizon.bit_length() * 3)})


class Blend(Part):
    """Corrects a curve's mean g and its quantiles with what is known at the origin.

    b[t, h] = g[t, h] + w_h · state[t] + v_h · (g, rivals - g)[t, h] + c_h

    The rivals are other forecasts of the same target. The weights are ridge regressions at the
    `knots`, and are interpolated between them. The curve's quantiles move with
    the mean, and shrink as the error does. Over the first 48 leads, small networks adjust both to
    the situation: a farm that stands still in a strong wind is likely to go on standing still.

    Shapes: curve [B, R, H, 1 + Q], rivals [B, R, H, A], state [B, R, S] and cues [B, R, C], the
    few columns that the networks see.
    """

    def fit(
        self,
        curve: Tensor,
        rivals: Tensor,
        state: Tensor,
        cues: Tensor,
        target: Tensor,
        known: Tensor,
        origins: Tensor,
        leads: Tensor,
        loss: str,
    ) -> None:
        """Fit to the `known` targets [B, R, K] from the times `origins` [B, R], at K `knots`."""
        self._fit_lines(curve[..., 0], rivals, state, target, known, leads, loss)
        self.near = min(int(leads[-1]), _NEAR_LEADS)
        mean = self._mean(curve[..., 0], rivals, state, self.weight[leads - 1])
        known = known & (leads <= self.near)
        series, row, knot = known.nonzero()[:: 1 + int(known.sum()) // _MOST_EXAMPLES | 1].unbind(1)
        x, lead = self._inputs(curve, mean, cues, leads)[series, row, knot], leads[knot] - 1
        curve, mean, target = (each[series, row, knot] for each in (curve, mean, target))
        unit, shrink = self.error[lead, None], self.shrink[lead, None]
        time = origins[series, row] + lead
        offsets, error = (curve[:, 1:] - curve[:, :1]) * shrink / unit, (target - mean) / unit[:, 0]
        levels, push = x.new_tensor(PROBABILITIES), censoring(target)

        def mismatch(outputs: Tensor, at: Tensor) -> Tensor:
            return joint_loss(
                self._adjusted(offsets[at], outputs), error[at], push[at], levels, loss
            )

        sizes = [x.shape[1], _HIDDEN, _HIDDEN, curve.shape[1]]
        self.networks = Committee(_MEMBERS, sizes, int(origins.max()), x)
        self.networks.fit(x, time, mismatch, _STEPS)
        self.trust = earned_share(self.networks(x, time)[:, 0], error)

    def _fit_lines(
        self,
        g: Tensor,
        rivals: Tensor,
        state: Tensor,
        target: Tensor,
        known: Tensor,
        leads: Tensor,
        loss: str,
    ) -> None:
        fitted = []
        for lead in range(len(leads)):
            use = known[:, :, lead]
            aligned = self._aligned(g[:, :, lead], rivals[:, :, lead])[use]
            x, miss = (
                torch.cat([state[use], aligned], 1),
                (target[:, :, lead] - g[:, :, lead])[use, None],
            )
            if len(x) < _FEWEST_ROWS:  # no run reaches this far
                fitted.append(functional.pad(x.new_ones(2), [x.shape[1] + 1, 0]))
                continue
            # The penalty pulls towards the best single forecast.
            singles = functional.pad(aligned[:, 1:], [1, 0])
            best = int((miss - singles).square().sum(0).argmin())
            line, rest = Linear(), miss - singles[:, best, None]
            line.fit(Rows(x, rest, torch.ones_like(miss, dtype=torch.bool), loss))
            weight = line.weight[:, 0].clone()
            weight[state.shape[2] + best] += best > 0
            error = (rest - line(x)).abs().mean()[None].clamp(min=1e-6)
            fitted.append(
                torch.cat([weight, line.bias, error, error / miss.abs().mean().clamp(min=1e-6)])
            )
        every = range(1, int(leads[-1]) + 1)
        between = [np.interp(every, leads.tolist(), row) for row in np.eye(len(leads))]
        table = g.new_tensor(np.stack(between, 1)) @ torch.stack(fitted)
        self.weight = nn.Parameter(table[:, :-2].clone())
        self.error, self.shrink = nn.Buffer(table[:, -2].clone()), nn.Buffer(table[:, -1].clone())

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
