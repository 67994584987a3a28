"""The commands, from start to exit, against the time that importing lightning and pandas takes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.bench import THREAD_VARIABLES, Bench
from benchmarks.findings import Finding, duration
from benchmarks.stopwatch import Stopwatch

_HYBRIDTORCH = ["-m", "hybridtorch"]
_REPEATS = 3


def commands(bench: Bench) -> Iterator[Finding]:
    """train with its defaults, predict from that model, and two train runs at once"""
    # With --threads above 1, the commands choose their own threads, as they do for a user.
    environment = {k: v for k, v in os.environ.items() if k not in THREAD_VARIABLES}
    environment |= dict.fromkeys(THREAD_VARIABLES if bench.threads == 1 else [], "1")
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*lines: list[str], repeats: int = 1) -> float:
            watch = Stopwatch(bench.threads)
            for _ in range(repeats):
                with watch.lap():
                    options = {"cwd": folder, "env": environment, "stdout": subprocess.DEVNULL}
                    started = [subprocess.Popen([sys.executable, *x], **options) for x in lines]
                    statuses = [each.wait() for each in started]
                if any(statuses):
                    raise SystemExit(f"{' '.join(lines[0])} ended with status {max(statuses)}.")
            return sorted(watch.laps)[repeats // 2]

        floor = seconds(["-c", "import lightning, pandas"], repeats=_REPEATS)
        yield Finding(f"the floor, import lightning and pandas: {duration(floor)}")
        train = seconds([*_HYBRIDTORCH, "train", "out=run"])
        yield _over("train", train, "the floor", floor, 4)
        predict = seconds([*_HYBRIDTORCH, "predict", "model_file=run"], repeats=_REPEATS)
        yield _over("predict", predict, "the floor", floor, 1.3)
        if bench.threads == 1:
            yield Finding("two at once is a matter of wall time: add --threads 2")
        else:
            both = seconds(*([*_HYBRIDTORCH, "train", f"out={name}"] for name in "ab"))
            yield _over("two train runs at once", both, "one", train, 2.2)


def _over(work: str, seconds: float, unit: str, base: float, most: float) -> Finding:
    text = f"{work}: {duration(seconds)}, {seconds / base:.2f}x {unit}"
    return Finding(text, f"at most {most:g}x", seconds / base <= most)
