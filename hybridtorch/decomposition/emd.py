"""Rolling empirical mode decomposition."""

import numpy as np
import torch
from torch import Tensor

from hybridtorch.core.filters import trailing_windows
from hybridtorch.decomposition.pyemd import Recipe, decompose
from hybridtorch.decomposition.rolling import RollingModes
from hybridtorch.decomposition.sifting import last_of_modes
from hybridtorch.errors import check_count


class EMD(RollingModes):
    """Splits a series into intrinsic modes and a trend, sifting the window that ends at each t.

    One sift subtracts the mean of the cubic splines through the maxima and through the minima
    (Huang et al. 1998). All windows are sifted together in torch, in float64.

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
        windows = trailing_windows(y.double(), self.fitted_window)
        if torch.compiler.is_compiling():
            blocks = [windows.flatten(0, 1)]
        else:
            blocks = windows.flatten(0, 1).split(max(65536 // self.fitted_window, 1))
        modes = torch.cat([last_of_modes(block, self.modes, self.sifts) for block in blocks])
        return self._with_trend(y, modes.view(-1, y.shape[1], self.modes).to(y.dtype))

    def _modes_of(self, series: np.ndarray) -> np.ndarray:
        return decompose(series, Recipe("emd", self.modes, self.sifts))

    def extra_repr(self) -> str:
        return f"{super().extra_repr()}, sifts={self.sifts}"
