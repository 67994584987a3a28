"""Screening a series and its covariates. All of it is causal, and scriptable."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.filters import delay, fading_mean, fill_forward
from hybridtorch.pipeline.screening.marks import count_of_last, implausible

CONTEXT = 480
"""How many earlier values a screened value can depend on."""


def screened(
    known: Tensor, future: Tensor, limits: Tensor, horizon: int, last: int = 0
) -> tuple[Tensor, Tensor]:
    """Return the columns without the values that their `limits` [B, 1 + P + F, 7] rule out.

    An implausible value becomes a gap. A series cannot start with one, so in that place it becomes
    the nearest value of the training range. A covariate that is out of range is replaced by what
    y says of it, so that a model which leans on it falls back on the series' own past.

    Args:
        known: [B, T, 1 + P], y and the past covariates.
        future: [B, T + any, F].
        last: screen only so many rows at the end. A trace needs their number to be fixed.
    """
    length, split = known.shape[1], known.shape[2]
    if _is_ordinary(known, limits[:, :split]) and _is_ordinary(future, limits[:, split:]):
        return known, future
    longer = functional.pad(known, [0, 0, 0, future.shape[1] - length], value=math.nan)
    table = torch.cat([longer, future], 2)
    if last == 0:
        table = _screened(table, limits, split, horizon)
    else:
        begin = table.shape[1] - last
        rows = torch.arange(last, device=table.device) + begin
        end = torch.where(rows[:, None] >= 0, table.index_select(1, rows.clamp(min=0)), math.nan)
        places = torch.arange(table.shape[1], device=table.device) - begin
        clean = _screened(end, limits, split, horizon).index_select(1, places.clamp(min=0))
        table = torch.where(places[:, None] >= 0, clean, table)
    return table.narrow(1, 0, length)[..., :split], table[..., split:]


def out_of_range(x: Tensor, spikes: Tensor, limits: Tensor) -> Tensor:
    """Mark where covariates x [N, T] have left the range that a model knows them in.

    A value half the range beyond it is marked alone. The whole covariate is distrusted while three
    of the last 96 values are so far out, or a third are out at all, and for 192 rows more: a sensor
    with a new offset or unit is wrong in range too. Values marked as `spikes` count only once there
    are more than a burst of ten. If they prove to be a lasting jump, 48 rows are marked at once.
    """
    reach, _, low, high, _, slack = limits[:, :6, None].unbind(1)
    beyond = torch.maximum(low - x, x - high) - slack
    far = beyond > (high - low) / 2
    lasting = (count_of_last(far, 16) > 10) | (count_of_last(beyond > 0, 96) >= 32)
    lasting = lasting | (count_of_last(far & ~spikes, 96) >= 3)
    stayed = (count_of_last(delay(spikes, 1), 2) == 2) & ((x - delay(x, 1)).abs() <= reach)
    jumped = stayed & ~spikes & (slack < 1e29)  # y and directions have no range to leave
    return (count_of_last(lasting, 193) > 0) | (count_of_last(jumped, 48) > 0) | (far & ~spikes)


def recent_level(y: Tensor) -> Tensor:
    """Return the fading mean of the last four values of y [B, T], which may have gaps."""
    first = y.gather(1, y.isfinite().long().argmax(1, keepdim=True))
    filled = fill_forward(y)
    return fading_mean(torch.where(filled.isfinite(), filled, first), 0.5, 4)


def _screened(table: Tensor, limits: Tensor, split: int, horizon: int) -> Tensor:
    """Screen [B, T, C], whose first column is y, and whose future covariates start at `split`."""
    shape = [table.shape[0], table.shape[2]]
    rows, own = table.mT.flatten(0, 1), limits.flatten(0, 1)
    seen, spikes = rows.isfinite(), implausible(rows, own)
    nearest = torch.minimum(torch.maximum(rows, own[:, 2:3]), own[:, 3:4])
    stand_in = torch.where(seen & (seen.long().cumsum(1) == 1), nearest, math.nan)
    clean = torch.where(spikes, stand_in, rows).unflatten(0, shape)
    if table.shape[2] == 1:
        return clean.mT
    # A future covariate is seen `horizon` rows early, so it may only follow y from that far back.
    level = recent_level(clean[:, 0]) - limits[:, 0, 4:5]
    ahead = torch.arange(table.shape[2], device=table.device)[:, None] >= split
    level = torch.where(ahead, delay(level, horizon)[:, None], level[:, None])
    low, high, mean, _, slope = limits[:, :, 2:, None].unbind(2)
    estimate = torch.minimum(torch.maximum(mean + slope * level, low), high)
    return torch.where(out_of_range(rows, spikes, own).unflatten(0, shape), estimate, clean).mT


def _is_ordinary(x: Tensor, limits: Tensor) -> bool:
    """Tell in a few operations that x has no gap and no leap, and is within its training range."""
    if torch.compiler.is_compiling():  # a traced graph cannot branch
        return False
    if x.shape[2] == 0:
        return True
    reach, _, low, high = limits[:, None, :, :4].unbind(3)
    return bool(((x >= low) & (x <= high)).all()) and bool((x.diff(dim=1).abs() <= reach).all())
