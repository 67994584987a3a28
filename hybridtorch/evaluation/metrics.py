"""Scores of point forecasts, bands and quantiles."""

import math

import torch
from torch import Tensor

from hybridtorch.core.losses import pinball as pinball


def point_scores(
    forecast: Tensor, actual: Tensor, persistence: Tensor, naive: Tensor, capacity: Tensor | None
) -> dict[str, float]:
    """Score forecasts [N]. A score that is undefined on these values is NaN.

    Args:
        persistence: [N], the last value at each forecast's origin.
        naive: [N], the mean absolute one-step change of each series' training span.
        capacity: [N], each series' installed capacity.
    """
    from torchmetrics.functional import (
        mean_absolute_error,
        mean_absolute_percentage_error,
        mean_squared_error,
    )

    mse = float(mean_squared_error(forecast, actual))
    reference = float(mean_squared_error(persistence, actual))
    scores = {
        "mae": float(mean_absolute_error(forecast, actual)),
        "mse": mse,
        "rmse": math.sqrt(mse),
        # As a ratio, since torchmetrics puts a fixed floor under the divisor.
        "mape": float(mean_absolute_percentage_error(forecast / actual, torch.ones_like(actual))),
        "mase": float(mean_absolute_error(forecast / naive, actual / naive)),
        "bias": float((forecast - actual).mean()),
        "skill": 1 - math.sqrt(mse / reference) if reference > 0 else math.nan,
    }
    if capacity is not None:
        shares = forecast / capacity, actual / capacity
        scores["nmae"] = float(mean_absolute_error(*shares))
        scores["nrmse"] = float(mean_squared_error(*shares, squared=False))
    return {name: value if math.isfinite(value) else math.nan for name, value in scores.items()}


def band_scores(lower: Tensor, upper: Tensor, actual: Tensor, level: float) -> dict[str, float]:
    """Return the coverage, the mean width and the interval score of a band at a level in percent.

    interval score = width + (2 / α) · distance outside the band,  α = 1 - level / 100

    Reference:
        Gneiting & Raftery (2007), Strictly proper scoring rules, prediction, and estimation.
    """
    outside = (lower - actual).clamp(min=0) + (actual - upper).clamp(min=0)
    width = upper - lower
    return {
        "coverage": float(torch.where(outside.isnan(), outside, (outside == 0).double()).mean()),
        "width": float(width.mean()),
        "interval_score": float((width + 2 / (1 - level / 100) * outside).mean()),
    }


def crps(quantiles: Tensor, actual: Tensor, probabilities: Tensor) -> Tensor:
    """Return the continuous ranked probability score [...] of quantiles at rising probabilities.

    CRPS = 2 ∫ pinball(p) dp,  by the trapezoid rule, with no loss at 0 and at 1.

    Reference:
        Laio & Tamea (2007), Verification tools for probabilistic forecasts of continuous
        hydrological variables.
    """
    edges = torch.cat([probabilities.new_zeros(1), probabilities, probabilities.new_ones(1)])
    return pinball(quantiles, actual, probabilities) @ (edges[2:] - edges[:-2])


def share_below(quantiles: Tensor, actual: Tensor, probabilities: Tensor) -> Tensor:
    """Return how often the targets [N] fell below each of the quantiles [N, Q].

    A target that equals its quantile, as at zero power, may count on either side: p is a right
    quantile if P(y < q) ≤ p ≤ P(y ≤ q). So the result is the share in that range nearest to p.
    """
    least = (actual[:, None] < quantiles).double().mean(0)
    return probabilities.clamp(least, (actual[:, None] <= quantiles).double().mean(0))


def quantile_scores(
    quantiles: Tensor, actual: Tensor, probabilities: Tensor, capacity: Tensor | None = None
) -> dict[str, float]:
    """Score quantiles [N, Q] at rising probabilities. The CRPS takes at least three."""
    losses = {"pinball": pinball(quantiles, actual, probabilities).mean(-1)}
    if len(probabilities) >= 3:
        losses["crps"] = crps(quantiles, actual, probabilities)
    if capacity is not None:
        losses |= {f"n{name}": loss / capacity for name, loss in losses.items()}
    gap = (share_below(quantiles, actual, probabilities) - probabilities).abs().max()
    losses["calibration_error"] = gap.masked_fill(quantiles.isnan().any(), math.nan)
    return {name: float(loss.mean()) for name, loss in losses.items()}


def path_scores(paths: Tensor, actual: Tensor) -> dict[str, float]:
    """Score P sample paths [N, P, H] against the actual ones [N, H], in which NaN marks a gap.

    energy score = E‖X - y‖ - E‖X - X'‖ / 2
    variogram score = Σ (|y_i - y_j|^½ - E|X_i - X_j|^½)² / (j - i),  for steps up to 24 apart

    Reference:
        Scheuerer & Hamill (2015), Variogram-based proper scoring rules for probabilistic forecasts
        of multivariate quantities.
    """
    known, count = actual.isfinite(), paths.shape[1]
    errors = torch.where(known[:, None], paths - actual[:, None], 0)
    apart = torch.stack([2 * torch.pdist(each).sum() for each in errors])
    energy = errors.norm(dim=2).mean(1) - apart / (2 * count * max(count - 1, 1))
    variogram = torch.zeros_like(energy)
    for lag in range(1, min(actual.shape[1], 25)):
        real, drawn = ((x[..., lag:] - x[..., :-lag]).abs().sqrt() for x in (actual, paths))
        variogram += torch.where(real.isfinite(), real - drawn.mean(1), 0).square().sum(1) / lag
    return {"energy_score": float(energy.mean()), "variogram_score": float(variogram.mean())}
