"""Marking implausible values, from the values before them alone."""

import torch
from torch import Tensor

from hybridtorch.core.filters import delay, fill_forward, trailing_windows


def implausible(x: Tensor, limits: Tensor) -> Tensor:
    """Mark the values of x [N, T] that `limits` [N, 7] rule out. NaN is a gap, and is skipped.

    A *leap* is a step longer than the series' reach, or a shorter one that crosses most of the
    training range and leaves it. The value after it is marked, and so are the following ones while
    they stay away: two in all, or about ten if they repeat one number, are erratic or are of
    another order of magnitude. A jump that outlasts this is real. Only one number that goes on
    repeating far outside the training range, as a logger's code does, is never accepted.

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


def _beyond(x: Tensor, limits: Tensor) -> Tensor:
    """Mark the values that lie a tenth of the training range outside it."""
    low, high = limits[:, 2:3], limits[:, 3:4]
    return torch.maximum(low - x, x - high) > (high - low) / 10


def _outward(reach: Tensor, limits: Tensor) -> Tensor:
    """Return the longest believable step out of the range: about the longest seen, reach / 2.

    A series of peaks, whose own steps cross its range, keeps its whole reach.
    """
    width = limits[:, 3:4] - limits[:, 2:3]
    shorter = torch.minimum(reach, torch.maximum(0.55 * reach, 0.7 * width))
    return torch.where(reach < 1.5 * width, shorter, reach)


def _is_quiet(x: Tensor, limits: Tensor) -> bool:
    """Tell that x [N, T] has no leap and keeps near its range. Most do, and this is far quicker.

    A traced program cannot branch, so for it the answer is no.
    """
    if torch.compiler.is_compiling():
        return False
    reach, low, high = _reach(x, limits), limits[:, 2:3], limits[:, 3:4]
    shortest = torch.where(_beyond(x, limits), _outward(reach, limits), reach)
    leaps = fill_forward(x).diff().abs() > shortest[:, 1:]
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
    # Real series set records of height and of speed, but seldom both in one step.
    beyond, step = _beyond(x, limits), (x - before).abs()
    breaks_out = beyond & ~delay(beyond, 1) & (count_of_last(beyond, 96) <= 4)
    believed = torch.where(breaks_out, _outward(reach, limits), reach)
    leap = step > torch.minimum(believed * waited, reach + high - low)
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
    now, far = x[..., None], torch.minimum(reach[..., None], trailing_windows(believed, patience))
    distance = (now - anchor).abs()
    back = (distance <= (now - first).abs()) & (distance <= far + (high - low)[..., None])
    gross = _since(trailing_windows((huge | tiny | negative).long(), patience)) > 0
    steps = trailing_windows(step / waited, patience)
    usual_step = (pace * growth)[..., None] * (
        1.5 * first.abs() / size[..., None].clamp(min=1e-30)
    ).clamp(2.5, 4.0)
    erratic = (_since(steps) - steps > age * usual_step) & (age > 0)
    erratic = erratic & (3 * _since(trailing_windows(beyond.long(), patience)) > 2 * age + 1)
    repeats = (now == first) & (x == before)[..., None]
    stays = (distance > far) & ~back & ((age < brief) | gross | repeats | erratic)
    stays = stays | (erratic & beyond[..., None])

    sure = huge | (remote & (first == now).all(2))
    held = sure | (stays & trailing_windows(leaves, patience, False)).any(2)
    leaves = leaves & ~delay(held, 1)  # nothing is judged by a value that is itself in doubt
    return sure | (stays & trailing_windows(leaves, patience, False)).any(2)


def _since(windows: Tensor) -> Tensor:
    """Return the sums of windows [N, T, W] from each entry to the last."""
    return windows.flip(2).cumsum(2).flip(2)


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
