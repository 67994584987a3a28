"""Combiners whose weights are fixed, and solved for directly."""

from abc import abstractmethod

import torch
from torch import Tensor, nn

from hybridtorch.core.span import Span
from hybridtorch.models.combiners.base import Combiner

_RESOLUTION = 0.05
_PRIOR_ERRORS = 15.0


class _Solved(Combiner):
    """Fixed `weights` [H, M], each row solved from that step's out-of-sample forecasts."""

    def __init__(self) -> None:
        super().__init__()
        self.weights: Tensor = nn.Buffer(torch.zeros(0, 0))

    @abstractmethod
    def solve(self, forecasts: Tensor, target: Tensor) -> Tensor:
        """Return the weights [M] for forecasts [N, M] of the target [N]."""

    def fit(self, forecasts: Tensor, span: Span, mask: Tensor) -> None:
        rows = []
        for step, known in enumerate(mask.unbind(-1)):
            x, target = forecasts[:, :, step][known].double(), span.target[..., step][known]
            alike = (x - x[:, :1]).abs().max() <= 1e-12 * x.abs().max()
            equal = x.new_full((x.shape[1],), 1 / x.shape[1])
            rows.append(equal if alike else self.solve(x, target.double()))
        self.weights = torch.stack(rows).to(forecasts)

    def forward(self, forecasts: Tensor, y: Tensor) -> Tensor:
        return (forecasts * self.weights).sum(-1)

    def extra_repr(self) -> str:
        return self.describe(self.weights) if len(self.weights) else ""


class LeastSquares(_Solved):
    """The weights that minimise Σ (y - w·f)², with no constraint and no intercept.

    Members are often close to collinear. Along any direction in which their forecasts differ by
    less than 5% of the error, the data cannot settle the weights, and they stay equal.

    Reference:
        Granger & Ramanathan (1984), Improved methods of combining forecasts.
    """

    def solve(self, forecasts: Tensor, target: Tensor) -> Tensor:
        error = target - forecasts.mean(1)
        floor = _RESOLUTION * error.norm()
        return 1 / forecasts.shape[1] + torch.linalg.pinv(forecasts, atol=floor, rtol=1e-10) @ error


class NonNegative(_Solved):
    """The weights w ≥ 0 that minimise Σ (y - w·f)².

    Reference:
        Breiman (1996), Stacked regressions.
    """

    def solve(self, forecasts: Tensor, target: Tensor) -> Tensor:
        from scipy.optimize import nnls

        size = forecasts.abs().max()
        weights, _ = nnls((forecasts / size).cpu().numpy(), (target / size).cpu().numpy())
        return forecasts.new_tensor(weights)


class Convex(_Solved):
    """The weights w ≥ 0 with Σ w = 1 that minimise  Σ (y - w·f)² + λ ‖w - 1/M‖².

    Estimated weights often lose to equal ones, so these stay near equal unless the evidence is
    strong. λ = 15 σ² (1 + ρ) / (1 - ρ), where σ² and ρ are the mean square and the first
    autocorrelation of the best member's errors.

    Reference:
        Diebold & Pauly (1990), The use of prior information in forecast combination.
    """

    def solve(self, forecasts: Tensor, target: Tensor) -> Tensor:
        from scipy.optimize import nnls

        errors = forecasts - target[:, None]
        errors = errors / errors.abs().max()
        best = errors[:, errors.square().sum(0).argmin()]
        correlation = (best[1:] @ best[:-1] / (best @ best)).nan_to_num().clamp(0, 0.95)
        penalty = _PRIOR_ERRORS * best.square().mean() * (1 + correlation) / (1 - correlation)
        # Where Σ w = 1 the objective is ‖A w‖², and the direction of the non-negative v that
        # minimises ‖A v‖² + (Σ v - 1)² is the answer.
        members = errors.shape[1]
        shrinkage = torch.eye(members, dtype=errors.dtype, device=errors.device) * penalty.sqrt()
        system = torch.cat([errors, shrinkage, errors.new_ones(1, members)])
        right = errors.new_zeros(len(system))
        right[-1] = 1.0
        direction, _ = nnls(system.cpu().numpy(), right.cpu().numpy())
        return forecasts.new_tensor(direction / direction.sum())


class InverseVariance(_Solved):
    """Weights in proportion to 1 / MSE, adding up to 1.

    Reference:
        Bates & Granger (1969), The combination of forecasts.
    """

    def solve(self, forecasts: Tensor, target: Tensor) -> Tensor:
        squared = (forecasts - target[:, None]).square().mean(0)
        precision = 1 / (squared / squared.max()).clamp(min=1e-30)
        return precision / precision.sum()


class Dominance(_Solved):
    """Each member's share of the points at which its error was the smallest. Ties are split.

    Reference:
        Bai et al. (2020), a hybrid of ARIMA and networks trained on transition rules.
    """

    def solve(self, forecasts: Tensor, target: Tensor) -> Tensor:
        error = (forecasts - target[:, None]).abs()
        best = (error == error.amin(1, keepdim=True)).to(error)
        return (best / best.sum(1, keepdim=True)).mean(0)
