"""Working on some rows only: those that are asked for, or a block at a time."""

import torch
from torch import Tensor


def row_blocks(x: Tensor, size: int) -> list[Tensor]:
    """Split dimension 0 into blocks of `size` rows, unless `torch.export` has made it symbolic."""
    if isinstance(x.shape[0], int):
        return list(x.split(size))
    return [x]


def rows_at_once(y: Tensor, total: int) -> int:
    """Return how many rows of each series of y [B, T] make `total` in all, if B is known."""
    if isinstance(y.shape[0], int):
        return max(total // y.shape[0], 1)
    return max(total, 1)


def first_needed(rows: Tensor, memory: int, length: int = 0) -> int:
    """Return the first point that rising `rows` [R] depend on, if each depends on `memory` points.

    A traced graph cannot read a tensor's values, so there it is 0. Reading one makes a GPU wait,
    which is spared if the rows are all those of a series of this `length`.
    """
    if torch.compiler.is_compiling() or rows.shape[0] == 0 or rows.shape[0] == length:
        return 0
    return max(int(rows[0]) + 1 - memory, 0)


def with_earlier(rows: Tensor, offsets: Tensor) -> tuple[Tensor, Tensor]:
    """Return the origins that lie `offsets` [N] before rows [R] or [B, R], and their places [R, N].

    The offsets fall, so that the origins of one row rise.
    """
    origins = (rows[..., None] - offsets).clamp(min=0)
    if rows.dim() == 1 and not torch.compiler.is_compiling():
        return torch.unique(origins, return_inverse=True)
    places = torch.arange(rows.shape[-1] * offsets.shape[0], device=rows.device)
    return origins.flatten(-2), places.view(-1, offsets.shape[0])


def pick(x: Tensor, rows: Tensor | None) -> Tensor:
    """Return these rows [R] of x [B, T, ...], or all of them."""
    return x if rows is None else x.index_select(1, rows)


def rows_of(x: Tensor, rows: Tensor | None) -> Tensor:
    """Like `pick`, but the rows may also be each series' own, [B, R]."""
    if rows is None or rows.dim() == 1:
        return pick(x, rows)
    return x[torch.arange(x.shape[0], device=x.device)[:, None], rows]


def spread_out(marks: Tensor, most: int) -> Tensor:
    """Return the rising places of up to `most` of the marks [N] that are True, from all over."""
    places = marks.nonzero()[:, 0]
    if len(places) <= most:
        return places
    # One from each stretch, at a shifting offset: a fixed stride could meet one hour of the day.
    stretch = torch.arange(most, device=marks.device, dtype=torch.float64)
    picks = (stretch + (0.5 + stretch * 0.6180339887) % 1) * (len(places) / most)
    return places[picks.long()].unique()
