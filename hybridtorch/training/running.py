"""Running the task in a Lightning `Trainer` that prints and writes nothing unless asked."""

import logging
import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.pytorch.callbacks import Checkpoint, ModelSummary, ProgressBar
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from torch import Tensor

from hybridtorch.core.outline import random_state
from hybridtorch.core.trainer_options import TrainerOptions, selected
from hybridtorch.errors import ConfigError
from hybridtorch.process import Shared, silenced
from hybridtorch.training.stopping import KeepBest, Record
from hybridtorch.training.task import Batch, Recipe, Task, tensors_of, unrounded


def train(
    task: Task,
    batches: Iterable[Batch],
    held_out: Iterable[Batch],
    recipe: Recipe,
    options: TrainerOptions,
    device: torch.device,
    name: str,
    *,
    separate: Sequence[Tensor] = (),
    callbacks: Sequence[Callback] = (),
    checkpoint: Path | None = None,
    **arguments: Any,
) -> Record:
    """Train a task in place, and leave it with the weights that validated best.

    Args:
        name: that of the folder for its logs.
        separate: see `KeepBest`.
        checkpoint: one to resume from.
        arguments: of the `Trainer`. Those in `options` win.
    """
    if is_dry(options):
        return Record()
    own = task._recipe
    task._recipe = replace(
        recipe,
        optimizer=options.optimizer or own.optimizer,
        scheduler=options.scheduler or own.scheduler,
        logs=False,
    )
    shared = isinstance(options.logger, Logger)
    best = KeepBest(held_out, recipe.patience, separate, f"{name.partition('/')[0]}/" * shared)
    listeners = options.fresh_callbacks()
    if listeners or task._recipe.scheduler:
        task._recipe = replace(task._recipe, logs=True)
    epochs = -1 if options.arguments.get("max_steps", -1) > 0 else recipe.epochs
    arguments = {"max_epochs": epochs, "precision": options.precision} | arguments
    if not task.automatic_optimization:
        arguments.pop("gradient_clip_val", None)
    try:
        with ExitStack() as starting:
            # As it starts, a Trainer saves and restores the random state of the whole process.
            starting.enter_context(random_state)
            everyone = [_AtStart(starting.close), *listeners, best, *callbacks]
            with _quiet_trainer(options, device, name, everyone, arguments) as trainer:
                loaders = _Loader(batches), _Loader(held_out) if held_out else None
                trainer.fit(task, *loaders, ckpt_path=checkpoint, weights_only=True)
    finally:
        task._recipe, task.trainer = own, None
    task.to(device).eval().zero_grad()
    adopt_weights(task, best.record.weights)
    return best.record


def is_dry(options: TrainerOptions) -> bool:
    """Return whether the options allow no step, so that a fit only gives networks their shapes."""
    return 0 in (options.arguments.get("max_steps"), options.arguments.get("max_epochs"))


@torch.no_grad()
def adopt_weights(module: torch.nn.Module, weights: dict[str, Tensor]) -> None:
    """Give a module these weights, in its own types."""
    for name, x in tensors_of(module).items():
        if name in weights and weights[name].shape == x.shape:
            x.copy_(unrounded(weights[name].to(x.device), x))


def log_solved(options: TrainerOptions, name: str, loss: float) -> None:
    """Log the final loss of a part that a solver has fitted."""
    if logger := _logger(options, name):
        prefix = f"{name}/" * isinstance(options.logger, Logger)
        logger.log_metrics({f"{prefix}train_loss": loss}, 0)
        logger.save()


class _Loader:
    """Lightning would take a list of batches for a list of loaders."""

    def __init__(self, batches: Any) -> None:
        self.batches = batches

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[Batch]:
        return iter(self.batches)


class _AtStart(Callback):
    def __init__(self, action: Any) -> None:
        self.action = action

    def on_train_start(self, *_: Any) -> None:
        self.action()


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
def _quiet_trainer(
    options: TrainerOptions,
    device: torch.device,
    name: str,
    callbacks: list[Callback],
    arguments: dict[str, Any],
) -> Iterator[Trainer]:
    """Yield a one-device `Trainer`, with Lightning's banners and advice off inside the block."""

    def any_is(kind: type) -> bool:
        return any(isinstance(each, kind) for each in callbacks)

    settings: dict[str, Any] = {
        "accelerator": device.type,
        "devices": [gpu_number(device)] if device.type == "cuda" else 1,
        "logger": _logger(options, name) or False,
        "callbacks": callbacks,
        "default_root_dir": options.directory,
        "log_every_n_steps": 10,
        "enable_checkpointing": any_is(Checkpoint),
        "enable_progress_bar": any_is(ProgressBar),
        "enable_model_summary": any_is(ModelSummary),
        "num_sanity_val_steps": 0,
        "inference_mode": False,
        "use_distributed_sampler": False,
        # Otherwise Lightning takes a SLURM job of a sweep for a distributed run of its own.
        "plugins": [LightningEnvironment()],
    }
    trainer = None
    try:
        # Lightning's bookkeeping assumes the CPU as the default device. Forcing it slows every op.
        on_cpu = nullcontext() if torch.get_default_device().type == "cpu" else torch.device("cpu")
        with _without_banners, silenced("lightning"), on_cpu, selected(device), torch.enable_grad():
            trainer = Trainer(**settings | arguments | options.arguments)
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


def _logger(options: TrainerOptions, name: str) -> Logger | None:
    if not isinstance(options.logger, str) or options.directory is None:
        return options.logger or None  # type: ignore[return-value]
    try:
        return (CSVLogger if options.logger == "csv" else TensorBoardLogger)(
            options.directory, name=name
        )
    except ModuleNotFoundError as error:
        raise ConfigError(
            "The TensorBoard logger needs a package: pip install tensorboard."
        ) from error
