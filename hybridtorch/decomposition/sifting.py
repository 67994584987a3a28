"""Empirical mode decomposition of many windows at once, in plain torch.

Maxima and minima alternate, so one list of knots holds both envelopes: the even slots make one and
the odd slots the other. Their mean is a single piecewise cubic, and which is the upper one never
matters. Tensors of knots are laid out [slot, window].

Sifting is discontinuous: one rounding error can move an extremum. So only operations that round
the same on every code path are used (no sums, no fused multiply-adds), and a window's result does
not depend, even in its last bit, on the windows beside it.
"""

import torch
from torch import Tensor


def last_of_modes(windows: Tensor, modes: int, sifts: int) -> Tensor:
    """Map windows [N, W] to the newest value of each of their modes, [N, modes]."""
    return torch.stack([mode[:, -1] for mode in sift(windows, modes, sifts)], 1)


def sift(windows: Tensor, modes: int, sifts: int) -> list[Tensor]:
    """Return the modes [N, W] of windows [N, W], fastest first. Those a window lacks are zero."""
    rest = windows - windows[:, -1:]
    # Steps this small are rounding noise, not slopes.
    tolerance = 1e-9 * rest.detach().abs().amax(1, keepdim=True)
    tolerance = tolerance + 1e-14 * windows[:, -1:].detach().abs()
    found: list[Tensor] = []
    for _ in range(modes):
        mode = rest
        oscillates = torch.ones_like(tolerance, dtype=torch.bool)
        for _ in range(sifts):
            mean, enough = envelope_mean(mode, tolerance)
            oscillates = oscillates & enough
            mode = (mode - mean) * enough
        mode = mode * oscillates
        found.append(mode)
        rest = rest - mode
    return found


def envelope_mean(x: Tensor, tolerance: Tensor) -> tuple[Tensor, Tensor]:
    """Return the mean [N, W] of the two envelopes, and whether [N, 1] there are three extrema."""
    width = x.shape[1]
    position, count = _extrema(x.detach(), tolerance)
    value = x.t().gather(0, position.clamp(max=width - 1))
    slots, outer_position, outer_value = _mirrored(x, position, value, count, tolerance)
    position = position.scatter(0, slots, outer_position)
    value = value.scatter(0, slots, outer_value)
    knot = position.to(x.dtype)
    cubic = _mean_cubic(knot, value, count)

    # Each sample lies on the piece of the last knot at or before it.
    starts = position[2:-2].clamp(0, width).t()
    marks = starts.new_zeros([x.shape[0], width + 1]).scatter_add(
        1, starts, torch.ones_like(starts)
    )
    piece = marks[:, :width].cumsum(1)
    offset = torch.arange(width, dtype=x.dtype, device=x.device) - knot[1:-2].t().gather(1, piece)
    mean = cubic[0].t().gather(1, piece)
    for coefficient in cubic[1:]:
        mean = mean * offset + coefficient.t().gather(1, piece)
    return mean, count[:, None] >= 3


def _extrema(x: Tensor, tolerance: Tensor) -> tuple[Tensor, Tensor]:
    """Return the extrema's positions [K, N], from slot 4 on, and their number [N].

    A plateau counts once, at its middle. The free slots lie far beyond the window.
    """
    width = x.shape[1]
    step = x.diff()
    time = torch.arange(1, width, dtype=torch.int32, device=x.device)
    # Twice the end of the latest step that is not flat, plus 1 if it rose.
    latest = ((2 * time + (step > 0)) * (step.abs() > tolerance)).cummax(1)[0]
    before = latest[:, :-1]
    turns = (latest[:, 1:] ^ before) & before.clamp(max=1)
    rank = turns.cumsum(1)
    count = rank[:, -1]
    # The result is the same for any capacity that is enough. A traced graph needs a fixed one.
    capacity = width if torch.compiler.is_compiling() else max(int(count.max()), 3)
    doubled = time.new_full([capacity + 9, x.shape[0]], 8 * width)
    doubled = torch.cat(
        [doubled[:3], doubled[3:].scatter(0, (rank * turns).t(), ((before >> 1) + time[:-1]).t())]
    )
    return (doubled / 2).round().long(), count


