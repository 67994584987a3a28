"""Ridge regressions, one for each group of steps, on a shared state and their own candidates."""

from typing import NamedTuple

import torch
from torch import Tensor

from hybridtorch.core.losses import reweighting

_FOLDS = 5
_ROUNDS = 3
_CANDIDATE_PRIOR = 3.0
_PENALTIES = [10 ** (power / 2) for power in range(-4, 11)]


class Examples(NamedTuple):
    """Standardised training rows in time order, in float32.

    Attributes:
        state: [N, D].
        candidates: [N, G, K], of which the last is 1.
        target: [N, G], 0 where it is not known.
        known: [N, G], the row's weight, up to 1, where the target is known, and else 0.
    """

    state: Tensor
    candidates: Tensor
    target: Tensor
    known: Tensor

    def errors(self, weights: Tensor) -> Tensor:
        """Return what the coefficients [G, D + K] leave of the target."""
        of_state, of_candidates = weights.float().tensor_split([self.state.shape[1]], 1)
        fitted = self.state @ of_state.t() + (self.candidates * of_candidates).sum(-1)
        return (self.target - fitted) * self.known.sign()


def regress(
    examples: Examples, loss: str, nearness: Tensor, plain: Tensor
) -> tuple[Tensor, Tensor]:
    """Return the coefficients [G, D + K] on all columns, and those on the `plain` ones alone.

    Each group's penalty is chosen by cross-validation over five blocks of consecutive rows, with a
    say for the groups that `nearness` [G, G] puts near it.
    """
    prior = nearness.new_ones(len(plain))
    prior[examples.state.shape[1] : -1] = _CANDIDATE_PRIOR
    errors = examples.target
    for _ in range(1 if loss == "mse" else _ROUNDS):
        # By whole rows, since the errors of a single step come near 0 by chance.
        size = errors.abs() / errors.abs().mean(0).clamp(min=1e-30)
        weight = reweighting(size.mean(1, keepdim=True).clamp(min=0.2), loss)
        products = _products(examples, examples.known * weight / weight.mean())
        weights = _cross_validated(products, prior, nearness)
        errors = examples.errors(weights)
    total = products.sum(0)
    gram = total[:, :-1, :-1] * plain * plain[:, None]
    ridge = 0.01 * len(errors) * torch.eye(len(plain), dtype=gram.dtype, device=gram.device)
    return weights, torch.linalg.solve(gram + ridge, total[:, :-1, -1] * plain)


def _products(examples: Examples, weight: Tensor) -> Tensor:
    """Return XᵀWX [folds, G, D + K + 1, D + K + 1], with the target as the last column of X."""
    parts = (part.tensor_split(_FOLDS) for part in (*examples[:3], weight))
    folds = []
    for state, candidates, target, w in zip(*parts, strict=True):
        x, w = state.double(), w.double()
        own = torch.cat([candidates, target[..., None]], 2).double()
        weighted = own * w[..., None]
        # A row weighs the same in each group that knows its target, so they share most of the sum.
        whole = w.amin(1) > 0
        shared, rest = x[whole].t() @ (x[whole] * w[whole, :1]), x[~whole]
        corner = torch.stack([shared + rest.t() @ (rest * some[:, None]) for some in w[~whole].t()])
        side = (weighted.flatten(1).t() @ x).unflatten(0, own.shape[1:])
        last = weighted.permute(1, 2, 0).contiguous() @ own.transpose(0, 1).contiguous()
        folds.append(torch.cat([torch.cat([corner, side.mT], 2), torch.cat([side, last], 2)], 1))
    return torch.stack(folds)


def _cross_validated(products: Tensor, prior: Tensor, nearness: Tensor) -> Tensor:
    gram, right = (
        products[..., :-1, :-1] * prior * prior[:, None],
        products[..., :-1, -1:] * prior[:, None],
    )
    penalties = prior.new_tensor(_PENALTIES)
    values, vectors = torch.linalg.eigh(gram.sum(0) - gram)
    projected = vectors.mT @ (right.sum(0) - right)
    solutions = vectors @ (projected / (values.clamp(min=0)[..., None] + penalties))
    errors = (solutions * (gram @ solutions - 2 * right)).sum(2) + products[..., -1, -1:]
    best = penalties[(nearness @ errors.sum(0).clamp(min=1e-30).log()).argmin(1)]
    ridge = best[:, None].expand(-1, len(prior)).diag_embed()
    return torch.linalg.solve(gram.sum(0) + ridge, right.sum(0))[..., 0] * prior
