"""Causal operations along the time axis (dimension 1).

None of them uses an FFT, so later values cannot reach earlier rows even through rounding.
All are scriptable and differentiable, and take O(log T) tensor operations at most.
"""

import torch
from torch import Tensor
from torch.nn import functional


def delay(x: Tensor, steps: int, hold: bool = False) -> Tensor:
    """Return x[t - steps]. Before the start it is zero, or the first value with `hold`."""
    steps = min(steps, x.shape[1])
    head = x[:, :1].expand_as(x[:, :steps]) if hold else torch.zeros_like(x[:, :steps])
    return torch.cat([head, x[:, : x.shape[1] - steps]], dim=1)


def trailing_windows(x: Tensor, size: int, hold: bool = True) -> Tensor:
    """Map [B, T, ...] to a view [B, T, ..., size] of the values up to t, oldest first."""
    first = x[:, :1] if hold else torch.zeros_like(x[:, :1])
    head = first.expand([-1, size - 1] + [-1] * (x.dim() - 2))
    return torch.cat([head, x], dim=1).unfold(1, size, 1)


def lagged(x: Tensor, count: int, hold: bool = True) -> Tensor:
    """Map [B, T, ...] to [B, T, ..., count], whose entry i is x[t - i]."""
    if count <= 1:
        return x[..., None][..., :count]
    return trailing_windows(x, count, hold).flip(-1)


def ahead(x: Tensor, horizon: int) -> Tensor:
    """Map [B, T + H, ...] to a view [B, T, ..., H], whose entry h is x[t + 1 + h]."""
    return x[:, 1:].unfold(1, horizon, 1)


def convolve(x: Tensor, taps: Tensor) -> Tensor:
    """Return the sum of taps[i] * x[t - i], with zeros before the start."""
    return trailing_windows(x, taps.shape[0], False) @ taps.flip(0)


def moving_mean(x: Tensor, size: int) -> Tensor:
    """Return the mean of the last `size` values, the first value standing in before the start."""
    # Sums of power-of-two blocks: unlike a cumulative sum, rounding does not grow with T.
    total = torch.zeros_like(x)
    block, width, covered = x, 1, 0
    while width <= size:
        if size & width != 0:
            total = total + delay(block, covered, True)
            covered += width
        if 2 * width <= size:
            block = block + delay(block, width, True)
        width *= 2
    return total / size


def fading_mean(x: Tensor, decay: float, terms: int, stride: int = 1) -> Tensor:
    """Return the mean of x[t - i * stride] weighted by decay**i, over i < `terms`.

    `terms` is rounded up to a power of two. The first value stands in before the start.
    """
    width = 1
    while width < terms:
        weight = decay**width
        x = torch.lerp(x, delay(x, width * stride, True), weight / (1.0 + weight))
        width *= 2
    return x


def settling_mean(x: Tensor, decay: Tensor, terms: int, stride: int = 1, skip: int = 0) -> Tensor:
    """Like `fading_mean` on x [B, T, K], for several decays [K], over the values that exist.

    Nothing stands in before the start, so the first value weighs no more than it should. The
    first `skip` rows of the result are left out.
    """
    widths: list[int] = []
    while 1 << len(widths) < terms:
        widths.append(1 << len(widths))
    terms, rate = 1 << len(widths), decay.log()
    powers = (torch.tensor(widths, dtype=x.dtype, device=x.device)[:, None] * rate).exp().unbind()
    total = torch.constant_pad_nd(x, [0, 0, (terms - 1) * stride - skip, 0])
    # Widest first: each pass uses up rows at the front, so the later ones are shorter.
    for place in range(len(widths) - 1, -1, -1):
        shift = widths[place] * stride
        rows = total.shape[1] - shift
        total = torch.addcmul(total.narrow(1, shift, rows), total.narrow(1, 0, rows), powers[place])
    count = (torch.arange(skip, x.shape[1], device=x.device) // stride + 1).clamp(max=terms)
    return total * (rate.expm1() / (count[:, None] * rate).expm1())


def recurrence(drive: Tensor, transition: Tensor, reach: int) -> Tensor:
    """Solve s[t] = transition @ s[t - 1] + drive[t] for `drive` [B, T, n] by a parallel scan.

    The state starts at zero. Inputs more than `reach` steps back may be left out.
    """
    state, power, width = drive, transition.t(), 1
    while width < min(drive.shape[1], reach):
        state = state + delay(state, width) @ power
        power = power @ power
        width *= 2
    return state


def fill_forward(x: Tensor) -> Tensor:
    """Replace each non-finite value by the last finite one before it, if there is one."""
    time = torch.arange(x.shape[1], device=x.device).view([1, -1] + [1] * (x.dim() - 2))
    return x.gather(1, torch.where(x.isfinite(), time, 0).cummax(dim=1)[0])


def fit_length(x: Tensor, length: int) -> Tensor:
    """Cut the last dimension to `length`, or extend it with zeros."""
    return functional.pad(x, [0, max(length - x.shape[-1], 0)])[..., :length]
