"""Screening a series and its covariates. All of it is causal, and scriptable."""

import math

import torch
from torch import Tensor

from hybridtorch.pipeline.screening.marks import count_of_last, implausible

CONTEXT = 288
"""How many earlier values a screened value can depend on."""


def screened(x: Tensor, limits: Tensor) -> Tensor:
    """Return the columns x [B, T, C] without the values that `limits` [B, C, 6] rule out.

    An implausible value becomes a gap. A series cannot start with one, so in that place it becomes
    the nearest value of the training range. A covariate that is out of range is held at its mean.
    """
    if x.shape[2] == 0 or _is_ordinary(x, limits):
        return x
    rows, own = x.mT.flatten(0, 1), limits.flatten(0, 1)
    seen = rows.isfinite()
    nearest = torch.minimum(torch.maximum(rows, own[:, 2:3]), own[:, 3:4])
    stand_in = torch.where(seen & (seen.long().cumsum(1) == 1), nearest, math.nan)
    spikes = implausible(rows, own)
    lost = out_of_range(rows, spikes, own)
    rows = torch.where(lost, own[:, 4:5], torch.where(spikes, stand_in, rows))
    return rows.unflatten(0, [x.shape[0], x.shape[2]]).mT


def screened_end(x: Tensor, limits: Tensor, size: int) -> Tensor:
    """Screen the last `size` rows alone. A trace needs their number to be fixed."""
    begin = x.shape[1] - size
    rows = torch.arange(size, device=x.device) + begin
    end = torch.where(rows[:, None] >= 0, x.index_select(1, rows.clamp(min=0)), math.nan)
    places = torch.arange(x.shape[1], device=x.device) - begin
    clean = screened(end, limits).index_select(1, places.clamp(min=0))
    return torch.where(places[:, None] >= 0, clean, x)


def out_of_range(x: Tensor, spikes: Tensor, limits: Tensor) -> Tensor:
    """Mark where covariates x [N, T] have left the range that a model knows them in.

    That is at a value half the range beyond it. It lasts while three of the last 96 values are so
    far out, or a third are out at all: a sensor with a new offset or unit is wrong in range too.
    Values marked as `spikes` count only once there are more than a burst of ten.
    """
    low, high, _, slack = limits[:, 2:, None].unbind(1)
    beyond = torch.maximum(low - x, x - high) - slack
    far = beyond > (high - low) / 2
    lasting = (count_of_last(far, 16) > 10) | (count_of_last(beyond > 0, 96) >= 32)
    return lasting | (far & ~spikes) | (count_of_last(far & ~spikes, 96) >= 3)


def _is_ordinary(x: Tensor, limits: Tensor) -> bool:
    """Tell in a few operations that x has no gap and no leap, and is within its training range."""
    if torch.compiler.is_compiling():  # a traced graph cannot branch
        return False
    reach, _, low, high, _, _ = limits[:, None].unbind(3)
    return bool(((x >= low) & (x <= high)).all()) and bool((x.diff(dim=1).abs() <= reach).all())
