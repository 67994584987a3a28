"""Levenberg-Marquardt for a batch of independent least-squares problems."""

from typing import NamedTuple, Protocol

import torch
from torch import Tensor

_STEPS_BEFORE_EVIDENCE = 5  # from random weights, the evidence favours a constant


class Linearisation(NamedTuple):
    """The Gauss-Newton system of each problem, with J the Jacobian of the errors e.

    It is (JᵀJ, Jᵀe) or, cheaper when there are more weights than errors, (JJᵀ, e) with
    `basis` = Jᵀ.
    """

    gram: Tensor
    right: Tensor
    basis: Tensor | None = None


class LeastSquares(Protocol):
    """R problems over weights [R, W]. `which` indexes the problems that are asked about."""

    def squared_error(self, weights: Tensor, which: Tensor) -> Tensor: ...

    def linearise(self, weights: Tensor, which: Tensor) -> Linearisation: ...


@torch.no_grad()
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
    A problem leaves the batch after three steps in a row that gain less than `tolerance`.

    References:
        MacKay (1992), Bayesian interpolation. Foresee & Hagan (1997), Gauss-Newton
        approximation to Bayesian learning.

    Returns:
        The weights [R, W] and γ [R], which is W without regularisation.
    """
    weights = weights.clone()
    count, size = weights.shape
    active = torch.arange(count, device=weights.device)
    error = problem.squared_error(weights, active)
    # Only α/β matters to the step, so the objective is kept as Σe² + decay Σw².
    decay = weights.new_full((count,), 1e-2 if bayesian else 0.0)
    first_damping = 1e-2 * targets.to(weights)
    damping = first_damping.clone()
    effective = weights.new_full((count,), float(size))
    stalls = torch.zeros_like(active)
    floor = targets * torch.finfo(weights.dtype).eps

    for iteration in range(iterations):
        now = weights[active]
        system = problem.linearise(now, active)
        identity = torch.eye(system.gram.shape[1], dtype=now.dtype, device=now.device)
        norm = now.square().sum(1)
        if bayesian and iteration == _STEPS_BEFORE_EVIDENCE:
            # The objective changes here, so having settled on the old one means nothing.
            damping = damping.minimum(first_damping)
        if bayesian and iteration >= _STEPS_BEFORE_EVIDENCE:
            spectrum = torch.linalg.eigvalsh(system.gram).clamp(min=0)
            gamma = (spectrum / (spectrum + decay[active, None])).sum(1)
            noise = error[active] / (targets[active] - gamma).clamp(min=1)
            decay[active] = (gamma * noise / norm.clamp(min=1e-12)).clamp(1e-10, 1e10)
            effective[active] = gamma
        penalty = decay[active]
        before = error[active] + penalty * norm
        right = system.right + penalty[:, None] * now if bayesian else system.right
        gain = torch.zeros_like(before)

        trying = torch.arange(len(active), device=now.device)
        for _ in range(12):
            which = active[trying]
            ridge = (penalty[trying] + damping[which])[:, None, None] * identity
            factor, failed = torch.linalg.cholesky_ex(system.gram[trying] + ridge)
            step = torch.cholesky_solve(right[trying, :, None], factor)
            if system.basis is not None:
                step = system.basis[trying] @ step
            trial = now[trying] - step[..., 0]
            trial_error = problem.squared_error(trial, which)
            after = trial_error + penalty[trying] * trial.square().sum(1)
            better = (after < before[trying]) & (failed == 0)
            weights[which[better]], error[which[better]] = trial[better], trial_error[better]
            gain[trying[better]] = (1 - after / before[trying])[better]
            damping[which] = (damping[which] * torch.where(better, 0.25, 8.0)).clamp(1e-10, 1e30)
            trying = trying[~better]
            if len(trying) == 0:
                break

        if not bayesian or iteration >= _STEPS_BEFORE_EVIDENCE:
            stalls[active] = torch.where(gain < tolerance, stalls[active] + 1, 0)
        active = active[(stalls[active] < 3) & (error[active] > floor[active])]
        if len(active) == 0:
            break
    return weights, effective
