"""Tanaka's linear program for the spreads of fuzzy coefficients."""

import numpy as np
import torch
from torch import Tensor

from hybridtorch.errors import FitError

_ADDED = 64  # constraints that join the program in each round
_SLACK = 1e-6


def possibility_spreads(x: Tensor, error: Tensor) -> Tensor:
    """Return the c ≥ 0 [D] that minimise Σ c·|x| subject to |error| ≤ c·|x| in every row.

    `x` [N, D] has a column of ones. Few constraints bind, so HiGHS gets the most violated ones,
    round after round, until none is left.
    """
    from scipy.optimize import linprog

    size, need = x.abs().double().cpu().numpy(), error.abs().double().cpu().numpy()
    spreads, cost, unit = np.zeros(size.shape[1]), size.mean(0), need.max()
    if unit == 0:
        return x.new_tensor(spreads)
    # Every spread costs 1 and the largest error is 1, whatever the units.
    used = cost > 0
    size, need = size[:, used] / cost[used], need / unit
    included, shortfall = np.zeros(len(need), dtype=bool), need
    while len(violated := np.flatnonzero((shortfall > _SLACK) & ~included)):
        included[violated[np.argsort(-shortfall[violated])[:_ADDED]]] = True
        result = linprog(np.ones(used.sum()), -size[included], -need[included], method="highs")
        if not result.success:
            raise FitError(f"The possibilistic linear program failed: {result.message}")
        solution = result.x.clip(min=0)
        shortfall = need - size @ solution
    spreads[used] = solution * unit / cost[used]
    return x.new_tensor(spreads)


def away_from_edge(x: Tensor, error: Tensor, share: float) -> Tensor:
    """Mark the rows [N] that remain when the `share` nearest the band's edge are dropped."""
    keep = torch.ones_like(error, dtype=torch.bool)
    if count := int(share * len(error)):
        width = x.abs() @ possibility_spreads(x, error)
        nearness = torch.where(width > 0, error.abs() / width, 0).round(decimals=5)
        # Among the points on the edge itself, the largest errors go first.
        order = error.abs().argsort(descending=True, stable=True)
        keep[order[nearness[order].argsort(descending=True, stable=True)[:count]]] = False
    return keep
