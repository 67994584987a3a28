"""The à trous wavelet transform."""

import torch
from torch import Tensor

from hybridtorch.core.filters import delay
from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd
from hybridtorch.errors import ConfigError, check_count

_MOST_LEVELS = 24
_B3_SPLINE = {-2: 1 / 16, -1: 4 / 16, 0: 6 / 16, 1: 4 / 16, 2: 1 / 16}


class Wavelet(FrontEnd):
    """Splits a series into details at doubling scales and a trend, by the Haar à trous transform.

        c[0] = y,  c[j + 1][t] = (c[j][t] + c[j][t - 2^j]) / 2,  detail[j + 1] = c[j] - c[j + 1]

    The trend is the last c, the mean of 2^levels values (Renaud, Starck and Murtagh 2003).

    Args:
        levels: the number of details.
    """

    def __init__(self, levels: int = 3) -> None:
        super().__init__()
        self.levels = levels
        self._reset()

    def _reset(self) -> None:
        self.levels = check_count("levels", self.levels)
        if self.levels > _MOST_LEVELS:
            raise ConfigError(
                f"levels={self.levels} needs 2^{self.levels} points of history. Use at most "
                f"{_MOST_LEVELS} levels; 3 to 6 are usual."
            )
        self.names = [f"detail{level + 1}" for level in range(self.levels)] + ["trend"]
        self.warmup = 2**self.levels - 1

    def fit(self, span: Span) -> None:
        self._reset()
        span.require(1, self.warmup)

    def forward(self, y: Tensor) -> Tensor:
        components: list[Tensor] = []
        for level in range(self.levels):
            smooth = (y + delay(y, 1 << level, True)) / 2
            components.append(y - smooth)
            y = smooth
        components.append(y)
        return torch.stack(components, -1)

    def whole_series(self, y: Tensor) -> Tensor:
        """Return the two-sided transform with the B3-spline kernel, mirrored at the ends."""
        time = torch.arange(y.shape[1], device=y.device)
        period = max(2 * y.shape[1] - 2, 1)
        components = []
        for level in range(self.levels):
            detail = torch.zeros_like(y)
            for offset, weight in _B3_SPLINE.items():
                source = (time + (offset << level)) % period
                detail = detail + weight * (y - y[:, torch.minimum(source, period - source)])
            components.append(detail)
            y = y - detail
        return torch.stack([*components, y], -1)

    def memory(self) -> int:
        return self.warmup + 1

    def extra_repr(self) -> str:
        return f"levels={self.levels}"
