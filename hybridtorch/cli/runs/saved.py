"""A saved model, and new data read as its training data was."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from hybridtorch.cli.config.keys import key
from hybridtorch.cli.config.sections import Data
from hybridtorch.cli.runs.source import Source, read_source
from hybridtorch.errors import ConfigError, DataError, ModelFileError, nearest

# These say what the values mean, so they hold for any later file. The rest describe one file.
_MEANING = ("target", "series", "timezone", "resample", "missing", "duplicates")


def model_file_field() -> Any:
    """Declare `model_file`, which holds the path of a file that exists."""
    return key(None, "The model.safetensors that train wrote, or its folder.", _model_file)


def _model_file(name: str, value: Any) -> Path:
    if value is None:
        raise ConfigError(f"Name the saved model: {name}=FOLDER/model.safetensors.")
    path = Path(value).expanduser()
    path = path / "model.safetensors" if path.is_dir() else path
    if not path.exists():
        beside = [each.name for each in path.parent.glob("*.safetensors")]
        hint = nearest(path.name, beside)
        raise ModelFileError(
            f"There is no file {str(path)!r}. {hint}Set {name} to one that train wrote."
        )
    return path


def as_trained(data: Data, model_file: Path, names: tuple[str, ...] = (*_MEANING, "time")) -> Data:
    """Fill in the reader's options that the user has not set from the run's config."""
    trained = {}
    if model_file.name == "model.safetensors":
        with suppress(OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
            saved = yaml.safe_load(model_file.with_name("config.yaml").read_text("utf-8"))["data"]
            trained = {name: saved[name] for name in names if saved[name] is not None}
    given = {k: v for k, v in data.reading.items() if v != ("error" if k == "duplicates" else None)}
    return replace(data, reading=data.reading | trained | given, columns={})


def read_as_trained(data: Data, model_file: Path, series: list[str]) -> Source:
    """Read new data for a model of these series."""
    guesses = [as_trained(data, model_file), as_trained(data, model_file, _MEANING)]
    if guesses[0].reading["target"] is None:
        # Without a series column, series are named after their columns.
        target = {"target": series[0] if len(series) == 1 else series}
        guesses = [replace(each, reading=each.reading | target) for each in guesses] + guesses
    *first, last = [each for at, each in enumerate(guesses) if each not in guesses[:at]]
    for guess in first:
        with suppress(DataError):
            return read_source(guess)
    return read_source(last)
