"""The noise-assisted mode decompositions, by PyEMD."""

from numbers import Real

import numpy as np
from joblib import Parallel, delayed
from torch import Tensor

from hybridtorch.core.filters import trailing_windows
from hybridtorch.core.progress import track
from hybridtorch.decomposition.cache import Cache, fingerprint
from hybridtorch.decomposition.pyemd import Recipe, decompose, last_of_modes
from hybridtorch.decomposition.rolling import RollingModes
from hybridtorch.errors import ConfigError, check_count

_WINDOWS_A_TASK = 16
_TRIALS_WORTH_WORKERS = 2000  # fewer take less time than starting the processes
_rows: Cache[np.ndarray] = Cache(2**18)


class _Ensemble(RollingModes):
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
            f"{self._method().upper()} is computed by PyEMD, outside torch, so it cannot be "
            "exported. Use decomposition=emd, which can, or save the model and load it in Python."
        )
        self._reset()

    def _method(self) -> str:
        raise NotImplementedError

    def _reset(self) -> None:
        super()._reset()
        self.trials = check_count("trials", self.trials)
        self.seed = check_count("seed", self.seed, 0)
        if self.workers is not None:
            self.workers = check_count("workers", self.workers)
        if not (isinstance(self.noise, Real) and 0 < self.noise < np.inf):
            raise ConfigError(f"noise must be a positive number, such as 0.2, not {self.noise!r}.")
        self.noise = float(self.noise)

    def _recipe(self) -> Recipe:
        return Recipe(self._method(), self.modes, 0, self.trials, self.noise, self.seed % 2**32)

    def _modes_of(self, series: np.ndarray) -> np.ndarray:
        return decompose(series, self._recipe())

    def forward(self, y: Tensor) -> Tensor:
        batch = trailing_windows(y.detach().cpu().double(), self.fitted_window).numpy()
        windows = [window for series in batch for window in series]
        settings = repr(self._recipe())
        keys = [fingerprint(window, settings) for window in windows]
        rows = {key: row for key in keys if (row := _rows.get(key)) is not None}
        new = {key: window for key, window in zip(keys, windows, strict=True) if key not in rows}
        for key, row in zip(new, self._decompose(list(new.values())), strict=True):
            rows[key] = row
            _rows.put(key, row)
        modes = y.new_tensor(np.stack([rows[key] for key in keys]))
        return self._with_trend(y, modes.view(*y.shape, self.modes))

    def _decompose(self, windows: list[np.ndarray]) -> list[np.ndarray]:
        starts = range(0, len(windows), _WINDOWS_A_TASK)
        workers = self.workers or (-1 if len(windows) * self.trials > _TRIALS_WORTH_WORKERS else 1)
        results = Parallel(workers, return_as="generator")(
            delayed(last_of_modes)(np.stack(windows[i : i + _WINDOWS_A_TASK]), self._recipe())
            for i in starts
        )
        return [row for rows in track(results, type(self).__name__, len(starts)) for row in rows]

    def extra_repr(self) -> str:
        return f"{super().extra_repr()}, trials={self.trials}, noise={self.noise:g}"


class EEMD(_Ensemble):
    """Rolling ensemble EMD."""

    def _method(self) -> str:
        return "eemd"


class CEEMDAN(_Ensemble):
    """Rolling CEEMDAN."""

    def _method(self) -> str:
        return "ceemdan"
