"""The mistakes in a config that can be caught at once, before torch is imported."""

import os
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hybridtorch.errors import ConfigError, check_choice, check_count
from hybridtorch.jobs import Config

CHOICES: dict[str, list[str | None]] = {
    "transform": [None, "log", "boxcox"],
    "loss": ["mse", "mae", "huber"],
    "pooling": ["local", "global"],
    "protocol": ["causal", "lookahead"],
    "metric": ["rmse", "mae"],
    "decomposition.mode": ["components", "inputs"],
    "trainer.accelerator": ["auto", "cpu", "gpu"],
    "trainer.logger": [None, "csv", "tensorboard"],
}
_COUNTS = {"horizon": 1, "stride": 1, "cuts": 1, "seed": 0, "finetune.epochs": 1}
_SWITCHES = ("bands", "finetune.enabled", "finetune.unfreeze_arima")


def flat(config: Config, prefix: str = "") -> Config:
    """Return a config with dotted keys in place of nesting."""
    result: Config = {}
    for key, value in config.items():
        nested = isinstance(value, dict) and key != "capacity"
        result |= flat(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return result


def check_config(config: Config) -> None:
    """Refuse the values that are wrong whatever the data and the model."""
    values = flat(config)
    for key, value in values.items():
        if key in CHOICES:
            check_choice(key, value, CHOICES[key])
        elif key in _COUNTS:
            check_count(key, value, _COUNTS[key])
        elif key in _SWITCHES and not isinstance(value, bool):
            raise ConfigError(f"{key} must be true or false, not {value!r}.")
        elif key == "test" and not (_between(value, 0, 1) or (type(value) is int and value > 0)):
            raise ConfigError(f"test must be a count, or a share such as 0.2, not {value!r}.")
        elif key == "level" and value not in ("auto", None):
            _check_levels(value if isinstance(value, list) else [value])
    if values.get("level") not in ("auto", None, []) and values.get("bands") is False:
        raise ConfigError("level asks for bands, and bands=false turns them off. Leave one out.")
    if values.get("alias") == "persistence" and values.get("model.name") != "persistence":
        raise ConfigError("persistence is the baseline's name. Choose another alias.")
    if values.get("trainer.logger") == "tensorboard" and not find_spec("tensorboard"):
        raise ConfigError("That logger needs a package: pip install 'hybridtorch[tensorboard]'")


def _between(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low < value < high


def _check_levels(levels: list[Any]) -> None:
    for level in levels:
        if _between(level, 0, 1):
            raise ConfigError(f"level is in percent. By {level:g}, did you mean {100 * level:g}?")
        if not _between(level, 1, 100):
            raise ConfigError(f"level must be percentages below 100, such as [80,95]: {level!r}.")


def check_writable(folder: Path, out: object) -> None:
    """Refuse a folder that cannot be made or written to, without making it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        reason = error.strerror if nearest.is_dir() else f"{nearest} is not a folder"
        raise ConfigError(
            f"Cannot write to out={out}: {reason}. Set out to another place."
        ) from None


def output_file(out: str, *inputs: Any) -> Path:
    """Return the path of a file that can be written, and is none of the inputs."""
    path = Path(out).expanduser()
    if path.is_dir() or out.endswith(("/", os.sep)):
        raise ConfigError(f"out={out} is a folder. Name the file to write.")
    names = [name for each in inputs for name in (each if isinstance(each, list) else [each])]
    if any(name and Path(name).expanduser().resolve() == path.resolve() for name in names):
        raise ConfigError(f"out={out} would overwrite an input. Choose another name.")
    if path.is_file() or not path.exists():  # not a pipe or a device
        check_writable(path.parent, out)
    return path
