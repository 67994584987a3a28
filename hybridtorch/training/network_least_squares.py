"""The least-squares problem of one-hidden-layer tanh networks, with its Jacobian in closed form."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.training.levenberg_marquardt import Linearisation

_BLOCK = 2**19  # Jacobian entries made at a time: bounds the memory and stays in the cache


class NetworkLeastSquares:
    """R networks on the same inputs.

    The gradient is exact. In JᵀJ a row counts for all outputs if it does for one, which only
    shortens the steps a little where some of its targets are unknown.

    Args:
        x: [N, D].
        target: [N, O], or [R, N, O] for one target per network.
        mask: [R, N, O], the targets that each network learns.
        hidden: K.
        allow_dual: solve in the space of the errors when that is the smaller one. Bayesian
            regularisation needs the space of the weights.
    """

    def __init__(
        self, x: Tensor, target: Tensor, mask: Tensor, hidden: int, allow_dual: bool = False
    ) -> None:
        # Rows go last, so that the elementwise work runs over long contiguous stretches.
        self.x = functional.pad(x, (0, 1), value=1.0).t().contiguous()
        self.mask = mask.mT.to(x).contiguous()
        self.target = target.mT.expand_as(self.mask)
        self.row_weight = self.mask.amax(1, keepdim=True)
        self.hidden, self.outputs = hidden, mask.shape[2]
        self.first_size = hidden * len(self.x)
        self.dual = allow_dual and self.outputs == 1 and len(x) < self.first_size

    def pack(self, first: Tensor, second: Tensor) -> Tensor:
        """Join the layers [R, D + 1, K] and [R, K + 1, O], biases last, into weights [R, W]."""
        return torch.cat([first.mT.flatten(1), second.mT.flatten(1)], 1)

    def unpack(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """Undo `pack`."""
        first = weights[:, : self.first_size].unflatten(1, (self.hidden, -1))
        return first.mT, weights[:, self.first_size :].unflatten(1, (self.outputs, -1)).mT

    def _evaluate(self, weights: Tensor, which: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the activations [R, K, N], the errors [R, O, N] and V [R, O, K]."""
        first, second = self.unpack(weights)
        hidden = (first.mT.flatten(0, 1) @ self.x).tanh_().unflatten(0, (-1, self.hidden))
        fan_out = second.mT[..., :-1]
        output = torch.baddbmm(second.mT[..., -1:], fan_out, hidden)
        return hidden, output.sub_(self.target[which]).mul_(self.mask[which]), fan_out

    def squared_error(self, weights: Tensor, which: Tensor) -> Tensor:
        return self._evaluate(weights, which)[1].square_().sum((1, 2))

    def linearise(self, weights: Tensor, which: Tensor) -> Linearisation:
        hidden, error, fan_out = self._evaluate(weights, which)
        row_weight = self.row_weight[which]
        slope = (1 - hidden.square()).mul_(row_weight)
        hidden = torch.cat([hidden * row_weight, row_weight], 1)
        if self.dual:
            first = ((slope * fan_out.mT)[:, :, None] * self.x).flatten(1, 2)
            basis = torch.cat([first, hidden], 1)
            return Linearisation(basis.mT @ basis, error[:, 0], basis)

        # Output o's Jacobian is the shared block below, scaled by V[o]: one Gram matrix serves all.
        count, size, rows = len(weights), self.first_size, self.x.shape[1]
        shared = weights.new_zeros(count, size + self.hidden + 1, size + self.hidden + 1)
        width = max(_BLOCK // (count * shared.shape[1]), 256)
        for begin in range(0, rows, width):
            part = slice(begin, begin + width)
            first = (slope[:, :, None, part] * self.x[:, part]).flatten(1, 2)
            block = torch.cat([first, hidden[..., part]], 1)
            shared.baddbmm_(block, block.mT)
        scale = fan_out.repeat_interleave(len(self.x), dim=2)  # [R, O, size]
        corner = shared[:, :size, :size] * (scale.mT @ scale)
        side = (scale.mT[..., None] * shared[:, :size, None, size:]).flatten(2)
        identity = torch.eye(self.outputs, dtype=weights.dtype, device=weights.device)
        last = torch.kron(identity[None], shared[:, size:, size:].contiguous())
        gram = torch.cat([torch.cat([corner, side], 2), torch.cat([side.mT, last], 2)], 1)
        first_gradient = ((fan_out.mT @ error) * slope) @ self.x.t()
        right = torch.cat([first_gradient.flatten(1), (error @ hidden.mT).flatten(1)], 1)
        return Linearisation(gram, right)
