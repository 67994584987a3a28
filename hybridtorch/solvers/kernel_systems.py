"""The linear systems of a least-squares SVM, factorised once and solved for any targets.

Both minimise Σ mask (target - f(x))² + ‖f - b‖² / γ for each output, in float64, over functions
f(x) = Σ α_j k(x, centres_j) + b.
"""

from collections.abc import Iterator

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.random import generator, permutation
from hybridtorch.errors import FitError
from hybridtorch.solvers.least_squares import normal_equations

_CANDIDATES = 2048  # rows among which the landmarks are chosen
_UNEXPLAINED = 1e-6  # the share of the kernel's trace at which no more landmarks are needed
_BLOCK = 2048
_LARGEST_CACHE = 2**26  # kernel entries kept between passes


def kernel_factors(x: Tensor, centres: Tensor, sigma2: float) -> tuple[Tensor, Tensor]:
    """Return [..., D + 2] and [D + 2, M], whose product is -‖x - centres‖² / σ²."""
    left = functional.pad(torch.cat([x, x.square().sum(-1, keepdim=True)], -1), [0, 1], value=1.0)
    norms = centres.square().sum(1, keepdim=True)
    return left, torch.cat([2 * centres, -torch.ones_like(norms), -norms], 1).t() / sigma2


def kernel_from(left: Tensor, right: Tensor) -> Tensor:
    """Return the Gaussian kernel [..., M] from the result of `kernel_factors`."""
    # The floor keeps the products clear of subnormal numbers, which are very slow.
    return (left @ right).clamp_(min=-60.0).exp_()


def _cholesky(matrix: Tensor) -> Tensor:
    factor, failed = torch.linalg.cholesky_ex(matrix)
    if failed.any():
        raise FitError("The LS-SVM system is numerically singular. Use a smaller gamma.")
    return factor


class ExactSystem:
    """The Karush-Kuhn-Tucker system (K + I / γ) α + b = y, Σ α = 0, with every row as a centre."""

    def __init__(self, x: Tensor, mask: Tensor, gamma: float, sigma2: float) -> None:
        self.centres, self.mask = x, mask
        self.gram = kernel_from(*kernel_factors(x, x, sigma2))
        matrix = self.gram.clone()
        matrix.diagonal().add_(1 / gamma)
        # The rows that every output knows are eliminated once; each output adds its few others.
        self.shared = shared = mask.all(1)
        self.factor = _cholesky(matrix[shared][:, shared])
        self.link = torch.linalg.solve_triangular(
            self.factor, matrix[:, ~shared][shared], upper=False
        )
        rest = matrix[~shared][:, ~shared] - self.link.t() @ self.link
        self.own = [(known, _cholesky(rest[known][:, known])) for known in mask[~shared].t()]
        self.of_ones = self._divide(mask.to(x))

    def _divide(self, right: Tensor) -> Tensor:
        """Apply each output's (K + I / γ)⁻¹ to its column."""
        half = torch.linalg.solve_triangular(self.factor, right[self.shared], upper=False)
        reduced = right[~self.shared] - self.link.t() @ half
        rest = torch.zeros_like(reduced)
        for output, (known, factor) in enumerate(self.own):
            rest[known, output] = torch.cholesky_solve(reduced[known, output, None], factor)[:, 0]
        result = torch.empty_like(right)
        result[~self.shared] = rest
        result[self.shared] = torch.linalg.solve_triangular(
            self.factor.t(), half - self.link @ rest, upper=True
        )
        return result

    def solve(self, target: Tensor) -> Tensor:
        """Map targets [N, O] to α with b as its last row, [M + 1, O]."""
        free = self._divide(target)
        bias = free.sum(0, keepdim=True) / self.of_ones.sum(0)
        return torch.cat([free - bias * self.of_ones, bias])

    def fitted(self, solution: Tensor) -> Tensor:
        """Return f [N, O] at the training rows."""
        return self.gram @ solution[:-1] + solution[-1]


class NystromSystem:
    """The same problem with a few landmark rows as centres. Every row still counts in the loss."""

    def __init__(self, x: Tensor, mask: Tensor, gamma: float, sigma2: float, size: int) -> None:
        self.mask = mask
        self.centres, root = (part.to(x.device) for part in _landmarks(x, sigma2, size))
        self.gram = root @ root.t()
        self.left, self.right = kernel_factors(x, self.centres, sigma2)
        # A last centre at distance zero from everything gives the bias its column of ones.
        self.right = functional.pad(self.right, (0, 1))
        fits = len(x) * len(root) <= _LARGEST_CACHE
        self.cache = [kernel_from(part, self.right) for part in self.left.split(_BLOCK) if fits]
        total = x.new_zeros(mask.shape[1], len(root) + 1, len(root) + 1)
        for block, weight in zip(self._blocks(), mask.to(x).split(_BLOCK), strict=True):
            total += normal_equations(block, weight, weight)[0]
        # In these coordinates the penalty is the plain squared norm.
        identity = torch.eye(len(root) + 1, dtype=x.dtype, device=x.device)
        self.whiten = torch.linalg.solve_triangular(
            torch.block_diag(root, identity[:1, :1]), identity, upper=False
        )
        identity[-1, -1] = 0
        self.factor = _cholesky(self.whiten @ total @ self.whiten.t() + identity / gamma)

    def _blocks(self) -> Iterator[Tensor]:
        yield from self.cache or (kernel_from(part, self.right) for part in self.left.split(_BLOCK))

    def solve(self, target: Tensor) -> Tensor:
        """Map targets [N, O] to α with b as its last row, [M + 1, O]."""
        parts = zip(self._blocks(), (target * self.mask).split(_BLOCK), strict=True)
        right = sum(part.t() @ block for block, part in parts) @ self.whiten.t()
        return self.whiten.t() @ torch.cholesky_solve(right[..., None], self.factor)[..., 0].t()

    def fitted(self, solution: Tensor) -> Tensor:
        """Return f [N, O] at the training rows."""
        return torch.cat([block @ solution for block in self._blocks()])


def _landmarks(x: Tensor, sigma2: float, size: int) -> tuple[Tensor, Tensor]:
    """Return up to `size` rows, and the Cholesky factor of their kernel matrix.

    Each is drawn in proportion to what the earlier ones leave unexplained of its kernel function
    (randomly pivoted Cholesky), so repeated rows are passed over and rare ones are found.
    """
    # On the CPU, since each draw depends on the one before.
    x = x[permutation(len(x))[: max(_CANDIDATES, 2 * size)].to(x.device)].cpu()
    left, right = kernel_factors(x, x, sigma2)
    factor, unexplained = x.new_zeros(size, len(x)), x.new_ones(len(x))
    chosen: list[int] = []
    draws = torch.rand(size, generator=generator(), dtype=x.dtype, device="cpu")
    for rank, draw in enumerate(draws.tolist()):
        mass = unexplained.cumsum(0)
        if mass[-1] < _UNEXPLAINED * len(x):
            break
        pivot = int(torch.searchsorted(mass, draw * mass[-1], right=True))
        column = kernel_from(left[pivot], right) - factor[:rank, pivot] @ factor[:rank]
        factor[rank] = column / column[pivot].sqrt()
        unexplained = functional.threshold(unexplained - factor[rank].square(), _UNEXPLAINED, 0.0)
        chosen.append(pivot)
    return x[chosen], factor[: len(chosen), chosen].t().tril()
