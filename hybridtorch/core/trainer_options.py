"""Where and how gradient training runs."""

import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.loggers import Logger

from hybridtorch.errors import ConfigError, check_choice, check_count

_PRECISIONS = [None, "32-true", "64-true", "bf16-mixed", "16-mixed", 32, 64, "32", "64"]


@dataclass(frozen=True, init=False)
class TrainerOptions:
    """The options that every Lightning run of one fit shares.

    A fit starts one run for each part that learns by gradients. Whatever is left at None here is
    chosen by that part.

    Args:
        accelerator: "cpu", "gpu", "cuda:1" for a GPU by its number, or "auto" for one if there is.
        devices: processes for fine-tuning; more than one runs DDP, from the named GPU on.
        logger: None, a Lightning logger, or "csv" or "tensorboard", which need `directory`.
        directory: where logs and fine-tuning checkpoints go. Nothing is written without it.
        callbacks: Lightning callbacks. Each run starts them from the state that they have now.
        precision: Lightning's, such as "bf16-mixed". ARIMA stays in float64.
        batch_size: the origins in a batch.
        optimizer: makes the optimiser from the parameters, as `torch.optim.Adam` does.
        scheduler: makes a scheduler, or Lightning's dict for one, from the optimiser.
        arguments: any others of the `Trainer`, such as `max_epochs` or `gradient_clip_val`.
    """

    accelerator: str = "auto"
    devices: int = 1
    logger: str | Logger | None = None
    directory: str | None = None
    callbacks: Sequence[Callback] = ()
    precision: str | None = None
    batch_size: int | None = None
    optimizer: Callable[..., torch.optim.Optimizer] | None = None
    scheduler: Callable[[torch.optim.Optimizer], Any] | None = None
    arguments: dict[str, Any] = field(default_factory=dict, hash=False)

    def __init__(
        self,
        accelerator: str = "auto",
        devices: int = 1,
        logger: str | Logger | None = None,
        directory: str | None = None,
        *,
        callbacks: Sequence[Callback] = (),
        precision: str | None = None,
        batch_size: int | None = None,
        optimizer: Callable[..., torch.optim.Optimizer] | None = None,
        scheduler: Callable[[torch.optim.Optimizer], Any] | None = None,
        **arguments: Any,
    ) -> None:
        arguments = arguments.pop("arguments", {}) | arguments  # as `dataclasses.replace` gives it
        callbacks = (callbacks,) if isinstance(callbacks, Callback) else tuple(callbacks or ())
        given = locals()
        vars(self).update({name: given[name] for name in self.__dataclass_fields__})
        self._check()
        vars(self)["_states"] = [deepcopy(each.state_dict()) for each in callbacks]

    def _check(self) -> None:
        if not re.fullmatch(r"cuda(:(0|[1-9]\d?))?", str(self.accelerator)):
            check_choice("accelerator", self.accelerator, ["auto", "cpu", "gpu", "cuda:0"])
        if not isinstance(self.logger, Logger):
            check_choice("logger", self.logger or None, [None, "csv", "tensorboard"])
            if self.logger and not self.directory:
                raise ConfigError(
                    "A logger needs a folder to write to: set the trainer's directory."
                )
        check_count("devices", self.devices)
        check_count("batch_size", 1 if self.batch_size is None else self.batch_size)
        check_choice("precision", self.precision, _PRECISIONS)
        for name in self.arguments:
            check_choice("argument of the Trainer", name, signature(Trainer).parameters)
        if spread := self.arguments.keys() & {"strategy", "num_nodes"}:
            raise ConfigError(
                f"{spread.pop()} needs a Trainer of your own, with ht.DataModule. On one machine, "
                "devices=2 runs fine-tuning under DDP."
            )
        for each in self.callbacks:
            if not isinstance(each, Callback):
                raise ConfigError(f"callbacks must be Lightning callbacks, and {each!r} is not.")
        for name, example in [("optimizer", "Adam, lr=0.01"), ("scheduler", "StepLR, step_size=5")]:
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise ConfigError(f"{name} must make one, as functools.partial({example}) does.")

    def fresh_callbacks(self) -> list[Callback]:
        """Return the callbacks, without what they remember of an earlier run."""
        for callback, state in zip(self.callbacks, vars(self)["_states"], strict=True):
            if state:
                callback.load_state_dict(deepcopy(state))
        return list(self.callbacks)

    @property
    def is_watched(self) -> bool:
        """Whether it holds objects that must stay in this process to see the training."""
        return bool(self.callbacks) or isinstance(self.logger, Logger)

    @property
    def device(self) -> torch.device:
        """The device that fitting and forecasting run on."""
        if self.accelerator == "cpu":
            return torch.device("cpu")
        if not torch.cuda.is_available():
            if self.accelerator == "auto":
                return torch.device("cpu")
            raise ConfigError("PyTorch finds no CUDA device here. Use trainer=cpu.")
        device = torch.device(self.accelerator if ":" in self.accelerator else "cuda")
        if device.index and device.index >= torch.cuda.device_count():
            raise ConfigError(
                f"There is no {device}. The last GPU is cuda:{torch.cuda.device_count() - 1}."
            )
        return device


def is_accelerator(device: torch.device) -> bool:
    """Return whether work on the device is queued, so that reading a value back waits for it."""
    return device.type != "cpu"


def training_type(dtype: torch.dtype, device: torch.device) -> torch.dtype:
    """Return the type in which networks train. Most GPUs are 32 to 64 times slower in float64."""
    return torch.float32 if is_accelerator(device) else dtype


def selected(device: torch.device) -> AbstractContextManager:
    """Inside the block, whatever uses the current GPU uses this one."""
    return torch.cuda.device(device) if device.type == "cuda" else nullcontext()
