"""Several small networks in one batch, shared by a fleet."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.random import uniform
from hybridtorch.core.sizes import check_size
from hybridtorch.errors import FitError, check_count
from hybridtorch.layers.quantile_head import QuantileHead


class NetworkEnsemble(nn.Module):
    """M networks with two hidden layers, whose outputs are a forecast and its quantiles.

    h = relu((W + U_site V) [origin, target] + b),   outputs = head(W₃ relu(W₂ h + b₂) + b₃)

    `origin` holds what all leads of a forecast share, and `target` what is each one's own. Series
    that are fitted together share everything but U, which starts at zero. So a site with little
    history stays near the fleet's network, and one with none gets that network.

    Args:
        hidden: units in each layer.
        members: how many networks are averaged. Each is validated on times that it does not learn.
        rank: the columns of U.
        gated: add a linear function of the inputs, whose coefficients the second layer sets. So a
            network can decide at each origin how far to trust each of several simple forecasts.

    Reference:
        Lakshminarayanan, Pritzel & Blundell (2017), Simple and scalable predictive uncertainty
        estimation using deep ensembles. Hu et al. (2022), LoRA.
    """

    def __init__(
        self, hidden: int = 64, members: int = 4, rank: int = 32, gated: bool = False
    ) -> None:
        super().__init__()
        self.hidden, self.members = check_count("hidden", hidden), check_count("members", members)
        self.rank, self.gated = check_count("rank", rank), gated

    def build(self, origin: int, target: int, sites: int, head: QuantileHead, like: Tensor) -> None:
        """Start afresh, for so many columns of either kind and so many sites."""
        hidden, members, inputs = self.hidden, self.members, origin + target
        check_size(
            members * hidden * (4 * (hidden + inputs) + 8192), like, hidden=hidden, members=members
        )

        def drawn(rows: int, columns: int, fan_in: int) -> nn.Parameter:
            return nn.Parameter((uniform(members, rows, columns) / max(fan_in, 1) ** 0.5).to(like))

        self.first, self.first_bias = drawn(inputs, hidden, inputs), drawn(1, hidden, 4)
        self.second, self.second_bias = drawn(hidden, hidden, hidden), drawn(1, hidden, hidden)
        self.last = nn.Parameter(like.new_zeros(members, hidden, head.width))
        self.last_bias = nn.Parameter(like.new_zeros(members, 1, head.width))
        self.gates = nn.Parameter(like.new_zeros(members, inputs * self.gated, hidden))
        rank, sites = (self.rank, sites) if sites > 1 else (0, 0)
        self.own = nn.Parameter(like.new_zeros(members, sites, inputs + 1, rank))
        self.own_mixing, self.head = drawn(rank, hidden, rank), head

    def add_sites(self, sites: int) -> None:
        """Make room for sites that have joined, which start from the fleet's network."""
        if 0 < self.own.shape[1] < sites:
            room = [0, 0, 0, 0, 0, sites - self.own.shape[1]]
            self.own = nn.Parameter(functional.pad(self.own.detach(), room))

    def member_weights(self) -> list[Tensor]:
        """Return the weights whose first dimension counts the members."""
        return list(self.parameters())

    def each(self, origin: Tensor, target: Tensor, site: Tensor) -> Tensor:
        """Return every member's outputs [M, G, N, K, 1 + Q].

        Args:
            origin: [M or 1, G, N, D], for N origins of each of G series.
            target: [M or 1, G, N, K, D'], for K leads from each of those.
            site: [M or 1, G], the place of each series, or -1 for one without weights of its own.
        """
        shape, split = list(target.shape[1:4]), origin.shape[3]
        rows, cells = origin.flatten(1, 2), target.flatten(1, 3)
        total = _product(rows, cells, self.first, shape[2]) + self.first_bias
        if self.own.shape[1] > 0:
            members = torch.arange(self.members, device=site.device)[:, None]
            own = self.own[members, site.clamp(min=0)] * (site >= 0)[..., None, None]
            of_origin = origin @ own[:, :, :split] + own[:, :, -1:]
            of_target = (target.flatten(2, 3) @ own[:, :, split:-1]).unflatten(2, shape[1:])
            total = total + (of_target + of_origin[:, :, :, None]).flatten(1, 3) @ self.own_mixing
        hidden = torch.baddbmm(self.second_bias, total.relu(), self.second).relu()
        outputs = self.head(torch.baddbmm(self.last_bias, hidden, self.last))
        if self.gated:
            gated = hidden * _product(rows, cells, self.gates, shape[2])
            outputs = outputs + gated.sum(-1, keepdim=True) / (2 * self.gates.shape[1] ** 0.5)
        return outputs.unflatten(1, shape)

    def forward(self, origin: Tensor, target: Tensor, site: Tensor) -> Tensor:
        """Like `each` without the first dimension, and return the members' mean."""
        if hasattr(self, "first"):  # TorchScript also compiles a network that was never built
            return self.each(origin[None], target[None], site[None]).mean(0)
        raise FitError("A NetworkEnsemble is built by the fit of the Direct model that holds it.")

    def extra_repr(self) -> str:
        text = f"{self.members} networks with 2 layers of {self.hidden} units"
        if hasattr(self, "own") and self.own.shape[1]:
            text += f", shared by {self.own.shape[1]} sites"
        return text


def _product(rows: Tensor, cells: Tensor, weight: Tensor, leads: int) -> Tensor:
    """Return [origin, target] @ weight, without repeating each origin's columns for its leads."""
    split = rows.shape[2]
    own = (cells @ weight[:, split:]).unflatten(1, [-1, leads])
    return (own + (rows @ weight[:, :split])[:, :, None]).flatten(1, 2)
