"""The least-squares problem of one-hidden-layer tanh networks, with its Jacobian in closed form."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.solvers.levenberg_marquardt import Linearisation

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
        self.target = target.mT.to(x).expand_as(self.mask)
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

    def linearise(self, weights: Tensor, which: Tensor) -> Linearisation:
        """Work through the rows in the type of `x`, and answer in that of the weights."""
        system = self._linearise(weights.to(self.x), which)
        return Linearisation(*(x if x is None else x.to(weights) for x in system))  # type: ignore[arg-type]

    def _linearise(self, weights: Tensor, which: Tensor) -> Linearisation:
        first, second = self.unpack(weights)
        fan_out = second.mT[..., :-1]  # V [R, O, K]
        # tanh(z) = 2 sigmoid(2 z) - 1, and the sigmoid takes half the time.
        hidden = ((2 * first.mT).flatten(0, 1) @ self.x).sigmoid_().mul_(2).sub_(1)
        hidden = hidden.unflatten(0, (-1, self.hidden))  # [R, K, N]
        target, mask, row_weight = (
            x if len(which) == len(x) else x[which]
            for x in (self.target, self.mask, self.row_weight)
        )
        error = torch.baddbmm(second.mT[..., -1:], fan_out, hidden).sub_(target).mul_(mask)
        squared_error = error.square().sum((1, 2))
        slope = torch.addcmul(row_weight, hidden.mul_(row_weight), hidden, value=-1)
        hidden = torch.cat([hidden, row_weight], 1)
        if self.outputs == 1:
            slope *= fan_out.mT
            if self.dual:
                basis = self._jacobian(slope, hidden, slice(None))
                return Linearisation(squared_error, basis.mT @ basis, error[:, 0], basis)
            gram, backward = self._gram(slope, hidden), error * slope
        else:
            gram = self._for_each_output(self._gram(slope, hidden), fan_out)
            backward = (fan_out.mT @ error) * slope
        right = torch.cat([(backward @ self.x.t()).flatten(1), (error @ hidden.mT).flatten(1)], 1)
        return Linearisation(squared_error, gram, right)

    def _jacobian(self, slope: Tensor, hidden: Tensor, rows: slice) -> Tensor:
        """Return one output's Jᵀ [R, W, n] on some of the rows."""
        x, size = self.x[:, rows], self.first_size
        block = x.new_empty(len(slope), size + self.hidden + 1, x.shape[1])
        torch.mul(slope[:, :, None, rows], x, out=block[:, :size].unflatten(1, (self.hidden, -1)))
        block[:, size:] = hidden[..., rows]
        return block

    def _gram(self, slope: Tensor, hidden: Tensor) -> Tensor:
        width = max(_BLOCK // (len(slope) * (self.first_size + self.hidden + 1)), 256)
        block = self._jacobian(slope, hidden, slice(width))
        gram = block @ block.mT
        for begin in range(width, self.x.shape[1], width):
            block = self._jacobian(slope, hidden, slice(begin, begin + width))
            gram.baddbmm_(block, block.mT)
        return gram

    def _for_each_output(self, shared: Tensor, fan_out: Tensor) -> Tensor:
        """Output o's Jacobian is a shared one, scaled by V[o]: one Gram matrix serves all."""
        size = self.first_size
        scale = fan_out.repeat_interleave(len(self.x), dim=2)  # [R, O, size]
        corner = shared[:, :size, :size] * (scale.mT @ scale)
        side = (scale.mT[..., None] * shared[:, :size, None, size:]).flatten(2)
        identity = torch.eye(self.outputs, dtype=shared.dtype, device=shared.device)
        last = torch.kron(identity[None], shared[:, size:, size:].contiguous())
        return torch.cat([torch.cat([corner, side], 2), torch.cat([side.mT, last], 2)], 1)
