"""Rolling empirical mode decomposition."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

from hybridtorch.core.filters import trailing_windows
from hybridtorch.decomposition.modes.pyemd import Recipe, all_of_modes
from hybridtorch.decomposition.modes.rolling import RollingModes
from hybridtorch.decomposition.modes.sifting import last_of_modes, last_of_modes_in_graph
from hybridtorch.errors import check_count


class EMD(RollingModes):
    """Splits a series into intrinsic modes and a trend, sifting the window that ends at each t.

    One sift subtracts the mean of the cubic splines through the maxima and through the minima
    (Huang et al. 1998). The windows are sifted together in torch, in float64.

    Args:
        window: how many trailing points are decomposed. `fit` shrinks it on a short series.
        modes: how many modes are taken out, the fastest first. The rest is the trend.
        sifts: how many times each mode is sifted.
    """

    def __init__(self, window: int = 128, modes: int = 4, sifts: int = 8) -> None:
        super().__init__(window, modes)
        self.sifts = sifts
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self.sifts = check_count("sifts", self.sifts)

    def forward(self, y: Tensor) -> Tensor:
        modes = self._sifted(y) if torch.jit.is_scripting() else self._by_fastest_route(y)
        return self._with_trend(y, modes.view(-1, y.shape[1], self.modes).to(y.dtype))

    def _by_fastest_route(self, y: Tensor) -> Tensor:
        """Return the modes. All routes give the same bits."""
        if torch.compiler.is_compiling():
            windows = trailing_windows(y.double(), self.fitted_window).flatten(0, 1)
            return last_of_modes_in_graph(windows, self.modes, self.sifts)
        if y.requires_grad and torch.is_grad_enabled():
            return self._sifted(y)
        return self._remembered(y)

    def _sifted(self, y: Tensor) -> Tensor:
        windows, length = trailing_windows(y.double(), self.fitted_window), y.shape[1]
        groups = torch.arange(y.numel(), device=y.device).split(self._block_size())
        return torch.cat([self._block(windows[rows // length, rows % length]) for rows in groups])

    def _block(self, windows: Tensor) -> Tensor:
        if not torch.jit.is_scripting() and windows.requires_grad:
            # Sifting again on the way back saves about a megabyte of graph a window.
            return checkpoint(last_of_modes, windows, self.modes, self.sifts, use_reentrant=False)
        return last_of_modes(windows, self.modes, self.sifts)

    def _block_size(self) -> int:
        return max(131072 // self.fitted_window, 1)

    def _recipe(self) -> Recipe:
        return Recipe("emd", self.modes, self.sifts)

    def _whole_modes(self, rows: np.ndarray) -> np.ndarray:
        return all_of_modes(rows, self._recipe())

    def _decompose(
        self, blocks: Iterable[np.ndarray], count: int, device: torch.device
    ) -> Iterable[np.ndarray]:
        return (self._block(torch.from_numpy(block).to(device)).cpu().numpy() for block in blocks)

    def extra_repr(self) -> str:
        return f"{super().extra_repr()}, sifts={self.sifts}"
