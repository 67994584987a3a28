"""Lightning trainers that print and write nothing unless asked."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

import torch
from lightning import Trainer
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger

from hybridtorch.core.devices import TrainerOptions, selected
from hybridtorch.errors import ConfigError
from hybridtorch.process import Shared, silenced


class Adam(torch.optim.Adam):
    """torch's Adam would ask a GPU at every step, even in a CPU fit, if it records a graph."""

    def _accelerator_graph_capture_health_check(self) -> None:
        """No graph is ever recorded here."""


class _Trainer(Trainer):
    """Goes straight to fitting.

    Round its sanity check, even one of no steps, Lightning saves and restores the random state of
    the process and of every GPU. That starts CUDA, and rewinds what other threads have drawn.
    """

    def _run_stage(self) -> None:
        self.strategy.barrier("run-stage")
        self.lightning_module.zero_grad()
        self.fit_loop.run()


@contextmanager
def _banners_off() -> Iterator[None]:
    with ExitStack() as stack:
        for package in ("pytorch", "fabric"):
            logger = logging.getLogger(f"lightning.{package}")
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.ERROR)
        yield


_without_banners = Shared(_banners_off)


@contextmanager
def quiet_trainer(
    options: TrainerOptions, device: torch.device, name: str, **arguments: Any
) -> Iterator[Trainer]:
    """Yield a one-device `Trainer`, with Lightning's banners and advice off inside the block."""
    settings: dict[str, Any] = {
        "accelerator": device.type,
        "devices": [gpu_number(device)] if device.type == "cuda" else 1,
        "logger": _logger(options, name),
        "log_every_n_steps": 10,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        # Otherwise Lightning takes a SLURM job of a sweep for a distributed run of its own.
        "plugins": [LightningEnvironment()],
    }
    trainer = None
    try:
        # Lightning's bookkeeping assumes the CPU as the default device. Forcing it slows every op.
        on_cpu = nullcontext() if torch.get_default_device().type == "cpu" else torch.device("cpu")
        with _without_banners, silenced("lightning"), on_cpu, selected(device), torch.enable_grad():
            trainer = _Trainer(**settings | arguments)
            yield trainer
    except SystemExit as stop:
        # Lightning turns SIGTERM into an exit with success, and Ctrl-C into a plain exit.
        if trainer is not None and trainer.received_sigterm:
            raise SystemExit(128 + signal.SIGTERM) from None
        if isinstance(stop.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


def gpu_number(device: torch.device) -> int:
    """Return a CUDA device's number, which is the current one's if it names none."""
    return torch.cuda.current_device() if device.index is None else device.index


def _logger(options: TrainerOptions, name: str) -> Logger | bool:
    if options.logger is None or options.directory is None:
        return False
    try:
        return (CSVLogger if options.logger == "csv" else TensorBoardLogger)(
            options.directory, name=name
        )
    except ModuleNotFoundError as error:
        raise ConfigError(
            "The TensorBoard logger needs a package: pip install tensorboard."
        ) from error
