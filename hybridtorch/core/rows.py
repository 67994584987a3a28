"""Working on some rows only: those that are asked for, or a block at a time."""

import torch
from torch import Tensor


def row_blocks(x: Tensor, size: int) -> list[Tensor]:
    """Split dimension 0 into blocks of `size` rows, unless `torch.export` has made it symbolic."""
    if isinstance(x.shape[0], int):
        return list(x.split(size))
    return [x]


def first_needed(rows: Tensor, memory: int) -> int:
    """Return the first point that rising `rows` [R] depend on, if each depends on `memory` points.

    A traced graph cannot read a tensor's values, so there it is 0.
    """
    if torch.compiler.is_compiling() or rows.shape[0] == 0:
        return 0
    return max(int(rows[0]) + 1 - memory, 0)


def pick(x: Tensor, rows: Tensor | None) -> Tensor:
    """Return these rows [R] of x [B, T, ...], or all of them."""
    return x if rows is None else x.index_select(1, rows)


def rows_of(x: Tensor, rows: Tensor | None) -> Tensor:
    """Like `pick`, but the rows may also be each series' own, [B, R]."""
    if rows is None or rows.dim() == 1:
        return pick(x, rows)
    return x[torch.arange(x.shape[0], device=x.device)[:, None], rows]
