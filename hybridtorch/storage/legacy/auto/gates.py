"""Small networks that decide, from the state at an origin, how far to trust each candidate."""

import torch
from torch import Tensor

from hybridtorch.core.part import Unlisted
from hybridtorch.storage.legacy.stored import Stored


class Gates(Stored, Unlisted):
    """The mean of several networks  f[g] = a_g(x) + Σ_k b_gk(x) candidate[g, k].

    a and b come from one layer of ReLUs on the state x, or two if `deep`. b is piecewise linear in
    the group g.
    """

    def each(self, clipped: Tensor) -> Tensor:
        """Map rows [N, D] to the coefficients [restarts, N, O] of every network."""
        rows = clipped.expand(self.hidden_weight.shape[0], -1, -1)
        hidden = torch.baddbmm(self.hidden_bias, rows, self.hidden_weight).relu()
        if self.deep:
            hidden = (hidden @ self.middle_weight).relu()
        return torch.baddbmm(self.output_bias, hidden, self.output_weight)

    def forward(self, state: Tensor, candidates: Tensor, spread: Tensor) -> Tensor:
        """Map the state [N, D] and candidates [N, H, K] to [N, H], with `spread` [G, H]."""
        coefficients = self.each(self.clip(state)).mean(0)
        gates = coefficients[:, self.groups :].unflatten(1, [self.basis.shape[0], -1])
        weights = (self.basis @ spread).t() @ gates
        return coefficients[:, : self.groups] @ spread + (weights * candidates).sum(-1)
