"""Weighted ridge regression with several targets."""

import torch
from torch import Tensor


def normal_equations(x: Tensor, target: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """Return XᵀWX [O, D, D] and XᵀWy [O, D] for x [N, D], with targets and weights [N, O]."""
    # Most rows weigh the same for every target: one product serves all, less each one's gaps.
    most = weight.amax(1, keepdim=True)
    shared = (x * most).t() @ x
    gram = shared.repeat(weight.shape[1], 1, 1)
    for own, lack in zip(gram, (most - weight).t(), strict=True):
        rows = lack.nonzero()[:, 0]
        own -= (x[rows] * lack[rows, None]).t() @ x[rows]
    return gram, (target * weight).t() @ x


def solve_ridge(x: Tensor, target: Tensor, weight: Tensor, penalty: float) -> Tensor:
    """Return the w [D, O] that minimise Σ weight (target - x w)² + penalty ‖w‖²."""
    gram, right = normal_equations(x.double(), target.double(), weight.double())
    identity = torch.eye(x.shape[1], dtype=gram.dtype, device=x.device)
    return (
        torch.linalg.solve(gram + penalty * identity, right[..., None])[..., 0]
        .t()
        .to(x)
        .contiguous()
    )
