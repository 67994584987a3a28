"""Rolling EMD against PyEMD, with the same window, modes and number of sifts."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import series
from benchmarks.bench import Bench
from benchmarks.findings import Finding, speed_up
from benchmarks.stopwatch import Stopwatch

_WINDOW, _MODES, _SIFTS = 128, 4, 8
_STRIDE = 40  # PyEMD gets every 40th window
_MARGIN = 16


def rolling(bench: Bench) -> Iterator[Finding]:
    """one window of 128 points of La Haute Borne, into 4 modes by 8 sifts"""
    y = series.filled(series.shipped())
    sample = sliding_window_view(y, _WINDOW)[::_STRIDE].copy()
    ours, theirs = bench.run(decompose, y), bench.run(_by_pyemd, sample)
    yield speed_up("PyEMD", ours.seconds / len(y), theirs.seconds / len(sample), 50)
    modes = bench.run(_whole_modes, sample).result
    for mode in range(_MODES):
        inner, newest = (
            np.corrcoef(modes[:, mode, part].ravel(), theirs.result[:, mode, part].ravel())[0, 1]
            for part in (slice(_MARGIN, -_MARGIN), slice(-1, None))
        )
        yield Finding(
            f"mode {mode + 1}, correlation over {len(sample)} windows: {inner:.3f} at {_MARGIN} or "
            f"more points from the ends, {newest:.2f} at the newest point"
        )


def decompose(watch: Stopwatch, y: np.ndarray) -> None:
    """Decompose the window at every point of a series [T], or of several [B, T]."""
    import hybridtorch as ht

    front_end = ht.decomposition.EMD(_WINDOW, _MODES, _SIFTS)
    front_end(ht.Span.of(np.random.default_rng(0).normal(size=300)).y)
    values = ht.Span.of(y).y
    with watch.lap():
        front_end(values)


def _whole_modes(watch: Stopwatch, windows: np.ndarray) -> np.ndarray:
    import torch

    from hybridtorch.decomposition.modes.sifting import sift

    return torch.stack(sift(torch.from_numpy(windows), _MODES, _SIFTS), 1).numpy()


def _by_pyemd(watch: Stopwatch, windows: np.ndarray) -> np.ndarray:
    import PyEMD

    def modes_of(window: np.ndarray) -> np.ndarray:
        sifter = PyEMD.EMD(FIXE=_SIFTS)
        sifter.emd(window, max_imf=_MODES)
        return np.pad(sifter.imfs, [(0, _MODES - len(sifter.imfs)), (0, 0)])

    modes_of(windows[0])
    with watch.lap():
        return np.stack([modes_of(window) for window in windows])
