"""Empirical mode decomposition of many windows at once, in plain torch.

The windows [N, W] are laid end to end, and all their knots stand in one flat list: for each window
four mirrored knots, its extrema, and four more. Maxima and minima alternate, so every second knot
of a window belongs to the same envelope, and which is the upper one never matters.

Sifting is discontinuous: one rounding error can move an extremum. So only operations that round
the same on every code path are used (no sums, no fused multiply-adds), and a window's result does
not depend, even in its last bit, on the windows beside it.
"""

import torch
from torch import Tensor
from torch.nn import functional


def last_of_modes(windows: Tensor, modes: int, sifts: int) -> Tensor:
    """Map windows [N, W] to the newest value of each of their modes, [N, modes]."""
    return torch.stack([mode[:, -1] for mode in sift(windows, modes, sifts)], 1)


def sift(windows: Tensor, modes: int, sifts: int) -> list[Tensor]:
    """Return the modes [N, W] of float64 windows, fastest first. Those a window lacks are zero."""
    rest, unit = _normalised(windows)
    found: list[Tensor] = []
    for _ in range(modes):
        mode = rest
        for _ in range(sifts):
            mode = _sift_once(mode)
        found.append(mode * unit)
        rest = rest - mode
    return found


def last_of_modes_in_graph(windows: Tensor, modes: int, sifts: int) -> Tensor:
    """Return `last_of_modes` by a loop that a traced graph keeps as one.

    Unrolled, the default's 32 sifts are 10,000 nodes, which take most of a minute to load.
    """
    rest, unit = _normalised(windows)
    columns = torch.arange(modes, device=windows.device)

    def unfinished(done: Tensor, mode: Tensor, rest: Tensor, newest: Tensor) -> Tensor:
        return done < modes * sifts

    def step(done: Tensor, mode: Tensor, rest: Tensor, newest: Tensor) -> tuple[Tensor, ...]:
        mode = _sift_once(mode)
        newest = torch.where(columns == done // sifts, mode[:, -1:], newest)
        complete = (done + 1) % sifts == 0
        rest = torch.where(complete, rest - mode, rest)
        return done + 1, torch.where(complete, rest, mode), rest, newest

    start = (columns.new_zeros([]), rest.clone(), rest, rest.new_zeros([rest.shape[0], modes]))
    return torch.while_loop(unfinished, step, start)[-1] * unit


def _normalised(windows: Tensor) -> tuple[Tensor, Tensor]:
    """Return the windows in a unit [N, 1] in which a step under 1e-9 is rounding noise."""
    newest = windows[:, -1:]
    centred = windows - newest
    unit = (centred.abs().amax(1, keepdim=True) + 1e-5 * newest.abs()).detach().clamp(min=1e-300)
    # A window that is not finite must not spoil its neighbours in the list of knots.
    return (centred / unit).nan_to_num(0.0, 0.0, 0.0), unit


def _sift_once(mode: Tensor) -> Tensor:
    mean, oscillates = envelope_mean(mode, 1e-9)
    return (mode - mean) * oscillates.to(mode.dtype)


def envelope_mean(x: Tensor, tolerance: float) -> tuple[Tensor, Tensor]:
    """Return the mean [N, W] of the two envelopes, and whether [N, 1] there are three extrema."""
    samples = x.flatten()
    time = torch.arange(samples.shape[0], dtype=torch.int32, device=x.device)
    ends = time.view_as(x)[:, :: x.shape[1] - 1].t().long()
    position, outermost, count = _extrema(x.detach(), time.view_as(x), tolerance)
    value = functional.pad(samples, [0, 1]).index_select(0, position)
    slots, image, height = _mirrored(samples, ends, position, outermost, tolerance)
    knot = position.scatter(0, slots.flatten(), image.flatten()).to(x.dtype)
    value = value.scatter(0, slots.flatten(), height.flatten())
    inner = torch.ones_like(knot).index_fill(0, slots[2:].flatten(), 0.0)
    cubic = _mean_cubic(knot, value, inner)

    # Each sample lies on the piece of its window's last knot at or before it.
    start = position.scatter(0, slots.flatten(), image.clamp(ends[0], ends[1] + 1).flatten())
    start = start[2 : start.shape[0] - 2]
    marks = time.new_zeros([time.shape[0] + 1])
    marks = marks.scatter_add(0, start, torch.ones_like(start, dtype=torch.int32))
    piece = marks[:-1].cumsum(0, dtype=torch.int32)
    offset = time.to(x.dtype) - knot[1:].index_select(0, piece)
    mean = cubic[0].index_select(0, piece)
    for coefficient in cubic[1:]:
        mean = (mean * offset).add_(coefficient.index_select(0, piece))
    return (mean * 0.5).view_as(x), count[:, None] >= 3


def _extrema(x: Tensor, time: Tensor, tolerance: float) -> tuple[Tensor, Tensor, Tensor]:
    """Find the extrema. A plateau counts once, at its middle.

    Returns:
        The list of positions, with slots left free for the mirrored knots; the slots [2, N] of
        each window's first and last extremum; and the number [N] of extrema.
    """
    sign = functional.hardshrink(x.diff(), tolerance).sign().to(torch.int32)
    # Twice the end of the latest step that is not flat, plus 1 if it rose.
    latest = (time[:, 1:] * sign.abs() * 2 + sign.clamp(min=0)).cummax(1)[0]
    before = latest[:, :-1]
    turns = (latest[:, 1:] ^ before) & before.clamp(max=1)
    rank = turns.cumsum(1, dtype=torch.int32)
    count = rank[:, -1]

    # A window with too few extrema gets three stand-ins, so that its unused envelopes are finite.
    used = count.clamp(min=3)
    last = (used + 8).cumsum(0) - 5
    first = last - used + 1
    # Any capacity that is enough gives the same result. A traced graph needs a fixed one.
    capacity = x.shape[0] * (x.shape[1] + 8) if torch.compiler.is_compiling() else int(last[-1]) + 7
    doubled = (2 * time[-1, -1] + 2).expand(capacity)
    stand_ins = first[:, None] + torch.arange(3, device=x.device)
    doubled = doubled.scatter(0, stand_ins.flatten(), 2 * time[:, 1:4].flatten())
    # Points that are no extremum all land in slot 0, which a mirrored knot takes over later.
    slots = (rank + (first[:, None] - 1).to(torch.int32)) * turns
    middle = (before >> 1) + time[:, 1:-1]
    doubled = doubled.scatter(0, slots.flatten().long(), middle.flatten())
    return (doubled >> 1).long(), torch.stack([first, last]), count


def _mirrored(
    samples: Tensor, ends: Tensor, position: Tensor, outermost: Tensor, tolerance: float
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the slots, positions and values [4, 2, N] of the knots beyond each window's ends.

    The rule is that of Rilling, Flandrin and Gonçalvès (2003). The mirror stands at the outermost
    extremum. It moves to the end of the window if the images fall short of that end, or if the end
    lies outside the envelopes, in which case the end is a knot too.
    """
    inward = torch.arange(1, -2, -2, device=samples.device)[:, None]
    # The five extrema nearest each end. One that is missing repeats the last of its kind, far off.
    order = torch.arange(5, device=samples.device)[:, None, None]
    missing = (order > outermost[1] - outermost[0]).long()
    nearest = outermost + inward * (order - 2 * missing)
    nearest = position.index_select(0, nearest.flatten()).view_as(nearest)
    points = torch.cat([ends[None], nearest])
    height = samples.index_select(0, points.flatten()).view_as(points)
    distance = (nearest - ends) * inward

    outside = (height[0] - height[2]) * (height[2] - height[1]).sign() >= -tolerance
    at_extremum = ~outside & (torch.minimum(distance[3], distance[4]) >= 2 * distance[0])
    order = order[:4]
    source = torch.where(outside, order, torch.where(at_extremum, order + 2, (order ^ 1) + 1))
    mirror = distance[0] * at_extremum
    distance = functional.pad(distance + missing * (ends[1] - ends[0]), [0, 0, 0, 0, 1, 0])
    image = ends + inward * (2 * mirror - distance.gather(0, source))
    return outermost - inward * (order + 1), image, height.gather(0, source)


def _mean_cubic(knot: Tensor, value: Tensor, inner: Tensor) -> list[Tensor]:
    """Return the sum of the two natural splines, as a cubic from each knot but the first.

    The coefficients come highest power first. `inner` is 0 at the knots where a spline ends.
    """
    gap = (knot[2:] - knot[:-2]).clamp(min=1.0)
    slope = (value[2:] - value[:-2]) / gap
    left, right = gap[:-2], gap[2:]
    weight = inner[2:-2] * -0.5 / (left + right)
    # The unknown is a sixth of the second derivative.
    sixth = _solve(left * weight, right * weight, (slope[:-2] - slope[2:]) * weight)
    change = sixth[2:] - sixth[:-2]
    third, second = change / gap, 3 * sixth[:-2]
    first = slope - gap * (second + change)

    # Move the other envelope's cubic, which starts one knot earlier, to the same origin.
    shift = knot[1:-2] - knot[:-3]
    lift = third[:-1] * shift
    quadratic = second[:-1] + lift
    linear = first[:-1] + quadratic * shift
    quadratic = quadratic + lift
    return [
        third[1:] + third[:-1],
        second[1:] + quadratic + lift,
        first[1:] + linear + quadratic * shift,
        value[1:-2] + value[:-3] + linear * shift,
    ]


def _solve(lower: Tensor, upper: Tensor, known: Tensor) -> Tensor:
    """Solve m[k] = known[k] + lower[k] m[k - 2] + upper[k] m[k + 2], with two zeros at each end.

    Each round of cyclic reduction squares the coupling that is left: about 1e-4 after three.
    """
    margin = [16, 16]
    lower, upper = functional.pad(lower, margin), functional.pad(upper, margin)
    known = functional.pad(known, margin)
    for step in [2, 4, 8]:
        span = 2 * step
        below, above = lower[step:-step], upper[step:-step]
        pivot = 1 - below * upper[:-span] - above * lower[span:]
        known = (known[step:-step] + below * known[:-span] + above * known[span:]) / pivot
        if step < 8:
            lower, upper = below * lower[:-span] / pivot, above * upper[span:] / pivot
    return known
