"""The training losses, on errors in units of the target's spread."""

import torch
from torch import Tensor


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
