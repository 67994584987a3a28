"""Rolling variational mode decomposition."""

import math
from collections.abc import Hashable, Iterable

import numpy as np
import torch
from torch import Tensor

from hybridtorch.core.filters import trailing_windows
from hybridtorch.core.rows import row_blocks
from hybridtorch.decomposition.modes.rolling import RollingModes
from hybridtorch.errors import check_count, check_positive


class VMD(RollingModes):
    """Splits the window that ends at each t into narrow bands whose centres adapt to it.

    Each iteration passes what the other modes leave of the spectrum f through a Wiener filter, and
    moves the mode's centre ω_k to the centre of gravity of its power:

        u_k(ω) = (f(ω) - Σ_{i ≠ k} u_i(ω)) / (1 + α (ω - ω_k)²)

    One more mode stays centred at zero. With the window's mean it is the trend. What no mode takes
    is the residual. All windows are solved together in torch, in float64.

    Args:
        window: how many trailing points are decomposed. `fit` shrinks it on a short series.
        modes: how many oscillating modes there are. Their centres start evenly spaced.
        alpha: α. A larger one makes the bands narrower.
        iterations: how many are run, whether or not the centres have settled.

    Reference:
        Dragomiretskiy & Zosso (2014), Variational mode decomposition.
    """

    def __init__(
        self, window: int = 64, modes: int = 3, alpha: float = 2000.0, iterations: int = 30
    ) -> None:
        super().__init__(window, modes)
        self.alpha, self.iterations = alpha, iterations
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self.names = ["residual", *self.names]
        self.alpha = check_positive("alpha", self.alpha)
        self.iterations = check_count("iterations", self.iterations)

    def forward(self, y: Tensor) -> Tensor:
        if not torch.jit.is_scripting():  # noqa: SIM102 - compiled away only on its own
            if not (torch.compiler.is_compiling() or y.requires_grad):
                return self._with_trend(y, self._remembered(y))
        windows = trailing_windows(y.double(), self.fitted_window).flatten(0, 1)
        newest = [self._newest(block) for block in row_blocks(windows, self._block_size())]
        return self._with_trend(y, torch.cat(newest).view(-1, y.shape[1], self.modes + 1).to(y))

    def _newest(self, windows: Tensor) -> Tensor:
        """Map windows [N, W] to the newest values [N, 1 + modes] of the residual and the modes."""
        # VMD mirrors the window at both ends, which makes its spectrum a cosine transform.
        size = windows.shape[1]
        index = torch.arange(size, dtype=windows.dtype, device=windows.device)
        cosines = ((index[:, None] + 0.5) * index[1:] * (math.pi / size)).cos()
        spectra = self._spectra((windows - windows[:, -1:]) @ cosines)
        return (spectra * cosines[-1]).sum(-1) * (2 / size)

    def _spectra(self, spectrum: Tensor) -> Tensor:
        """Split cosine coefficients [N, W - 1], without the mean's, into [N, 1 + modes, W - 1]."""
        count = spectrum.shape[1]
        frequency = torch.arange(1, count + 1, dtype=spectrum.dtype, device=spectrum.device)
        frequency = frequency / (2 * count + 2)
        unit = spectrum.detach().abs().amax(1, keepdim=True).clamp(min=1e-30)
        rest = spectrum / unit
        modes = [torch.zeros_like(rest) for _ in range(self.modes + 1)]
        centres = [torch.zeros_like(unit) + 0.5 * k / len(modes) for k in range(len(modes))]
        for _ in range(self.iterations):
            for k in range(len(modes)):
                offered = rest + modes[k]
                modes[k] = offered / (1 + self.alpha * (frequency - centres[k]).square())
                rest = offered - modes[k]
                if k > 0:
                    power = modes[k].square()
                    total = power.sum(1, keepdim=True).clamp(min=1e-30)
                    centres[k] = (power * frequency).sum(1, keepdim=True) / total
        return torch.cat([torch.stack(modes[1:], 1), rest[:, None]], 1).flip(1) * unit[..., None]

    def _whole_modes(self, rows: np.ndarray) -> np.ndarray:
        from scipy import fft

        spectra = self._spectra(torch.from_numpy(fft.dct(rows - rows[:, -1:])[:, 1:])).numpy()
        return fft.idct(np.pad(spectra, [(0, 0), (0, 0), (1, 0)])).transpose(0, 2, 1)

    def _recipe(self) -> Hashable:
        return "vmd", self.modes, self.alpha, self.iterations

    def _block_size(self) -> int:
        return max(32768 // self.fitted_window, 1)

    def _decompose(
        self, blocks: Iterable[np.ndarray], count: int, device: torch.device
    ) -> Iterable[np.ndarray]:
        return (self._newest(torch.from_numpy(block).to(device)).cpu().numpy() for block in blocks)

    def extra_repr(self) -> str:
        return f"{super().extra_repr()}, α={self.alpha:g}, iterations={self.iterations}"
