"""Data-parallel fine-tuning in processes of its own.

Lightning's launchers run the user's command again, import the main script again, or fork.
These ranks are fresh interpreters that are handed the task. They meet through a file and
exchange gradients on the loopback interface.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import cloudpickle
import torch
from lightning.pytorch.strategies import DDPStrategy
from torch import distributed

from hybridtorch.core.trainer_options import TrainerOptions
from hybridtorch.errors import ConfigError, FitError
from hybridtorch.training.running import gpu_number

_LOOPBACK = "lo0" if sys.platform == "darwin" else "lo"
_ENTRY = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as d; d.serve(*sys.argv[1:3])"


def run_distributed(
    run: Callable[..., dict],
    options: TrainerOptions,
    device: torch.device,
    on_epoch: Callable[[], object],
) -> dict[str, Any]:
    """Call `run` on `options.devices` ranks, and leave none of them running."""
    first = gpu_number(device) if device.type == "cuda" else 0
    if device.type == "cuda" and options.devices > torch.cuda.device_count() - first:
        raise ConfigError(
            f"devices={options.devices} needs as many GPUs, and there are "
            f"{torch.cuda.device_count() - first} from cuda:{first} on. Lower it, or use "
            "accelerator=cpu."
        )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hybridtorch-")))
        # cloudpickle carries the classes of a script or a notebook by value.
        torch.save((run, options), folder / "task", cloudpickle)
        (folder / "epochs").touch()
        ranks = []
        for rank in range(options.devices):
            own = f"cuda:{first + rank}" if device.type == "cuda" else "cpu"
            ranks.append(stack.enter_context(_start(folder, own, rank, options.devices)))
            stack.callback(ranks[-1].kill)
        reported = 0
        while not (folder / "record").exists():
            time.sleep(0.05)
            for _ in range((folder / "epochs").stat().st_size - reported):
                on_epoch()
                reported += 1
            failed = [rank for rank, process in enumerate(ranks) if process.poll() is not None]
            if failed:
                raise _failure(folder, failed[0], ranks[failed[0]].returncode)
        return torch.load(folder / "record", weights_only=True)


def _start(folder: Path, device: str, rank: int, ranks: int) -> subprocess.Popen:
    environment = os.environ | {
        "RANK": str(rank),
        "LOCAL_RANK": str(rank),
        "NODE_RANK": "0",
        "GROUP_RANK": "0",
        "GLOO_SOCKET_IFNAME": _LOOPBACK,
        "NCCL_SOCKET_IFNAME": _LOOPBACK,
        "OMP_NUM_THREADS": str(max(torch.get_num_threads() // ranks, 1)),
    }
    with (folder / f"output-{rank}").open("wb") as output:
        return subprocess.Popen(
            [sys.executable, "-c", _ENTRY, str(folder), device, *sys.path],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
        )


def _failure(folder: Path, rank: int, code: int) -> FitError:
    # One failure brings down the other ranks, and the first is the cause.
    source = folder / "error" if (folder / "error").exists() else folder / f"output-{rank}"
    return FitError(
        f"A fine-tuning process ended with code {code}. Use devices=1 to debug it in this "
        f"process.\n{source.read_text(errors='replace')[-3000:]}".rstrip()
    )


def serve(path: str, device_name: str) -> None:
    """Be one rank of the run in this folder, on this device."""
    folder, rank = Path(path), int(os.environ["LOCAL_RANK"])
    watcher = threading.Thread(target=_end_with_parent, args=[folder], daemon=True)
    watcher.start()
    try:
        device = torch.device(device_name)
        run, options = _load_onto(device, folder / "task")
        gpus = [device.index - rank + n for n in range(options.devices) if device.type == "cuda"]
        distributed.init_process_group(
            "nccl" if gpus else "gloo",
            store=distributed.FileStore(str(folder / "store"), options.devices),
            rank=rank,
            world_size=options.devices,
        )
        with (folder / "epochs").open("ab", buffering=0) as epochs:
            record = run(
                options,
                device,
                lambda: rank == 0 and epochs.write(b"."),
                devices=gpus or options.devices,
                strategy=DDPStrategy(find_unused_parameters=True, broadcast_buffers=False),
            )
    except Exception:
        if not (folder / "error").exists():
            (folder / "error").write_text(traceback.format_exc())
        raise
    if rank == 0:
        torch.save(record, folder / "draft")
        (folder / "draft").replace(folder / "record")
    watcher.join()  # the parent ends the ranks, so that to it every exit is a failure


def _load_onto(device: torch.device, path: Path) -> Any:
    """Take the rank's GPU, and only then load, or every rank would start on the parent's."""
    if device.type == "cuda":
        torch.cuda.set_device(device)

    def placed(data: Any, at: str) -> Any:
        return data if at == "cpu" else data.to(device=device)

    return torch.load(path, placed, weights_only=False)


def _end_with_parent(folder: Path) -> None:
    os.read(sys.stdin.fileno(), 1)  # returns once the parent is gone, even if it was killed
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
