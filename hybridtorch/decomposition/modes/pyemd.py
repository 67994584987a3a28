"""PyEMD's decompositions with a fixed number of modes, whatever the series and its units."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

_LONGEST_SHARED = 1024


class Recipe(NamedTuple):
    """All that a decomposition depends on besides the values. No `sifts` means PyEMD's own stop."""

    method: str
    modes: int
    sifts: int = 0
    trials: int = 0
    noise: float = 0.0
    seed: int = 0


def decompose(series: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Return the modes [modes, T] of a series, without its trend. Those it lacks are zero."""
    modes = np.zeros((recipe.modes, len(series)))
    spread = series.std()
    if len(series) < 5 or spread <= 1e-14 * np.abs(series).max():
        return modes
    # PyEMD's thresholds are absolute, so it gets a standardised series.
    with np.errstate(divide="ignore", invalid="ignore"):
        found = _METHODS[recipe.method]((series - series.mean()) / spread, recipe)
    modes[: len(found)] = found * spread
    return modes


def all_of_modes(rows: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Map series [B, T] to their modes [B, T, modes]."""
    return np.stack([decompose(row, recipe).T for row in rows])


def last_of_modes(windows: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Map windows [N, W] to the newest value of each of their modes, [N, modes]."""
    return np.stack([decompose(window, recipe)[:, -1] for window in windows])


def _sifter(recipe: Recipe) -> Any:
    from PyEMD import EMD

    return EMD(FIXE=recipe.sifts)


def _emd(series: np.ndarray, recipe: Recipe) -> np.ndarray:
    sifter = _sifter(recipe)
    sifter.emd(series, max_imf=recipe.modes)
    return sifter.imfs


def _eemd(series: np.ndarray, recipe: Recipe) -> np.ndarray:
    from PyEMD import EEMD

    width = recipe.noise / np.ptp(series)  # PyEMD scales the noise by the range
    ensemble = EEMD(recipe.trials, width, _sifter(recipe), parallel=False, separate_trends=True)
    ensemble.noise_seed(recipe.seed)
    ensemble.eemd(series, max_imf=recipe.modes)
    # PyEMD averages a mode over the trials that have it. In the others it is zero, and counts.
    *modes, _ = ensemble.all_imfs.values()
    return np.reshape([mode.sum(0) / recipe.trials for mode in modes], (-1, len(series)))


@lru_cache(maxsize=256)
def _noise_modes(noise: bytes, recipe: Recipe) -> np.ndarray:
    # The modes past those in use are never read.
    return _sifter(recipe).emd(np.frombuffer(noise).copy(), max_imf=recipe.modes)


class _SharedNoise:
    """An EMD for CEEMDAN that decomposes the noise once, since every window gets the same."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.sifter = recipe, _sifter(recipe)

    def emd(self, series: np.ndarray, time: np.ndarray | None, max_imf: int) -> np.ndarray:
        if max_imf < 0 and len(series) <= _LONGEST_SHARED:  # only the noise has no limit
            return _noise_modes(series.tobytes(), self.recipe)
        return self.sifter.emd(series, time, max_imf)


def _ceemdan(series: np.ndarray, recipe: Recipe) -> np.ndarray:
    from PyEMD import CEEMDAN

    ensemble = CEEMDAN(recipe.trials, recipe.noise, _SharedNoise(recipe), parallel=False)
    ensemble.noise_seed(recipe.seed)
    return ensemble.ceemdan(series, max_imf=recipe.modes)[:-1]


_METHODS = {"emd": _emd, "eemd": _eemd, "ceemdan": _ceemdan}
