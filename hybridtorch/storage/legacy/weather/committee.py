"""Small networks that train side by side, each without its own share of the data."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.storage.legacy.stored import Stored

# The function, since the class costs more than the update itself, and imports torch's compiler.


class _Dense(Stored, Unlisted):
    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)


class Committee(Stored, Unlisted):
    """M networks in one batch. Time is cut into blocks, and member m never sees every M-th.

    So their mean is an ensemble, and each training row also has a forecast from a network that did
    not learn from it, at no further cost. Later stages are fitted on those honest forecasts.
    """

    def each(self, x: Tensor) -> Tensor:
        """Map the inputs of each member [M, N, D] to its outputs [M, N, O]."""
        for layer in self.hidden:
            x = functional.silu(layer(x))
        return self.last(x)

    def forward(self, x: Tensor) -> Tensor:
        """Map x [..., D] to the members' mean [..., O]."""
        rows = x.flatten(0, -2).expand(self.members, -1, -1)
        return self.each(rows).mean(0).unflatten(0, x.shape[:-1])
