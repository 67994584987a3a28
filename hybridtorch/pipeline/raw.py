"""What the pipeline is given, and the cleaning that comes before everything else."""

from typing import NamedTuple

import torch
from torch import Tensor

from hybridtorch.pipeline.availability import at_full_capacity, in_force
from hybridtorch.pipeline.screening import screened


class Raw(NamedTuple):
    """A batch of series in the user's units. NaN marks a gap, but not in the first y.

    Attributes:
        y: [B, T].
        past: [B, T, P].
        future: [B, T + H, F].
        start: [B], the first row's position on the calendar.
        units: [B, 4], the fields of `Units`.
        around: what the pipeline reads beside them, by name:
            site [B], static [B, C]: as in a `Context`.
            limits [B, 1 + P + F, 7]: what the columns are screened by, if they are.
            available [B, T + H], full [B, 1]: the capacity in service, if it varies.
            runs [B, sites, I, L, V], arrived [B, sites, I]: see `RunsInForce`.
            neighbours [B, T, K], neighbours_future [B, T + H, K', F]: their values and covariates.
    """

    y: Tensor
    past: Tensor
    future: Tensor
    start: Tensor
    units: Tensor
    around: dict[str, Tensor]


class Units(NamedTuple):
    """What a series is standardised with for a shared model, and the bounds of its forecasts."""

    centre: float
    spread: float
    lower: float
    upper: float


def cleaned(
    y: Tensor, past: Tensor, future: Tensor, around: dict[str, Tensor], horizon: int, last: int = 0
) -> tuple[Tensor, Tensor, Tensor]:
    """Screen out implausible values, then scale y to the whole plant. See `screened` for `last`."""
    if "limits" in around:
        known = torch.cat([y[..., None], past], 2)
        known, future = screened(known, future, around["limits"], horizon, last)
        y, past = known[..., 0], known[..., 1:]
    if "available" in around:
        available = in_force(around["available"], around["full"])
        y = at_full_capacity(y, available.narrow(1, 0, y.shape[1]), around["full"])
    return y, past, future
