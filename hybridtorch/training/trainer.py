"""Lightning trainers that print and write nothing unless asked."""

import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import torch
from lightning import Trainer
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger

from hybridtorch.core.options import TrainerOptions
from hybridtorch.errors import ConfigError


@contextmanager
def quiet_trainer(
    options: TrainerOptions, device: torch.device, name: str, **arguments: Any
) -> Iterator[Trainer]:
    """Yield a one-device `Trainer`, with Lightning's banners and advice off inside the block."""
    loggers = [logging.getLogger(f"lightning.{package}") for package in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    settings: dict[str, Any] = {
        "accelerator": device.type,
        "devices": [device.index or 0] if device.type == "cuda" else 1,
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
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        # Lightning's bookkeeping assumes the CPU as the default device. Forcing it slows every op.
        on_cpu = nullcontext() if torch.get_default_device().type == "cpu" else torch.device("cpu")
        with warnings.catch_warnings(), on_cpu, torch.enable_grad():
            warnings.filterwarnings("ignore", module="lightning")
            trainer = Trainer(**settings | arguments)
            yield trainer
    except SystemExit as stop:
        # Lightning turns SIGTERM into an exit with success, and Ctrl-C into a plain exit.
        if trainer is not None and trainer.received_sigterm:
            raise SystemExit(128 + signal.SIGTERM) from None
        if isinstance(stop.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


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
