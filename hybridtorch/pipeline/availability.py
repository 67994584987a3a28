"""Forecasting a plant as if all of it ran, then scaling to the capacity that is available."""

import math

import torch
from torch import Tensor

from hybridtorch.core.filters import fill_forward


def in_force(available: Tensor, full: Tensor) -> Tensor:
    """Fill `available` [B, T]: a value holds until the next, and `full` [B, 1] at first."""
    held = fill_forward(available)
    return torch.where(held.isfinite(), held, full)


def at_full_capacity(y: Tensor, available: Tensor, full: Tensor) -> Tensor:
    """Return y full / available, for y and `available` [B, T] and `full` [B, 1].

    With under 5% available, y says nothing of the wind, and becomes a gap. A series cannot start
    with one, so its first value then stays as it is.
    """
    share, seen = available / full, y.isfinite()
    stand_in = torch.where(seen & (seen.long().cumsum(1) == 1), y, math.nan)
    # An outage that ends before its record does would give many times the full power.
    scaled = torch.minimum(y / share.clamp(min=0.05), torch.maximum(1.1 * full, y))
    return torch.where(share >= 0.05, scaled, stand_in)


def at_available_capacity(forecasts: Tensor, available: Tensor, full: Tensor) -> Tensor:
    """Scale forecasts [B, H, K] to the capacity `available` [B, H] at their targets, at most."""
    return torch.minimum(forecasts * (available / full)[..., None], available[..., None])
