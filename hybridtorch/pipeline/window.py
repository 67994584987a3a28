"""Cutting histories of any length down to the rows that the last forecast depends on."""

import torch
from torch import Tensor


def window(x: Tensor, begin: Tensor, length: int) -> Tensor:
    """Return `length` rows of x [B, T, C] from the rows `begin` [B] on, repeating the last one.

    A gap in the first row is filled from before the window; the others stay.
    """
    if x.shape[2] == 0:
        return x.new_zeros([x.shape[0], length, 0])
    rows = (begin[:, None] + torch.arange(1, length, device=x.device)).clamp(max=x.shape[1] - 1)
    time = torch.arange(x.shape[1], device=x.device)[:, None]
    latest = torch.where(x.isfinite() & (time <= begin[:, None, None]), time, 0).amax(1, True)
    return x.gather(1, torch.cat([latest, rows[..., None].expand(-1, -1, x.shape[2])], 1))


def windowed(
    around: dict[str, Tensor], begin: Tensor, length: int, horizon: int
) -> dict[str, Tensor]:
    """Return what belongs of `Raw.around` to the `length` rows from the rows `begin` [B] on."""
    result: dict[str, Tensor] = {}
    for name, x in around.items():
        if name == "arrived":
            result[name] = x - begin[:, None, None]
        elif name == "available":
            result[name] = window(x[..., None], begin, length + horizon)[..., 0]
        elif name == "neighbours" or name == "neighbours_future":
            count = length if name == "neighbours" else length + horizon
            rows = (begin[:, None] + torch.arange(count, device=x.device)).clamp(max=x.shape[1] - 1)
            result[name] = x[torch.arange(x.shape[0], device=x.device)[:, None], rows]
        else:
            result[name] = x
    return result


def standard_units(y: Tensor, centred: bool) -> Tensor:
    """Return the centre and spread [B, 2] that put series [B, T] with gaps on a common scale."""
    centre = y.nanmean(1, keepdim=True) * float(centred)
    spread = (y - centre).square().nanmean(1, keepdim=True).sqrt()
    # Next to no spread keeps a constant series' forecast at its value, whatever the model says.
    least = torch.where(centre == 0, 1e-12, 1e-9 * centre.abs())
    return torch.cat([centre, torch.where(spread > 1e-12 * centre.abs(), spread, least)], 1)
