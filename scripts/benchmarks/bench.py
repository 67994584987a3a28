"""Running one side of a comparison in a fresh process."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.peers import peers_python
from benchmarks.stopwatch import Measurement

THREAD_VARIABLES = ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"]


@dataclass(frozen=True)
class Bench:
    """The settings that both sides share. A side takes a `Stopwatch`, then plain values."""

    threads: int
    data: Path | None

    def run(self, side: Callable[..., Any], *arguments: Any) -> Measurement:
        """Run a side in this environment."""
        return self._run(Path(sys.executable), side, arguments)

    def run_peer(self, side: Callable[..., Any], *arguments: Any) -> Measurement:
        """Run a side in the peers' environment."""
        return self._run(peers_python(), side, arguments)

    def _run(self, python: Path, side: Callable[..., Any], arguments: tuple) -> Measurement:
        environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(self.threads))
        environment |= {"PYTHONPATH": str(Path(__file__).parents[1]), "CUDA_VISIBLE_DEVICES": ""}
        with tempfile.TemporaryDirectory() as folder:
            parcel = Path(folder) / "parcel"
            parcel.write_bytes(pickle.dumps((side, arguments, self.threads)))
            done = subprocess.run(
                [python, "-m", "benchmarks.worker", parcel],
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
            )
            if done.returncode:
                name = f"{side.__module__}.{side.__name__}"
                raise SystemExit(f"{name} ended with status {done.returncode}:\n{done.stderr}")
            return pickle.loads(parcel.read_bytes())
