"""Levenberg-Marquardt for a batch of independent least-squares problems."""

from typing import NamedTuple, Protocol

import torch
from torch import Tensor

from hybridtorch.core import trainer_options

_STEPS_BEFORE_EVIDENCE = 5  # from random weights, the evidence favours a constant
_MOST_STALLS, _MOST_REFUSALS = 3, 10
_STEPS_BETWEEN_LOOKS = 8  # on an accelerator, for which each look at a value is a wait


class Linearisation(NamedTuple):
    """Each problem's Σe² and its Gauss-Newton system, with J the Jacobian of the errors e.

    The system is (JᵀJ, Jᵀe) or, cheaper when there are more weights than errors, (JJᵀ, e) with
    `basis` = Jᵀ.
    """

    squared_error: Tensor
    gram: Tensor
    right: Tensor
    basis: Tensor | None = None

    def rows(self, which: Tensor) -> "Linearisation":
        """Return that of the problems `which`."""
        basis = None if self.basis is None else self.basis[which]
        return Linearisation(self.squared_error[which], self.gram[which], self.right[which], basis)


class LeastSquares(Protocol):
    """R problems over weights [R, W]. `which` indexes the problems that are asked about."""

    def linearise(self, weights: Tensor, which: Tensor) -> Linearisation: ...


def levenberg_marquardt(
    problem: LeastSquares,
    weights: Tensor,
    targets: Tensor,
    *,
    bayesian: bool,
    iterations: int,
    tolerance: float = 1e-5,
) -> tuple[Tensor, Tensor]:
    """Minimise β Σe² + α Σw² for each row of `weights`, given its number of `targets` [R].

    The step is -(β JᵀJ + (α + μ) I)⁻¹ (β Jᵀe + α w). Plain training keeps α = 0 and β = 1.
    Bayesian regularisation re-estimates both after each accepted step, from the effective number
    of weights γ = W - α tr((β JᵀJ + α I)⁻¹): α = γ / (2 Σw²) and β = (n - γ) / (2 Σe²).

    An iteration tries one step for every problem, so none waits for another's retries. μ follows
    the ratio of the actual gain to the predicted one, which keeps refused steps rare. A problem
    leaves the batch after three accepted steps in a row that gain less than `tolerance`, or ten
    refused ones.

    References:
        MacKay (1992), Bayesian interpolation. Foresee & Hagan (1997), Gauss-Newton
        approximation to Bayesian learning. Nielsen (1999), Damping parameter in Marquardt's method.

    Returns:
        The weights [R, W] and γ [R], which is W without regularisation.
    """
    # The batch is small, so autograd's bookkeeping would be a large share of the time.
    with torch.inference_mode():
        result, effective = _iterate(problem, weights, targets, bayesian, iterations, tolerance)
    return result.clone(), effective.clone()


