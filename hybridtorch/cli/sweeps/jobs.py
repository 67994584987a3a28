"""One job of a sweep, and the records through which the sweep hears of it.

Jobs may run in other processes or on other machines, so the records are files.
"""

import math
import os
import platform
import shutil
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from threading import Event
from uuid import uuid4

import joblib
from filelock import FileLock, Timeout
from threadpoolctl import threadpool_limits

from hybridtorch.cli.commands import train
from hybridtorch.cli.config.keys import Config, typed
from hybridtorch.cli.config.sections import Part, Trainer
from hybridtorch.cli.runs.folder import Say, claimed, read_json, write_json, write_text
from hybridtorch.cli.sweeps import common_rows
from hybridtorch.cli.terminal import error_text

# Caps joblib's count of cores, and with it the pools of processes that a job starts.
_CORES = "LOKY_MAX_CPU_COUNT"
_UNFINISHED = (
    "It did not finish: its process was stopped or ran out of memory, or is still running."
)


def threads_each(processes: int, jobs: int | None) -> int:
    """Return each process's share of the cores. Negative counts are joblib's: -1 is every core."""
    cores = joblib.cpu_count()
    at_once = max(cores + 1 + processes, 1) if processes < 0 else processes
    share = cores // max(min(at_once, jobs or at_once), 1)
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(share, int(allowed)) if allowed.isdigit() else share, 1)


@dataclass(frozen=True)
class Sweep:
    """What a job needs to know of its sweep.

    Attributes:
        ledger: a folder for this launch alone, with a record for each job that has started.
        threads: the most that one job may use, if jobs share a machine.
    """

    folder: Path
    ledger: Path
    threads: int | None

    @classmethod
    @contextmanager
    def started(cls, folder: Path, threads: int | None) -> Iterator["Sweep"]:
        """Yield a sweep, whose records last as long as the block."""
        folder = folder.absolute()
        sweep = cls(folder, folder / f".records-{uuid4().hex[:8]}", threads)
        sweep.ledger.mkdir()
        try:
            yield sweep
        finally:
            shutil.rmtree(sweep.ledger, ignore_errors=True)

    def run(self, number: int, config: Config, settings: Config) -> float:
        """Run a job unless it is finished. Return its validation metric; infinity if it has none.

        A job's folder is named after its config, so it is found again whatever the sweep's order.
        """
        parts = [Part.of(group, config).name for group in ("model", "decomposition")]
        name = "-".join([*(part for part in parts if part != "none"), train.digest(config)[:8]])
        messages: list[str] = []
        record: Config = {"number": number, "folder": f"jobs/{name}", "settings": settings}
        record |= {"model": parts[0], "messages": messages, "metrics": {}, "error": _UNFINISHED}
        write_json(self.ledger / f"{number}.started", record)
        started, folder = time.perf_counter(), self.folder / record["folder"]
        try:
            with warnings.catch_warnings(record=True):
                metrics, record["skipped"] = self._metrics(config, folder, messages.append)
            messages += [f"Warning: {message}" for message in metrics["warnings"]]
            record |= {"metrics": metrics, "error": " ".join(metrics["errors"]) or None}
            (folder / "error.txt").unlink(missing_ok=True)
        except Exception as error:
            record["error"] = error_text(error)
            write_text(folder / "error.txt", traceback.format_exc())
        record["seconds"] = time.perf_counter() - started
        write_json(self.ledger / f"{number}.ended", record)
        score = record["metrics"].get("validation", {}).get(config["metric"])
        return math.inf if record["error"] or score is None else score

    def _metrics(self, config: Config, folder: Path, say: Say) -> tuple[Config, bool]:
        """Return a job's metrics, and whether they are those of an earlier launch."""
        keys = typed(train.Keys, config)
        # A search may try the same values twice at once.
        with claimed(str(folder), wait=True):
            training = train.Training(keys, folder, say)
            earlier = read_json(folder / "metrics.json")
            whole = not earlier.get("errors") and all(
                (folder / name).exists() for name in [*earlier.get("files", []), common_rows.FILE]
            )
            if whole and earlier.get("fingerprint") == training.metrics["fingerprint"]:
                return earlier, True
            with _limited(self.threads), self._gpu(keys.forecaster.trainer) as trainer:
                training.keys = replace(keys, forecaster=replace(keys.forecaster, trainer=trainer))
                training.carry_out()
            common_rows.keep(training.validated, folder)
            return training.metrics, False

    @contextmanager
    def _gpu(self, trainer: Trainer) -> Iterator[Trainer]:
        """Yield the trainer, on the GPU with the fewest of the sweep's jobs if it may choose."""
        import torch

        given = trainer.arguments
        free = self.threads and given["accelerator"] in ("auto", "gpu") and given["devices"] == 1
        gpus = torch.cuda.device_count() if free and torch.cuda.is_available() else 0
        if gpus < 2:
            yield trainer
            return
        for seat in count():
            try:
                held = FileLock(self.ledger / f"{platform.node()}-{seat}.lock").acquire(timeout=0)
            except Timeout:
                continue
            with held:
                yield Trainer(given | {"accelerator": f"cuda:{seat % gpus}"})
            return

    def records(self) -> list[Config]:
        """Return the record of each job that has started, in the sweep's order."""
        paths = {
            int(path.stem): path
            for state in ("started", "ended")
            for path in self.ledger.glob(f"[0-9]*.{state}")
        }
        return [read_json(paths[number]) for number in sorted(paths)]

    def follow(self, over: Event) -> Iterator[Config]:
        """Yield each job's record as the job ends, until the sweep is over."""
        seen: set[Path] = set()
        last = False
        while not last:
            last = over.wait(0.2)
            ended = set(self.ledger.glob("[0-9]*.ended")) - seen
            seen |= ended
            yield from map(read_json, sorted(ended, key=lambda path: int(path.stem)))


@contextmanager
def _limited(threads: int | None) -> Iterator[None]:
    if threads is None:
        yield
        return
    import torch

    import hybridtorch.forecaster  # noqa: F401 - only the pools that are loaded can be limited

    before, cores = torch.get_num_threads(), os.environ.get(_CORES)
    torch.set_num_threads(threads)
    os.environ[_CORES] = str(threads)
    try:
        with threadpool_limits(threads):
            yield
    finally:
        torch.set_num_threads(before)
        del os.environ[_CORES]
        os.environ.update({_CORES: cores} if cores else {})
