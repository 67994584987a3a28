"""Rolling EMD against PyEMD, window by window, on La Haute Borne: speed and agreement.

    python scripts/benchmark_emd.py [--scale]

Both sides run on one thread, with the same window, modes and number of sifts.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import PyEMD
import torch

from hybridtorch.core.span import Span
from hybridtorch.data import datasets
from hybridtorch.decomposition import EMD
from hybridtorch.decomposition.sifting import sift

Result = TypeVar("Result")
WINDOW, MODES, SIFTS = 128, 4, 8
STRIDE = 40  # PyEMD gets every 40th window
MARGIN = 16


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def by_pyemd(window: np.ndarray) -> np.ndarray:
    sifter = PyEMD.EMD(FIXE=SIFTS)
    sifter.emd(window, max_imf=MODES)
    return np.pad(sifter.imfs, [(0, MODES - len(sifter.imfs)), (0, 0)])


def print_agreement(ours: np.ndarray, theirs: np.ndarray) -> None:
    print(f"Correlation with PyEMD over {len(ours)} windows")
    print(f"mode  {MARGIN} or more points from the ends  newest point")
    for mode in range(MODES):
        inner, newest = (
            np.corrcoef(ours[:, mode, part].ravel(), theirs[:, mode, part].ravel())[0, 1]
            for part in (slice(MARGIN, -MARGIN), slice(-1, None))
        )
        print(f"{mode + 1:4}  {inner:31.4f}  {newest:12.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", action="store_true", help="also time ten times the points")
    arguments = parser.parse_args()
    torch.set_num_threads(1)

    y = Span.of(datasets.load("la_haute_borne")["y"].to_numpy()).y
    front_end = EMD(WINDOW, MODES, SIFTS)
    _, seconds = timed(lambda: front_end(y))
    sample = y[0].unfold(0, WINDOW, STRIDE)
    theirs, their_seconds = timed(lambda: np.stack([by_pyemd(row) for row in sample.numpy()]))
    each, their_each = seconds / y.numel(), their_seconds / len(sample)
    print(f"hybridtorch {1e3 * each:.3f} ms a window, PyEMD {1e3 * their_each:.1f} ms")
    print(f"ratio {their_each / each:.0f}x")
    print_agreement(torch.stack(sift(sample, MODES, SIFTS), 1).numpy(), theirs)

    if arguments.scale:
        # Each copy has its own level, so that no window is found in the cache.
        long = torch.cat([y + copy for copy in range(1, 11)], 1)
        _, long_seconds = timed(lambda: front_end(long))
        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
        print(f"{long.numel()} points: {long_seconds / seconds:.1f}x the time, {peak:.2f} GB")


if __name__ == "__main__":
    main()
