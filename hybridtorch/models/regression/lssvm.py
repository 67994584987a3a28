"""The least-squares support vector machine with a Gaussian kernel."""

import torch
from torch import Tensor, nn

from hybridtorch.core.losses import reweighting
from hybridtorch.core.rows import row_blocks
from hybridtorch.core.sizes import check_size
from hybridtorch.errors import check_count, check_positive
from hybridtorch.models.regression.autoregression import Autoregression
from hybridtorch.models.regression.base import Regressor, Rows
from hybridtorch.solvers.kernel_systems import (
    ExactSystem,
    NystromSystem,
    kernel_factors,
    kernel_from,
)

_REWEIGHTINGS = 100
_SETTLED = 2e-4  # a root-mean-square move of the fit, in units of the target's spread


class KernelMachine(Regressor):
    """f(x) = Σ_j α_j exp(-‖x - x_j‖² / σ²) + b, which minimises ½ ‖w‖² + ½ γ Σ e².

    Each output has its own α and b, and learns from its own known targets. Under the absolute
    and Huber losses the errors are reweighted until the fit settles. It is computed in float64
    whatever the input's type, and fine-tuning leaves it as it is.

    Args:
        gamma: γ, the weight of the errors against smoothness.
        sigma2: σ², in standardised units. By default twice the number of inputs, which is the
            mean squared distance between two rows.
        exact_rows: up to this many rows, all are centres x_j and the solution is exact.
        landmarks: the most centres beyond that (Nyström). Time is then linear in the rows.

    References:
        Suykens & Vandewalle (1999), Least squares support vector machine classifiers.
        Chen, Epperly, Tropp & Webber (2022), Randomly pivoted Cholesky.
    """

    def __init__(
        self,
        gamma: float = 10.0,
        sigma2: float | None = None,
        exact_rows: int = 2000,
        landmarks: int = 256,
    ) -> None:
        super().__init__()
        self.gamma, self.sigma2 = gamma, sigma2
        self.exact_rows, self.landmarks = exact_rows, landmarks
        self.fitted_sigma2, self.exact = 0.0, True
        self._check()

    def _check(self) -> None:
        self.gamma = check_positive("gamma", self.gamma)
        self.sigma2 = None if self.sigma2 is None else check_positive("sigma2", self.sigma2)
        self.exact_rows = check_count("exact_rows", self.exact_rows, 0)
        self.landmarks = check_count("landmarks", self.landmarks)

    @torch.no_grad()
    def fit(self, rows: Rows) -> None:
        self._check()
        x, target = rows.x.double(), rows.target.double()
        self.fitted_sigma2 = self.sigma2 or 2.0 * max(x.shape[1], 1)
        self.exact = len(x) <= self.exact_rows
        if self.exact:
            check_size(4 * len(x) ** 2, x, exact_rows=self.exact_rows)
        else:
            size = min(self.landmarks, len(x))
            check_size((4 + 2 * target.shape[1]) * size**2, x, landmarks=self.landmarks)
        problem = x, rows.mask, self.gamma, self.fitted_sigma2
        system = ExactSystem(*problem) if self.exact else NystromSystem(*problem, size)
        solution = system.solve(target)
        if rows.loss != "mse":
            solution = _reweighted(system, solution, target, self.gamma, rows.loss)
        self.centres = nn.Buffer(system.centres.to(rows.x, copy=True))
        self.alpha = nn.Buffer(solution[:-1].to(rows.x).contiguous().clone())
        self.bias = nn.Buffer(solution[-1].to(rows.x).clone())

    def forward(self, x: Tensor) -> Tensor:
        left, right = kernel_factors(x.double(), self.centres.double(), self.fitted_sigma2)
        alpha = self.alpha.double()
        # The kernel matrix never exists whole.
        blocks = row_blocks(left.reshape(-1, right.shape[0]), max(131072 // right.shape[1], 64))
        result = torch.cat([kernel_from(block, right) @ alpha for block in blocks]) + self.bias
        return result.view(x.shape[:-1] + alpha.shape[1:]).to(x.dtype)

    def extra_repr(self) -> str:
        sigma2 = self.fitted_sigma2 or self.sigma2
        settings = f"γ={self.gamma:g}, σ²=" + ("auto" if sigma2 is None else f"{sigma2:g}")
        if not self.fitted_sigma2:
            return settings
        kind = "support vectors, exact" if self.exact else "landmarks, Nyström"
        return f"{settings}, {len(self.centres)} {kind}"


class LSSVM(Autoregression):
    """A least-squares support vector machine on the latest values and the covariates.

    ŷ[t + 1] = Σ_j α_j exp(-‖x[t] - x_j‖² / σ²) + b,  x[t] = (y[t], ..., y[t + 1 - lags])

    `lags`, `strategy`, `past_lags` and `relative` are those of `Autoregression`. The other
    arguments are those of `KernelMachine`.

    Reference:
        Shi, Guo & Zheng (2012), Evaluation of hybrid forecasting approaches for wind speed and
        power generation time series.
    """

    def __init__(
        self,
        lags: int = 4,
        gamma: float = 10.0,
        sigma2: float | None = None,
        strategy: str = "direct",
        past_lags: int = 1,
        relative: bool = False,
        exact_rows: int = 2000,
        landmarks: int = 256,
    ) -> None:
        machine = KernelMachine(gamma, sigma2, exact_rows, landmarks)
        super().__init__(machine, lags, strategy, past_lags, relative)


def _reweighted(
    system: ExactSystem | NystromSystem, solution: Tensor, target: Tensor, gamma: float, loss: str
) -> Tensor:
    """Descend `loss` by reweighted least squares, without factorising the system again.

    Each weighted problem is minimised over two directions: its gradient, preconditioned by the
    unweighted system, and the step before.
    """
    fitted = system.fitted(solution)
    step, move = torch.zeros_like(solution), torch.zeros_like(fitted)
    for _ in range(_REWEIGHTINGS):
        error = target - fitted
        weight = reweighting(error, loss) * system.mask
        downhill = system.solve(fitted + weight * error) - solution
        steps, moves = torch.stack([downhill, step]), torch.stack([system.fitted(downhill), move])
        weighted, penalised = moves * weight, system.gram @ steps[:, :-1] / gamma
        curvature = (weighted[:, None] * moves).sum(2) + (penalised[:, None] * steps[:, :-1]).sum(2)
        slope = (weighted * error).sum(1) - (penalised * solution[:-1]).sum(1)
        inverse = torch.linalg.pinv(curvature.permute(2, 0, 1), rtol=1e-10, hermitian=True)
        lengths = (inverse @ slope.t()[..., None]).permute(1, 2, 0)  # [2, 1, O]
        step, move = (lengths * steps).sum(0), (lengths * moves).sum(0)
        solution, fitted = solution + step, fitted + move
        if move.square().mean(0).max() < _SETTLED**2:
            break
    return solution
