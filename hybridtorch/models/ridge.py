"""Ridge regression, as a regressor and as a forecasting model."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.least_squares import normal_equations
from hybridtorch.core.losses import reweighting
from hybridtorch.errors import ConfigError
from hybridtorch.models.autoregression import Autoregression
from hybridtorch.models.regressor import Regressor, Rows

_FOLDS = 5
_REWEIGHTINGS = 8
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
        weight = known
        for _ in range(1 if rows.loss == "mse" else _REWEIGHTINGS):
            solution = self._solve(x, target, weight)
            weight = known * reweighting(x @ solution - target, rows.loss)
            weight = weight * known.sum(0) / weight.sum(0)
        self.weight = nn.Parameter(solution[:-1].to(rows.x).contiguous())
        self.bias = nn.Parameter(solution[-1].to(rows.x).clone())

    def _solve(self, x: Tensor, target: Tensor, weight: Tensor) -> Tensor:
        blocks = zip(*(part.tensor_split(_FOLDS) for part in (x, target, weight)), strict=True)
        equations = [normal_equations(*block) for block in blocks]
        grams, rights = (torch.stack(side) for side in zip(*equations, strict=True))
        gram, right = grams.sum(0), rights.sum(0)
        if self.penalty is None:
            penalty = _cross_validated(grams, rights)
        else:
            penalty = x.new_full((len(gram),), self.penalty)
        self.penalties = penalty.tolist()
        shrunk = functional.pad(penalty[:, None].expand(-1, x.shape[1] - 1), (0, 1))
        return torch.linalg.solve(gram + shrunk.diag_embed(), right[..., None])[..., 0].t()

    def forward(self, x: Tensor) -> Tensor:
        return x @ self.weight + self.bias

    def extra_repr(self) -> str:
        if not self.penalties:
            return ""
        low, high = min(self.penalties), max(self.penalties)
        penalty = f"{low:.2g}" + (f" to {high:.2g}" if high > low else "")
        return f"{self.weight.shape[0]} inputs, penalty {penalty}"


def _cross_validated(grams: Tensor, rights: Tensor) -> Tensor:
    """Return each output's best penalty, from the folds' XᵀX [K, O, D, D] and Xᵀy [K, O, D]."""
    penalties = grams.new_tensor(_PENALTIES)
    values, vectors = torch.linalg.eigh(grams.sum(0) - grams)
    projected = vectors.mT @ (rights.sum(0) - rights)[..., None]
    solutions = vectors @ (projected / (values.clamp(min=0)[..., None] + penalties))
    # The held-out squared error, up to a term that the penalty does not change.
    errors = (solutions * (grams @ solutions - 2 * rights[..., None])).sum((0, 2))
    return penalties[errors.argmin(1)]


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
