"""Where and how gradient training runs."""

from dataclasses import dataclass

import torch

from hybridtorch.errors import ConfigError, check_choice, check_count


@dataclass(frozen=True)
class TrainerOptions:
    """The options that every Lightning run of one fit shares.

    Args:
        accelerator: "cpu", "gpu", or "auto" for a CUDA device if there is one.
        devices: processes for fine-tuning; more than one runs DDP.
        logger: None, "csv" or "tensorboard". Needs `directory`.
        directory: where logs and fine-tuning checkpoints go. Nothing is written without it.
    """

    accelerator: str = "auto"
    devices: int = 1
    logger: str | None = None
    directory: str | None = None

    def __post_init__(self) -> None:
        check_choice("accelerator", self.accelerator, ["auto", "cpu", "gpu"])
        check_choice("logger", self.logger, [None, "csv", "tensorboard"])
        check_count("devices", self.devices)
        if self.logger and not self.directory:
            raise ConfigError("A logger needs a folder to write to: set the trainer's directory.")

    @property
    def device(self) -> torch.device:
        """The device that fitting and forecasting run on."""
        available = torch.cuda.is_available()
        if self.accelerator == "gpu" and not available:
            raise ConfigError("PyTorch finds no CUDA device here. Use trainer=cpu.")
        return torch.device("cuda" if available and self.accelerator != "cpu" else "cpu")
