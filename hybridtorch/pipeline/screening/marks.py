"""Marking implausible values, from the values before them alone."""

import torch
from torch import Tensor

from hybridtorch.core.filters import delay, fill_forward, trailing_windows


def implausible(x: Tensor, limits: Tensor) -> Tensor:
    """Mark the values of x [N, T] that `limits` [N, 7] rule out. NaN is a gap, and is skipped.

    A *leap* is a step longer than the series' reach. The value after it is marked, and so are
    the following ones while they stay away: two in all, or about ten if they repeat one number or
    are of another order of magnitude. A jump that outlasts this is real. Only one number that
    goes on repeating far outside the training range, as a logger's code does, is never accepted.

    >>> x = torch.tensor([[5.0, 6, 655, 5, 4, 6], [5.0, 6, 20, 21, 20, 22]])
    >>> implausible(x, torch.tensor([[4.0, 1, 3, 7, 5, 0, 0]] * 2)).int().tolist()
    [[0, 0, 1, 0, 0, 0], [0, 0, 1, 1, 0, 0]]
    """
    seen = x.isfinite()
    if _is_quiet(x, limits):
        return torch.zeros_like(seen)
    place = (seen.long().cumsum(1) - 1).clamp(min=0)
    time = torch.arange(x.shape[1], device=x.device).expand_as(x)
    rows = torch.where(seen, time, time + x.shape[1]).sort(1)[0] % x.shape[1]
    waited = (rows - delay(rows, 1, True)).clamp(min=1)
    return _marks(x.gather(1, rows).nan_to_num(), waited, limits).gather(1, place) & seen


def typical_step(x: Tensor) -> Tensor:
    """Return the median size of the latest steps of x [N, T], which has no gaps."""
    return _median((x - delay(x, 1, True)).abs(), [11, 3, 1])


def rough_limits(x: Tensor) -> Tensor:
    """Return limits [N, 7] that rule out gross errors alone, for series x [N, T] never fitted."""
    count = x.isfinite().sum(1, keepdim=True)
    trimmed = torch.minimum((count // 50).clamp(min=10), count // 4)
    ordered = torch.where(x.isfinite(), x, 1e30).sort(1)[0]
    low, high = ordered.gather(1, trimmed), ordered.gather(1, (count - 1 - trimmed).clamp(min=0))
    size = torch.maximum(low.abs(), high.abs())
    size = torch.where(size > 0, size, 1e30)
    return torch.cat([10 * size, size, low, high, low, torch.full_like(low, 1e30), 0 * low], 1)


def count_of_last(marks: Tensor, size: int) -> Tensor:
    """Return how many of the last `size` marks [N, T] are set."""
    total = marks.long().cumsum(1)
    return total - delay(total, size)


def _reach(x: Tensor, limits: Tensor) -> Tensor:
    """Return the longest believable step to each value. To a zero never seen, it is short."""
    reach, pace, low, high = limits[:, :4, None].unbind(1)
    return torch.where((low > high / 50) & (5 * x < low), torch.minimum(reach, 4 * pace), reach)


def _is_quiet(x: Tensor, limits: Tensor) -> bool:
    """Tell that x [N, T] has no leap and keeps near its range. Most do, and this is far quicker.

    A traced program cannot branch, so for it the answer is no.
    """
    if torch.compiler.is_compiling():
        return False
    reach, low, high = _reach(x, limits), limits[:, 2:3], limits[:, 3:4]
    leaps = fill_forward(x).diff().abs() > reach[:, 1:]
    outside = torch.maximum(low - x, x - high) > reach
    return not (bool(leaps.any()) or bool(outside.any()))


def _marks(x: Tensor, waited: Tensor, limits: Tensor) -> Tensor:
    """Mark x [N, T] without gaps; each value came `waited` rows after the one before."""
    brief, patience, magnitude = 2, 10, 5.0
    _, pace, low, high = limits[:, :4, None].unbind(1)
    # A series that has become livelier than it ever was in training may move further too.
    lively = trailing_windows(typical_step(x), 121)[..., ::8].amax(2)
    growth = (lively / pace).clamp(min=1.0)
    reach, size = _reach(x, limits) * growth, torch.maximum(low.abs(), high.abs()) * growth
    edge = torch.minimum(torch.maximum(x, low), high)
    outside = (x - edge).abs() > reach
    remote = outside & ((x - edge).abs() > edge.abs() * growth)

    # The first value has none before it, so a remote one is compared with the training range.
    stray = remote | (outside & (magnitude * x.abs() < edge.abs()))
    before = torch.cat([torch.where(stray, edge, x)[:, :1], x], 1)[:, :-1]
    usual = _median(before, [11, 1])
    # So may one that has risen above its range.
    reach = reach * (usual.abs() / size.clamp(min=1e-30)).clamp(1.0, 4.0)
    leap = (x - before).abs() > torch.minimum(reach * waited, reach + high - low)
    # Soon after one leap, another that leads towards the recent values is the way back.
    unsettled = count_of_last(delay(leap, 1), 16) > 0
    leaves = leap & ~(unsettled & ((x - usual).abs() < (before - usual).abs()))
    huge = outside & (x.abs() > magnitude * torch.maximum(size, usual.abs()))
    tiny = magnitude * x.abs() < usual.abs()
    negative = (x < 0) & (usual >= 0) & (low > -0.05 * high)

    # From here on, [N, T, patience]: entry i asks whether the value is part of an excursion
    # that began `age` rows earlier, at the value `first`, coming from the value `anchor`.
    age = torch.arange(patience - 1, -1, -1, device=x.device)
    first, anchor = trailing_windows(x, patience), trailing_windows(before, patience)
    now, far = x[..., None], reach[..., None]
    distance = (now - anchor).abs()
    back = (distance <= (now - first).abs()) & (distance <= far + (high - low)[..., None])
    gross = trailing_windows(huge | tiny | negative, patience).flip(2).long().cumsum(2).flip(2) > 0
    repeats = (now == first) & (x == before)[..., None]
    stays = (distance > far) & ~back & ((age < brief) | gross | repeats)

    sure = huge | (remote & (first == now).all(2))
    held = sure | (stays & trailing_windows(leaves, patience, False)).any(2)
    leaves = leaves & ~delay(held, 1)  # nothing is judged by a value that is itself in doubt
    return sure | (stays & trailing_windows(leaves, patience, False)).any(2)


def _median(x: Tensor, strides: list[int]) -> Tensor:
    """Return a median of medians of three earlier values, which needs no sorting.

    With 11 as the first stride, neither ten bad values nor the eleven steps around them reach it.
    """
    for stride in strides:
        padded = torch.cat([x[:, :1].expand(-1, 2 * stride), x], 1)
        first, second = padded[:, : -2 * stride], padded[:, stride:-stride]
        x = torch.minimum(
            torch.maximum(x, torch.minimum(first, second)), torch.maximum(first, second)
        )
    return x
