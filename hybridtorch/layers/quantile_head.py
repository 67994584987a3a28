"""The last layer of every network that gives quantiles."""

import torch
from torch import Tensor, nn

from hybridtorch.core.part import Unlisted

PROBABILITIES = [0.005, 0.025, 0.05, *(k / 10 for k in range(1, 10)), 0.95, 0.975, 0.995]


class QuantileHead(Unlisted):
    """Maps [..., 3 + Q] to a forecast and its quantiles [..., 1 + Q], which may yet cross.

    q = m + exp(a / 2) (e + b)

    e holds the quantiles of all the errors, so inputs of zero give those. A network then has only
    to learn how the place m, the scale a and the shape b depend on its inputs.

    Args:
        errors: [N], a sample of the targets.

    Reference:
        Koenker & Bassett (1978), Regression quantiles.
    """

    def __init__(self, errors: Tensor) -> None:
        super().__init__()
        self.width = 3 + len(PROBABILITIES)
        self.overall = nn.Buffer(quantiles_of(errors[:, None]))

    def forward(self, x: Tensor) -> Tensor:
        scale = (x[..., 2:3] / 2).clamp(-4, 3).exp()
        return torch.cat([x[..., :1], x[..., 1:2] + scale * (self.overall + x[..., 3:])], -1)


def quantiles_of(errors: Tensor) -> Tensor:
    """Return the quantiles [Q] of errors [N, 1], or each one of its own column of errors [N, Q]."""
    count, columns = len(errors), torch.arange(len(PROBABILITIES), device=errors.device)
    ranked = errors.sort(0).values.expand(-1, len(columns))
    # The k-th of n errors lies above a new one with the probability k / (n + 1).
    places = (errors.new_tensor(PROBABILITIES) * (count + 1) - 1).clamp(0, count - 1)
    below, above = (ranked[each.long(), columns] for each in (places.floor(), places.ceil()))
    return torch.lerp(below, above, places.frac())
