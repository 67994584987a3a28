"""Forecasting from a saved model, and exporting it."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import yaml

from hybridtorch.data import write_csv
from hybridtorch.errors import ConfigError, DataError, ModelFileError, did_you_mean
from hybridtorch.jobs import Config, Say, bands
from hybridtorch.jobs.checks import check_config, output_file
from hybridtorch.jobs.outlook import forecast_with, read_outlook
from hybridtorch.jobs.source import ROLES, Source, read_source

if TYPE_CHECKING:
    from hybridtorch.forecaster import Forecaster

# These say what the values mean, so they hold for any later file. The rest describe one file.
_MEANING = ("target", "series", "timezone", "resample", "missing", "duplicates")


def predict(config: Config, say: Say) -> pd.DataFrame:
    """Forecast from `model_file`, and write the result to `out` if that is set."""
    check_config(config)
    path, data = _model_file(config), config["data"]
    if config["out"]:
        output_file(config["out"], path, data["path"], config["future_file"])
    if named := [role for role in ROLES if data[role] is not None]:
        say(f"The model knows its covariates, so data.{named[0]} is not needed.")
    data = data | dict.fromkeys(ROLES)

    from hybridtorch.forecaster import load
    from hybridtorch.jobs.building import trainer_of

    forecaster = load(path, trainer=trainer_of(config["trainer"]))
    frame, trained = None, _as_trained(path)
    if data["path"] is None and data["name"] is None:
        say("No data.path is given, so this forecasts from the end of the training data.")
        data = data | {key: value for key, value in trained.items() if _is_unset(data, key)}
    else:
        source = _read_like(data, trained, forecaster)
        say(source.reading.short())
        frame, data = source.frame, source.config
    outlook = read_outlook(config | {"data": data}, forecaster.options.future)
    levels = bands.forecast_levels(forecaster, config["level"])
    forecast = forecast_with(forecaster, frame, outlook, levels)
    if config["out"]:
        write_csv(forecast, config["out"])
    return forecast


def export(config: Config) -> Path:
    """Export `model_file`, and return the path written."""
    check_config(config)
    path = _model_file(config)
    out = output_file(config["out"] or str(path.with_suffix(".pt")), path)
    if out.suffix not in (".pt", ".pt2"):
        raise ConfigError(f"out={out} must end in .pt, for TorchScript, or .pt2, for torch.export.")

    from hybridtorch.forecaster import load

    load(path).export(out, level=config["level"], series=config["series"])
    return out


def _model_file(config: Config) -> Path:
    if config["model_file"] is None:
        raise ConfigError("Name the saved model: model_file=FOLDER/model.safetensors.")
    path = Path(config["model_file"]).expanduser()
    path = path / "model.safetensors" if path.is_dir() else path
    if not path.exists():
        beside = [each.name for each in path.parent.glob("*.safetensors")]
        hint = did_you_mean(path.name, beside).partition("Choose from")[0]
        raise ModelFileError(
            f"There is no file {str(path)!r}. {hint}Set model_file to one that train wrote."
        )
    return path


def _as_trained(model_file: Path) -> Config:
    """Return the options with which the training data was read, from the run's config."""
    if model_file.name == "model.safetensors":
        with suppress(OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
            data = yaml.safe_load(model_file.with_name("config.yaml").read_text("utf-8"))["data"]
            return {key: data[key] for key in (*_MEANING, "time") if data[key] is not None}
    return {}


def _is_unset(data: Config, key: str) -> bool:
    return data[key] == ("error" if key == "duplicates" else None)


def _read_like(data: Config, trained: Config, forecaster: "Forecaster") -> Source:
    """Read new data as the training data was read, where the user does not say otherwise."""
    known = {key: value for key, value in trained.items() if _is_unset(data, key)}
    names = [str(name) for name in forecaster.models]
    guesses = [known, {key: known[key] for key in known if key in _MEANING}]
    if data["target"] is None and "target" not in known:
        # Without a series column, series are named after their columns.
        target = {"target": names[0] if len(names) == 1 else names}
        guesses = [guess | target for guess in guesses] + guesses
    errors = []
    for at, guess in enumerate(guesses):
        if guess not in guesses[:at]:
            try:
                return read_source(data | guess)
            except DataError as error:
                errors.append(error)
    raise errors[-1]