def _mirrored(
    x: Tensor, position: Tensor, value: Tensor, count: Tensor, tolerance: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the slots, positions and values [8, N] of two more knots an envelope at each end.

    The rule is that of Rilling, Flandrin and Gonçalvès (2003). The mirror stands at the outermost
    extremum. It moves to the end of the window if the images fall short of that end, or if the end
    lies outside the envelopes, in which case the end is a knot too.
    """
    width = x.shape[1]
    count = count.clamp(min=3)
    inward = torch.tensor([[1], [-1]], device=x.device)
    end = torch.tensor([[0], [width - 1]], device=x.device)
    outermost = torch.stack([torch.full_like(count, 4), count + 3])  # [end, N]

    # The five extrema nearest each end. One that is missing repeats the last of its kind, far off.
    order = torch.arange(5, device=x.device)[:, None, None]
    missing = (order >= count).long()
    nearest = (outermost + inward * (order - 2 * missing)).flatten(0, 1)
    distance = (position.gather(0, nearest).view(5, 2, -1) - end) * inward
    height = value.gather(0, nearest).view(5, 2, -1)
    at_end = x[:, :: width - 1].t()

    outside = (at_end - height[1]) * (height[1] - height[0]).sign() >= -tolerance.t()
    at_extremum = ~outside & (distance[3:].amin(0) >= 2 * distance[0])
    order = order[:4]
    source = torch.where(outside, order, torch.where(at_extremum, order + 2, (order ^ 1) + 1))
    mirror = distance[0] * at_extremum
    distance = torch.cat([torch.zeros_like(distance[:1]), distance + missing * width])
    image = end + inward * (2 * mirror - distance.gather(0, source))
    height = torch.cat([at_end[None], height]).gather(0, source)
    slots = outermost - inward * (order + 1)
    return slots.flatten(0, 1), image.flatten(0, 1), height.flatten(0, 1)


def _mean_cubic(knot: Tensor, value: Tensor, count: Tensor) -> list[Tensor]:
    """Return the mean of the two natural splines as a cubic from each knot but the first.

    The coefficients [K - 3, N] come highest power first.
    """
    gap = (knot[2:] - knot[:-2]).clamp(min=1.0)
    slope = (value[2:] - value[:-2]) / gap
    inner = torch.arange(gap.shape[0] - 2, device=knot.device)[:, None] < count + 4
    weight = inner / (gap[2:] + gap[:-2]) * -0.5
    # The unknown is a sixth of the second derivative.
    sixth = _solve(gap[:-2] * weight, gap[2:] * weight, (slope[:-2] - slope[2:]) * weight)
    sixth = torch.nn.functional.pad(sixth, [0, 0, 2, 2])
    change = sixth[2:] - sixth[:-2]
    third, second = change / gap, 3 * sixth[:-2]
    first = slope - gap * (second + change)

    # Move the other envelope's cubic, which starts one knot earlier, to the same origin.
    shift = knot[1:-2] - knot[:-3]
    lift = third[:-1] * shift
    inner_sum = second[:-1] + lift
    outer_sum = first[:-1] + inner_sum * shift
    middle_sum = inner_sum + lift
    return [
        (third[1:] + third[:-1]) * 0.5,
        (second[1:] + middle_sum + lift) * 0.5,
        (first[1:] + outer_sum + middle_sum * shift) * 0.5,
        (value[1:-2] + value[:-3] + outer_sum * shift) * 0.5,
    ]


def _solve(lower: Tensor, upper: Tensor, known: Tensor) -> Tensor:
    """Solve m[k] = known[k] + lower[k] m[k - 2] + upper[k] m[k + 2], m being zero outside.

    Each round of cyclic reduction squares the coupling that is left: about 1e-4 after three.
    """
    for stride in [2, 4, 8]:
        padded = torch.nn.functional.pad(torch.stack([lower, upper, known]), [0, 0, stride, stride])
        below, above = padded[:, : -2 * stride] * lower, padded[:, 2 * stride :] * upper
        pivot = 1 - below[1] - above[0]
        lower, upper, known = (
            below[0] / pivot,
            above[1] / pivot,
            (known + below[2] + above[2]) / pivot,
        )
    return known
