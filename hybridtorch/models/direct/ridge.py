"""Ridge regressions, one for each group of leads."""

import torch
from torch import Tensor, nn

from hybridtorch.core.losses import reweighting
from hybridtorch.layers.leads import LeadGroups
from hybridtorch.models.direct.examples import Examples

_FOLDS = 5
_PENALTIES = [10 ** (power / 2) for power in range(-4, 13)]


class RidgeByLead(nn.Module):
    """ŷ[t + h] = w_h · origin[t] + v_h · target[t, h] + c_h.

    Leads beyond the twelfth are learnt in groups, and the coefficients are interpolated between
    them. Each group's penalty is chosen by cross-validation over five blocks of time.

    Reference:
        Hoerl & Kennard (1970), Ridge regression: biased estimation for nonorthogonal problems.
    """

    def __init__(self) -> None:
        super().__init__()
        self.coefficients = nn.Parameter(torch.zeros(0, 0))
        self.interpolation = nn.Buffer(torch.zeros(0, 0))

    def fit(self, examples: Examples, groups: LeadGroups, loss: str) -> Tensor:
        """Fit to standardised examples, and return the errors [N, G] that are left."""
        errors = examples.outcome
        for _ in range(1 if loss == "mse" else 2):
            # By whole rows, since the errors of a single step come near 0 by chance.
            size = errors.abs() / errors.abs().mean(0).clamp(min=1e-30)
            weight = reweighting(size.mean(1, keepdim=True).clamp(min=0.2), loss)
            found = _cross_validated(_products(examples, weight / weight.mean()), groups)
            errors = _errors(examples, found)
        self.coefficients = nn.Parameter(found)
        self.interpolation = nn.Buffer(groups.interpolation().t().contiguous().to(found))
        return errors

    def shares(self, examples: Examples, sources: list[str]) -> dict[str, float]:
        """Return each source's share of the variance that they add. `sources` names each column."""
        origin, target = (x[:: 1 + len(x) // 2000] for x in examples[:2])
        x = torch.cat([origin[:, None].expand(-1, target.shape[1], -1), target], -1)
        terms = x * self.coefficients.detach()[:, :-1].to(x)
        sizes = {
            name: float(terms[..., [each == name for each in sources]].sum(-1).square().mean())
            for name in dict.fromkeys(filter(None, sources))
        }
        return {name: size / max(sum(sizes.values()), 1e-300) for name, size in sizes.items()}

    def forward(self, origin: Tensor, target: Tensor) -> Tensor:
        """Map the columns [B, R, D] and [B, R, K, D'] of the first K leads to [B, R, K]."""
        by_lead, split = self.interpolation[: target.shape[2]] @ self.coefficients, origin.shape[2]
        own = (target * by_lead[:, split:-1]).sum(-1)
        return origin @ by_lead[:, :split].t() + own + by_lead[:, -1]


def least_deviations(examples: Examples, columns: list[bool], step: int) -> Tensor:
    """Return the coefficients [D'] of a median regression on some of the targets' columns."""
    result = examples.target.new_zeros(len(columns))
    if any(columns):
        x = examples.target[::step, :, columns].flatten(0, 1).double()
        y, known = (each[::step].flatten().double() for each in (examples.outcome, examples.weight))
        errors, penalty = y, torch.eye(x.shape[1], device=x.device) * 10
        for _ in range(5):
            weighted = x.t() * (known / (errors.abs() + 0.3))
            found = torch.linalg.solve(weighted @ x + penalty, weighted @ y)
            errors = y - x @ found
        result[columns] = found.float()
    return result


def _errors(examples: Examples, coefficients: Tensor) -> Tensor:
    coefficients, split = coefficients.float(), examples.origin.shape[1]
    own = torch.einsum("ngd,gd->ng", examples.target, coefficients[:, split:-1])
    fitted = examples.origin @ coefficients[:, :split].t() + own + coefficients[:, -1]
    return (examples.outcome - fitted) * examples.weight.sign()


def _products(examples: Examples, row_weight: Tensor) -> Tensor:
    """Return XᵀWX [folds, G, D + 1, D + 1], whose last two columns are 1 and the outcome."""
    rank = examples.time.unique(return_inverse=True)[1]
    fold, folds = rank * _FOLDS // (rank.max() + 1), []
    for each in range(_FOLDS):
        total: Tensor | int = 0
        for rows in (fold == each).nonzero()[:, 0].split(4096):
            x, root = (
                examples.origin[rows].double(),
                (examples.weight[rows] * row_weight[rows]).double().sqrt(),
            )
            last = torch.stack([torch.ones_like(root), examples.outcome[rows].double()], -1)
            own = torch.cat([examples.target[rows].double(), last], 2).mul_(root[..., None])
            # A row weighs the same in each group that knows its target, so they share most of it.
            whole, scaled = root.amin(1) > 0, x * root.amax(1, keepdim=True)
            rest = scaled[~whole] * root[~whole].sign().t()[..., None]
            corner = scaled[whole].t() @ scaled[whole] + rest.mT @ rest
            side = (own.flatten(1).t() @ scaled).unflatten(0, own.shape[1:])
            own = own.transpose(0, 1)
            halves = torch.cat([corner, side.mT], 2), torch.cat([side, own.mT @ own], 2)
            total = total + torch.cat(halves, 1)
        folds.append(total)
    return torch.stack(folds)  # type: ignore[arg-type]


def _cross_validated(products: Tensor, groups: LeadGroups) -> Tensor:
    gram, right = products[..., :-1, :-1], products[..., :-1, -1:]
    penalties = gram.new_tensor(_PENALTIES)
    values, vectors = torch.linalg.eigh(gram.sum(0) - gram)
    projected = vectors.mT @ (right.sum(0) - right)
    solutions = vectors @ (projected / (values.clamp(min=0)[..., None] + penalties))
    errors = (solutions * (gram @ solutions - 2 * right)).sum(2) + products[..., -1, -1:]
    # Neighbouring groups lend each other their evidence.
    best = penalties[(groups.nearness() @ errors.sum(0).clamp(min=1e-30).log()).argmin(1)]
    ridge = best[:, None].expand(-1, gram.shape[-1]).diag_embed()
    return torch.linalg.solve(gram.sum(0) + ridge, right.sum(0))[..., 0]