def _iterate(
    problem: LeastSquares,
    weights: Tensor,
    targets: Tensor,
    bayesian: bool,
    iterations: int,
    tolerance: float,
) -> tuple[Tensor, Tensor]:
    result, targets = weights.clone(), targets.to(weights)
    effective = torch.full_like(targets, weights.shape[1])
    active = torch.arange(len(weights), device=weights.device)
    system = problem.linearise(weights, active)
    # Only α/β matters to the step, so the objective is kept as Σe² + decay Σw².
    decay = torch.full_like(targets, 1e-2 if bayesian else 0.0)
    damping = 1e-2 * targets
    stalls, refusals = torch.zeros_like(targets), torch.zeros_like(targets)
    queued = trainer_options.is_accelerator(weights.device)

    for iteration in range(iterations):
        norm = weights.square().sum(1)
        if bayesian and iteration == _STEPS_BEFORE_EVIDENCE:
            # The objective changes here, so having settled on the old one means nothing.
            damping, refusals = damping.minimum(1e-2 * targets), torch.zeros_like(refusals)
        if bayesian and iteration >= _STEPS_BEFORE_EVIDENCE:
            gamma = _effective_weights(system.gram, decay, effective[active] if queued else None)
            effective[active] = gamma
            noise = system.squared_error / (targets - gamma).clamp(min=1)
            estimate = (gamma * noise / norm.clamp(min=1e-12)).clamp(1e-10, 1e10)
            decay = torch.where(refusals == 0, estimate, decay)

        step, predicted = _step(system, weights, decay, damping)
        trial = weights - step
        tried = problem.linearise(trial, active)
        before = system.squared_error + decay * norm
        gain = before - tried.squared_error - decay * trial.square().sum(1)
        accepted = gain > 0
        if queued or not accepted.all():
            for new, old in zip((trial, *tried), (weights, *system), strict=True):
                if new is not None and old is not None:
                    torch.where(accepted.view(-1, *[1] * (new.dim() - 1)), new, old, out=new)
        result[active] = weights = trial
        system = tried

        refusals = torch.where(accepted, 0, refusals + 1)
        easing = (1 - (2 * gain / predicted - 1) ** 3).clamp(0.2, 2)
        damping = (damping * torch.where(accepted, easing, 2 * 2**refusals)).clamp(1e-10, 1e30)
        if not bayesian or iteration >= _STEPS_BEFORE_EVIDENCE:
            stalls = torch.where(gain >= tolerance * before, 0, stalls + accepted)
        going = (stalls < _MOST_STALLS) & (refusals < _MOST_REFUSALS)
        going &= system.squared_error > targets * torch.finfo(weights.dtype).eps
        looking = not queued or (iteration + 1) % _STEPS_BETWEEN_LOOKS == 0
        if looking and not going.all():
            if not going.any():
                break
            system = system.rows(going)
            active, weights, targets, decay, damping, stalls, refusals = (
                x[going] for x in (active, weights, targets, decay, damping, stalls, refusals)
            )
    return result, effective


def _factorise(gram: Tensor, ridge: Tensor) -> tuple[Tensor, Tensor]:
    """Return the Cholesky factors of gram + ridge I, and which of them do not exist."""
    matrix = gram.clone()
    matrix.diagonal(0, 1, 2).add_(ridge[:, None])
    factor, status = torch.linalg.cholesky_ex(matrix)
    return factor, status != 0


def _step(
    system: Linearisation, weights: Tensor, decay: Tensor, damping: Tensor
) -> tuple[Tensor, Tensor]:
    """Return what to subtract from the weights [R, W], and the gain [R] that J predicts for it."""
    factor, failed = _factorise(system.gram, decay + damping)
    if system.basis is None:
        gradient = system.right + decay[:, None] * weights
        step = torch.cholesky_solve(gradient[..., None], factor)[..., 0]
    else:
        right = system.right[..., None]
        both = torch.cat([right, torch.cholesky_solve(right, factor)], 2)
        gradient, step = (system.basis @ both).unbind(2)
    step = step.masked_fill(failed[:, None], torch.nan)  # so that it is refused
    return step, (step * (gradient + damping[:, None] * step)).sum(1)


def _effective_weights(gram: Tensor, decay: Tensor, stand_in: Tensor | None) -> Tensor:
    """Return γ [R]. The trace of the inverse is the squared norm of the inverse factor."""
    factor, failed = _factorise(gram, decay)
    identity = torch.eye(gram.shape[1], dtype=gram.dtype, device=gram.device)
    trace = torch.linalg.solve_triangular(factor, identity, upper=False).square_().sum((1, 2))
    gamma = (gram.shape[1] - decay * trace).clamp(min=0)
    # It fails where rounding in the Gram matrix outweighs the decay.
    if stand_in is not None:
        return torch.where(failed, stand_in, gamma)
    if failed.any():
        spectrum = torch.linalg.eigvalsh(gram[failed]).clamp(min=0)
        gamma[failed] = (spectrum / (spectrum + decay[failed, None])).sum(1)
    return gamma
