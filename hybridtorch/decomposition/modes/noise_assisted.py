"""The noise-assisted mode decompositions, by PyEMD."""

from collections.abc import Iterable

import numpy as np
import torch
from joblib import Parallel, cpu_count, delayed
from torch import Tensor

from hybridtorch.core.sizes import check_size
from hybridtorch.core.span import Span
from hybridtorch.decomposition.modes.pyemd import Recipe, all_of_modes, last_of_modes
from hybridtorch.decomposition.modes.rolling import RollingModes
from hybridtorch.errors import check_count, check_positive

_WINDOWS_A_TASK = 16
_MOST_WORKERS = 8  # each one loads torch
_TRIALS_WORTH_WORKERS = 3000  # fewer take less time than starting the processes


class _Ensemble(RollingModes):
    _method: str

    def __init__(
        self,
        window: int = 64,
        modes: int = 3,
        trials: int = 10,
        noise: float = 0.2,
        seed: int = 0,
        workers: int | None = None,
    ) -> None:
        super().__init__(window, modes)
        self.trials, self.noise, self.seed, self.workers = trials, noise, seed, workers
        self.export_obstacle = (
            f"{self._method.upper()} is computed by PyEMD, outside torch, so it cannot be "
            "exported. Use decomposition=emd, which can, or save the model and load it in Python."
        )
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self.trials = check_count("trials", self.trials)
        self.seed = check_count("seed", self.seed, 0)
        if self.workers is not None:
            self.workers = check_count("workers", self.workers)
        self.noise = check_positive("noise", self.noise)

    def fit(self, span: Span) -> None:
        super().fit(span)
        check_size(self.trials * (self.modes + 2) * self.fitted_window, span.y, trials=self.trials)

    def forward(self, y: Tensor) -> Tensor:
        return self._with_trend(y, self._remembered(y))

    def _recipe(self) -> Recipe:
        return Recipe(self._method, self.modes, 0, self.trials, self.noise, self.seed % 2**32)

    def _block_size(self) -> int:
        return _WINDOWS_A_TASK

    def _whole_modes(self, rows: np.ndarray) -> np.ndarray:
        return all_of_modes(rows, self._recipe())

    def _decompose(
        self, blocks: Iterable[np.ndarray], count: int, device: torch.device
    ) -> Iterable[np.ndarray]:
        worthwhile = count * self.trials > _TRIALS_WORTH_WORKERS
        workers = self.workers or (min(cpu_count(), _MOST_WORKERS) if worthwhile else 1)
        tasks = (delayed(last_of_modes)(block, self._recipe()) for block in blocks)
        return Parallel(workers if count > _WINDOWS_A_TASK else 1, return_as="generator")(tasks)

    def extra_repr(self) -> str:
        return f"{super().extra_repr()}, trials={self.trials}, noise={self.noise:g}"


class EEMD(_Ensemble):
    """Splits each trailing window into the mean modes of noisy copies of it (Wu and Huang 2009).

    PyEMD does the work, so there is no gradient through the modes, and no export.

    Args:
        window: how many trailing points are decomposed. `fit` shrinks it on a short series.
        modes: how many modes are taken out, the fastest first. The rest is the trend.
        trials: the number of noisy copies. The time grows in proportion.
        noise: the noise's standard deviation, as a share of the window's.
        seed: fixes the noise, which is the same for every window.
        workers: the number of processes. By default one a core, up to 8, for a long series.
    """

    _method = "eemd"


class CEEMDAN(_Ensemble):
    """Like `EEMD`, with the same arguments, but adds noise anew for each mode (Torres et al. 2011).

    `noise` is a share of the standard deviation of what the earlier modes have left.
    """

    _method = "ceemdan"
