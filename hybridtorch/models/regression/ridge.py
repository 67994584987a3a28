"""Ridge regression, as a regressor and as a forecasting model."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.losses import reweighting
from hybridtorch.core.scaling import reciprocal
from hybridtorch.errors import ConfigError
from hybridtorch.models.regression.autoregression import Autoregression
from hybridtorch.models.regression.base import Regressor, Rows
from hybridtorch.solvers.least_squares import normal_equations

_FOLDS = 5
_OUTPUTS_AT_ONCE = 48
_REWEIGHTINGS = 30
_PENALTIES = [10 ** (power / 2) for power in range(-8, 13)]


class Linear(Regressor):
    """The w and c that minimise  Σ loss(target - x·w - c) + penalty ‖w‖².

    Args:
        penalty: by default chosen for each output by cross-validation over five blocks of
            consecutive rows.
    """

    def __init__(self, penalty: float | None = None) -> None:
        super().__init__()
        if penalty is not None and not penalty > 0:
            raise ConfigError(f"penalty must be positive, not {penalty!r}.")
        self.penalty = penalty
        self.penalties: list[float] = []

    def fit(self, rows: Rows) -> None:
        x = functional.pad(rows.x, (0, 1), value=1.0).double()
        target, known = rows.target.double(), rows.mask.double()
        weight, previous = known, torch.full_like(target, torch.inf)
        for attempt in range(1 if rows.loss == "mse" else _REWEIGHTINGS):
            if self.penalty is not None:
                self.penalties = [float(self.penalty)] * target.shape[1]
            elif attempt < 3:
                self.penalties = _cross_validated(x, target, weight).tolist()
            solution = self._solve(x, target, weight)
            fitted = x @ solution
            if (fitted - previous).abs().mean() < 1e-3:
                break
            weight, previous = known * reweighting(fitted - target, rows.loss), fitted
            weight = weight * known.sum(0) / weight.sum(0)
        self.weight = nn.Parameter(solution[:-1].to(rows.x).contiguous())
        self.bias = nn.Parameter(solution[-1].to(rows.x).clone())
        if isinstance(rows.objective, nn.Module):  # which no closed form minimises
            rows.train(self)

    def _solve(self, x: Tensor, target: Tensor, weight: Tensor) -> Tensor:
        penalty = x.new_tensor(self.penalties)
        shrunk = functional.pad(penalty[:, None].expand(-1, x.shape[1] - 1), (0, 1))
        solutions = []
        for outputs in torch.arange(len(penalty), device=x.device).split(_OUTPUTS_AT_ONCE):
            gram, right = normal_equations(x, target[:, outputs], weight[:, outputs])
            solutions.append(torch.linalg.solve(gram + shrunk[outputs].diag_embed(), right))
        return torch.cat(solutions).t()

    def forward(self, x: Tensor) -> Tensor:
        return x @ self.weight + self.bias

    def extra_repr(self) -> str:
        if not self.penalties:
            return ""
        low, high = min(self.penalties), max(self.penalties)
        penalty = f"{low:.2g}" + (f" to {high:.2g}" if high > low else "")
        return f"{self.weight.shape[0]} inputs, penalty {penalty}"


def _cross_validated(x: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    """Return each output's best penalty [O]."""
    # One weight a row lets all outputs share one factorisation for each fold.
    root = weight.mean(1, keepdim=True).sqrt()
    scaled = (weight * target * reciprocal(root)).tensor_split(_FOLDS)
    blocks = (x * root).tensor_split(_FOLDS)
    grams = torch.stack([block.t() @ block for block in blocks])
    rights = torch.stack([block.t() @ part for block, part in zip(blocks, scaled, strict=True)])
    values, vectors = torch.linalg.eigh(grams.sum(0) - grams)
    projected = vectors.mT @ (rights.sum(0) - rights)
    errors = []
    for penalty in _PENALTIES:
        solutions = vectors @ (projected / (values.clamp(min=0)[..., None] + penalty))
        # The held-out squared error, up to a term that the penalty does not change.
        errors.append((solutions * (grams @ solutions - 2 * rights)).sum((0, 1)))
    return x.new_tensor(_PENALTIES)[torch.stack(errors).argmin(0)]


class Ridge(Autoregression):
    """A direct linear forecast from the latest values and the covariates.

    `penalty` is that of `Linear`, and the other arguments are those of `Autoregression`.
    """

    def __init__(
        self,
        lags: int = 4,
        penalty: float | None = None,
        past_lags: int = 1,
        relative: bool = False,
    ) -> None:
        super().__init__(Linear(penalty), lags, "direct", past_lags, relative)
