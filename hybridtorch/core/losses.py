"""The training losses, on errors in units of the target's spread."""

import torch
from torch import Tensor, nn

Loss = str | nn.Module
"""One of "mse", "mae", "huber" and "pinball", or a module from forecasts and targets to a loss."""


def solver_loss(loss: Loss) -> str:
    """Return the loss that stands in for this one where there are no gradients."""
    return "mae" if loss == "pinball" else loss if isinstance(loss, str) else "mse"


def pinball(quantiles: Tensor, actual: Tensor, probabilities: Tensor) -> Tensor:
    """Return the pinball loss [..., Q] of each quantile [..., Q] of the targets `actual` [...]."""
    error = actual[..., None] - quantiles
    return error * (probabilities - (error < 0).to(error.dtype))


def point_loss(forecasts: Tensor, target: Tensor, weight: Tensor, loss: Loss) -> Tensor:
    """Return the weighted mean loss [M] of M sets of forecasts [M, ...].

    A module of the user's is given the forecasts and the targets [N] whose weight is not 0.
    """
    target, weight = target.expand_as(forecasts), weight.expand_as(forecasts)
    if isinstance(loss, str):
        error = torch.where(weight > 0, forecasts - target, 0)
        return weighted_mean(pointwise_loss(error, solver_loss(loss)), weight)
    each = zip(forecasts, target, weight > 0, strict=True)
    return torch.stack(
        [loss(f[on], y[on]).mean() if on.any() else 0 * f.sum() for f, y, on in each]
    )


def quantile_loss(
    quantiles: Tensor, target: Tensor, weight: Tensor, probabilities: Tensor
) -> Tensor:
    """Return twice the weighted mean pinball loss [M] of quantiles [M, ..., Q].

    The factor puts it on the scale of the absolute error, which it equals for the median.
    """
    losses = pinball(quantiles, target, probabilities).mean(-1)
    return 2 * weighted_mean(losses, weight.expand_as(losses))


def weighted_mean(values: Tensor, weight: Tensor) -> Tensor:
    """Return the means [M] of values [M, ...], and 0 where nothing has a weight."""
    return (values * weight).flatten(1).sum(1) / weight.flatten(1).sum(1).clamp(min=1e-9)


def pointwise_loss(error: Tensor, loss: str) -> Tensor:
    """Return the loss of each error. Huber's is squared up to 1 and linear beyond."""
    if loss == "mse":
        return error.square()
    size = error.abs()
    return size if loss == "mae" else torch.where(size < 1, size.square(), 2 * size - 1)


def masked_loss(error: Tensor, mask: Tensor, loss: str) -> Tensor:
    """Return the mean loss over the errors that `mask` marks."""
    return pointwise_loss(torch.where(mask, error, 0), loss).sum() / mask.sum().clamp(min=1)


def reweighting(error: Tensor, loss: str) -> Tensor:
    """Return the weights under which a least-squares step descends `loss`."""
    if loss == "mse":
        return torch.ones_like(error)
    return 1 / error.abs().clamp(min=1.0 if loss == "huber" else 0.01)
