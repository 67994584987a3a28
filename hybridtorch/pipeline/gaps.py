"""Filling the gaps in a series from the values before them."""

import torch
from torch import Tensor

from hybridtorch.core.filters import delay, fill_forward

_LONGEST_PERIOD, _FEWEST_TURNS = 400, 4
_CLEAR_GAIN = 0.6


def filled(y: Tensor, period: int) -> Tensor:
    """Fill y [B, T] with its last value, plus the change that followed it one `period` earlier.

    A gap that outlasts the period, or any gap if that is 0, holds the last value.
    """
    held = fill_forward(y)
    if period == 0:
        return held
    time = torch.arange(y.shape[1], device=y.device)
    last = torch.where(y.isfinite(), time, 0).cummax(1)[0]
    earlier = delay(held, period, True)
    least = torch.minimum(held, earlier)  # so that a positive series stays so
    moved = torch.maximum(held + (earlier - earlier.gather(1, last)), least - least.abs() / 2)
    return torch.where((time - last <= period) & (last >= period), moved, held)


def period_to_fill_by(y: Tensor, periods: list[float]) -> int:
    """Return the period that fills y [B, T] clearly better than its last value does, or else 0."""
    shares = {0: _CLEAR_GAIN}
    for period in map(round, periods):
        if 2 <= period <= min(_LONGEST_PERIOD, y.shape[1] // _FEWEST_TURNS):
            steps = min(period // 2, 5)
            change = y[:, steps:] - y[:, :-steps]
            missed = (change[:, period:] - change[:, :-period]).abs().nanmean()
            shares[period] = float((missed / change.abs().nanmean()).nan_to_num(1.0))
    return min(shares, key=shares.__getitem__)
