"""Scores of point forecasts and of bands."""

import math

import torch
from torch import Tensor
from torchmetrics.functional import (
    mean_absolute_error,
    mean_absolute_percentage_error,
    mean_squared_error,
)


def point_scores(
    forecast: Tensor, actual: Tensor, persistence: Tensor, naive: Tensor, capacity: Tensor | None
) -> dict[str, float]:
    """Score forecasts [N]. A score that is undefined on these values is NaN.

    Args:
        persistence: [N], the last value at each forecast's origin.
        naive: [N], the mean absolute one-step change of each series' training span.
        capacity: [N], each series' installed capacity.
    """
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
