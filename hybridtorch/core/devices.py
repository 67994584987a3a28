"""Where and how gradient training runs."""

import re
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import torch

from hybridtorch.errors import ConfigError, check_choice, check_count


@dataclass(frozen=True)
class TrainerOptions:
    """The options that every Lightning run of one fit shares.

    Args:
        accelerator: "cpu", "gpu", "cuda:1" for a GPU by its number, or "auto" for one if there is.
        devices: processes for fine-tuning; more than one runs DDP, from the named GPU on.
        logger: None, "csv" or "tensorboard". Needs `directory`.
        directory: where logs and fine-tuning checkpoints go. Nothing is written without it.
    """

    accelerator: str = "auto"
    devices: int = 1
    logger: str | None = None
    directory: str | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"cuda(:(0|[1-9]\d?))?", str(self.accelerator)):
            check_choice("accelerator", self.accelerator, ["auto", "cpu", "gpu", "cuda:0"])
        check_choice("logger", self.logger, [None, "csv", "tensorboard"])
        check_count("devices", self.devices)
        if self.logger and not self.directory:
            raise ConfigError("A logger needs a folder to write to: set the trainer's directory.")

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
