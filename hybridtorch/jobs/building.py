"""A config as the library's objects."""

import warnings
from pathlib import Path
from typing import Any

import torch

from hybridtorch import presets
from hybridtorch.decomposition import front_end
from hybridtorch.errors import ConfigError, HybridTorchError, HybridTorchWarning
from hybridtorch.forecaster import Forecaster
from hybridtorch.jobs import Config
from hybridtorch.jobs.source import Source
from hybridtorch.training import FineTuning, TrainerOptions

_AS_THEY_ARE = (
    *("horizon", "cycles", "transform", "loss", "capacity", "bounds", "pooling", "bands"),
    *("validation", "workers", "protocol", "seed", "alias"),
)


def forecaster_of(config: Config, source: Source, folder: Path | None = None) -> Forecaster:
    """Return the unfitted forecaster, whose logs and checkpoints go under `folder`."""
    model = _built("model", presets.build, config["model"])
    return Forecaster(model, **arguments_of(config, source, folder))


def arguments_of(config: Config, source: Source, folder: Path | None = None) -> Config:
    """Return every argument of `Forecaster` but the model."""
    split, tuning = dict(config["decomposition"]), dict(config["finetune"])
    mode, enabled = split.pop("mode"), tuning.pop("enabled")
    trainer = trainer_of(config["trainer"], folder)
    if not enabled and (trainer.devices > 1 or FineTuning(**tuning) != FineTuning()):
        warnings.warn(
            "trainer=ddp and the finetune keys have no effect without finetune.enabled=true.",
            HybridTorchWarning,
            stacklevel=2,
        )
    return {
        **{key: config[key] for key in _AS_THEY_ARE if key in config},
        **source.covariates,
        "decomposition": _built("decomposition", front_end, split),
        "decomposition_mode": mode,
        "finetune": FineTuning(**tuning) if enabled else None,
        "trainer": trainer,
    }


def trainer_of(config: Config, folder: Path | None = None) -> TrainerOptions:
    """Return the trainer's options. Without a folder, nothing is logged."""
    devices = config["devices"]
    if devices is None:
        devices = (config["accelerator"] != "cpu" and torch.cuda.device_count()) or 2
    directory = None if folder is None else str(folder.absolute() / "training")
    logger = config["logger"] if directory else None
    return TrainerOptions(config["accelerator"], devices, logger, directory)


def _built(group: str, build: Any, config: Config) -> Any:
    options = dict(config)
    name = options.pop("name")
    try:
        return build(name, **options)
    except HybridTorchError:
        raise
    except (TypeError, ValueError) as error:
        raise ConfigError(
            f"An option of {group}={name} has the wrong form: {error}. `hybridtorch train "
            f"{group}={name} --cfg job` shows the defaults."
        ) from error
