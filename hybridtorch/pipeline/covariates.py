"""Raw covariate columns as model inputs."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import fill_forward


class Covariates(nn.Module):
    """Fills gaps from the past, and turns each direction in degrees into its sine and cosine.

    Before a column's first value, its training mean stands in.
    """

    hidden_from_tree = True

    def __init__(self, circular: Sequence[bool]) -> None:
        super().__init__()
        marks = torch.tensor(list(circular), dtype=torch.bool, device="cpu")
        self.plain = nn.Buffer((~marks).nonzero()[:, 0])
        self.circular = nn.Buffer(marks.nonzero()[:, 0])
        self.mean: Tensor = nn.Buffer(torch.zeros(0, device="cpu"))

    def fit(self, x: Tensor) -> None:
        """Take the means from x [B, T, C]."""
        self.to(x.device)
        self.mean = self._expand(x).nanmean((0, 1))

    def named(self, names: Sequence[str]) -> tuple[str, ...]:
        """Return the names of the columns that the raw ones become."""
        turning = [f"{part} {names[at]}" for part in ("sin", "cos") for at in self.circular]
        return (*(names[at] for at in self.plain), *turning)

    def _expand(self, x: Tensor) -> Tensor:
        angle = x.index_select(2, self.circular).deg2rad()
        return torch.cat([x.index_select(2, self.plain), angle.sin(), angle.cos()], -1)

    def forward(self, x: Tensor) -> Tensor:
        if x.shape[2] == 0:
            return x
        x = self._expand(fill_forward(x))
        return torch.where(x.isfinite(), x, self.mean)
