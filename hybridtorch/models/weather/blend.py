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
_MOST_EXAMPLES = 40_000
_HIDDEN, _MEMBERS, _STEPS = 16, 3, 80


class Blend(Part):
    """Corrects a curve's mean g and its quantiles with what is known at the origin.

    b[t, h] = g[t, h] + w_h · state[t] + v_h · (g, rivals - g)[t, h] + c_h

    The rivals are other forecasts of the same target. The weights are ridge regressions at leads
    that lie ever further apart, and are interpolated between them. The curve's quantiles move with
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
        rows: Tensor,
        loss: str,
    ) -> None:
        """Fit to the `known` targets [B, R, H] of the origins `rows` [R]."""
        self._fit_lines(curve[..., 0], rivals, state, target, known, loss)
        self.near = min(target.shape[2], _NEAR_LEADS)
        curve, rivals, target, known = (
            x[:, :, : self.near] for x in (curve, rivals, target, known)
        )
        mean = self._mean(curve[..., 0], rivals, state)
        series, row, lead = known.nonzero()[:: 1 + int(known.sum()) // _MOST_EXAMPLES | 1].unbind(1)
        x = self._inputs(curve, mean, cues)[series, row, lead]
        curve, mean, target = (each[series, row, lead] for each in (curve, mean, target))
        unit, shrink, time = self.error[lead, None], self.shrink[lead, None], rows[row] + lead
        offsets, error = (curve[:, 1:] - curve[:, :1]) * shrink / unit, (target - mean) / unit[:, 0]
        levels, push = x.new_tensor(PROBABILITIES), censoring(target)

        def mismatch(outputs: Tensor, at: Tensor) -> Tensor:
            return joint_loss(
                self._adjusted(offsets[at], outputs), error[at], push[at], levels, loss
            )

        sizes = [x.shape[1], _HIDDEN, _HIDDEN, curve.shape[1]]
        self.networks = Committee(_MEMBERS, sizes, int(rows[-1]), x)
        self.networks.fit(x, time, mismatch, _STEPS)
        self.trust = earned_share(self.networks(x, time)[:, 0], error)

    def _fit_lines(
        self, g: Tensor, rivals: Tensor, state: Tensor, target: Tensor, known: Tensor, loss: str
    ) -> None:
        horizon, fitted = target.shape[2], []
        knots = sorted(
            {min(round(1.4**power), horizon) - 1 for power in range(horizon.bit_length() * 3)}
        )
        for lead in knots:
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
        between = [np.interp(range(horizon), knots, row) for row in np.eye(len(knots))]
        table = g.new_tensor(np.stack(between, 1)) @ torch.stack(fitted)
        self.weight = nn.Parameter(table[:, :-2].clone())
        self.error, self.shrink = nn.Buffer(table[:, -2].clone()), nn.Buffer(table[:, -1].clone())

    def _aligned(self, g: Tensor, rivals: Tensor) -> Tensor:
        return torch.cat([g[..., None], rivals - g[..., None]], -1)

    def _mean(self, g: Tensor, rivals: Tensor, state: Tensor) -> Tensor:
        count, weight = state.shape[2], self.weight[: g.shape[2]]
        aligned = (self._aligned(g, rivals) * weight[:, count:-1]).sum(-1)
        return g + aligned + functional.linear(state, weight[:, :count], weight[:, -1])

    def _inputs(self, curve: Tensor, mean: Tensor, cues: Tensor) -> Tensor:
        lead = torch.arange(1, self.near + 1, dtype=mean.dtype, device=mean.device).expand_as(mean)
        g, width = curve[..., 0], curve[..., -4] - curve[..., 4]
        own = torch.stack([mean, g, 2 * (mean - g), width - 1, lead.log() - 2, 2 / lead], -1)
        return torch.cat([own, cues[:, :, None].expand(-1, -1, self.near, -1)], -1).clamp(-6, 6)

    def _adjusted(self, offsets: Tensor, outputs: Tensor) -> Tensor:
        """Return the mean's correction, then the `offsets` [..., Q], moved and scaled."""
        median = offsets.narrow(-1, offsets.shape[-1] // 2, 1) + outputs[..., 1:2]
        gaps = (offsets[..., 1:] - offsets[..., :-1]) * outputs[..., 2:].clamp(max=4).exp()
        return torch.cat([outputs[..., :1], spread_out(median, gaps)], -1)

    def forward(
        self, curve: Tensor, rivals: Tensor, state: Tensor, cues: Tensor, quantiles: bool
    ) -> Tensor:
        """Return the quantiles [B, R, H, Q], or else the mean [B, R, H, 1]."""
        mean, unit = self._mean(curve[..., 0], rivals, state), self.error[:, None]
        x = self._inputs(curve[:, :, : self.near], mean[:, :, : self.near], cues)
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
