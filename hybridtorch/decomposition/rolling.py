"""What the mode decompositions share: a trailing window and a fixed number of modes."""

from abc import abstractmethod

import numpy as np
import torch
from torch import Tensor

from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd, usable_length
from hybridtorch.errors import check_count

_SHORTEST_WINDOW = 8


class RollingModes(FrontEnd):
    """Decomposes the window that ends at each t, and keeps the newest value of each mode.

    The trend is what the modes leave. A mode that a window does not have is zero.

    Attributes:
        fitted_window: the window in use: at most a third of the training series, and at least 8.
    """

    def __init__(self, window: int, modes: int) -> None:
        super().__init__()
        self.window, self.modes = window, modes

    def _reset(self) -> None:
        self.window = check_count("window", self.window, _SHORTEST_WINDOW)
        self.modes = check_count("modes", self.modes)
        self.names = [f"imf{mode + 1}" for mode in range(self.modes)] + ["trend"]
        self.fitted_window, self.warmup = self.window, self.window - 1

    def fit(self, span: Span) -> None:
        self._reset()
        self.fitted_window = min(self.window, max(usable_length(span) // 3, _SHORTEST_WINDOW))
        self.warmup = self.fitted_window - 1
        span.require(1, self.warmup)

    def _with_trend(self, y: Tensor, modes: Tensor) -> Tensor:
        trend = y
        for mode in modes.unbind(-1):
            trend = trend - mode
        return torch.cat([modes, trend[..., None]], -1)

    @abstractmethod
    def _modes_of(self, series: np.ndarray) -> np.ndarray:
        """Return PyEMD's modes [modes, T] of one whole series."""

    def whole_series(self, y: Tensor) -> Tensor:
        """Return PyEMD's decomposition of the whole series, with the same number of modes."""
        modes = np.stack([self._modes_of(row).T for row in y.detach().cpu().double().numpy()])
        return self._with_trend(y, y.new_tensor(modes))

    def memory(self) -> int:
        return self.fitted_window

    def extra_repr(self) -> str:
        shrunk = f" (of {self.window} asked for)" if self.fitted_window < self.window else ""
        return f"window={self.fitted_window}{shrunk}, modes={self.modes}"
