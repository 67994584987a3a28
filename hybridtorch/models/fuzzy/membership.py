"""Gaussian fuzzy sets as a layer."""

import torch
from torch import Tensor, nn

from hybridtorch.core.part import Part
from hybridtorch.core.sizes import check_size
from hybridtorch.errors import check_count


class GaussianMembership(Part):
    """Replaces each input by its memberships of `sets` fuzzy sets: [..., D] to [..., D * sets].

    μ_i(x) = exp(-(x - m_i)² / (2 σ_i²))

    `fit` cuts each input's range into equal partitions, with m_i at their midpoints and σ_i half
    their width. A value outside the range counts as the nearest end of it.

    Args:
        sets: fuzzy sets per input.
        learnable: let gradient descent move the centres and widths, which happens under
            `optimizer="adam"` and in fine-tuning. Levenberg-Marquardt trains the network behind
            the layer and leaves the sets where `fit` put them; the layer then prints as
            "learnable, not trained".

    Reference:
        Bai, Tang, Fan, Ma & Yang (2020), Fuzzy first-order transition-rules-trained hybrid
        forecasting system for short-term wind speed forecasts.

    Example:
        >>> layer = GaussianMembership(sets=2)
        >>> layer.fit(torch.tensor([[0.0], [4.0]]))
        >>> layer(torch.tensor([1.0]))
        tensor([1.0000, 0.1353])
    """

    def __init__(self, sets: int = 5, learnable: bool = False) -> None:
        super().__init__()
        self.sets, self.learnable = check_count("sets", sets), learnable

    def fit(self, x: Tensor) -> None:
        """Spread the sets evenly over the range of each column of the rows [N, D]."""
        self.sets = check_count("sets", self.sets)
        check_size(3 * x.numel() * self.sets, x, sets=self.sets)
        low, high = x.detach().aminmax(dim=0)
        self.low, self.high = nn.Buffer(low[:, None]), nn.Buffer(high[:, None])
        # Both are relative to the even grid, so weight decay pulls the sets back towards it.
        self.shift = nn.Parameter(x.new_zeros(x.shape[1], self.sets), bool(self.learnable))
        self.log_stretch = nn.Parameter(x.new_zeros(x.shape[1], self.sets), bool(self.learnable))

    def _partition_width(self) -> Tensor:
        return torch.where(self.high > self.low, self.high - self.low, 1.0) / self.sets

    def centres(self) -> Tensor:
        """Return m [D, sets]."""
        index = torch.arange(self.sets, dtype=self.low.dtype, device=self.low.device)
        return self.low + self._partition_width() * (index + 0.5 + self.shift)

    def widths(self) -> Tensor:
        """Return σ [D, sets]."""
        return self._partition_width() / 2 * self.log_stretch.exp()

    def forward(self, x: Tensor) -> Tensor:
        distance = (x[..., None].clamp(self.low, self.high) - self.centres()) / self.widths()
        # The floor keeps later products clear of subnormal numbers, which are very slow.
        return (-0.5 * distance.square()).clamp(min=-30.0).exp().flatten(-2)

    def extra_repr(self) -> str:
        if not self.learnable:
            return f"sets={self.sets}, fixed"
        unmoved = hasattr(self, "shift") and not self.shift.any()
        return f"sets={self.sets}, learnable" + ", not trained" * unmoved
