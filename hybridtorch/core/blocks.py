"""Cutting row-wise work into blocks that stay in the cache."""

from torch import Tensor


def row_blocks(x: Tensor, size: int) -> list[Tensor]:
    """Split dimension 0 into blocks of `size` rows, unless `torch.export` has made it symbolic."""
    if isinstance(x.shape[0], int):
        return list(x.split(size))
    return [x]
