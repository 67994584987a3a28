"""A saved model, and new data read as its training data was."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from hybridtorch.cli.config.keys import Config, Key, section
from hybridtorch.cli.config.sections import Data, Trainer
from hybridtorch.cli.config.targets import register_module
from hybridtorch.cli.runs.source import Source, read_source, variables
from hybridtorch.cli.terminal import say
from hybridtorch.errors import ConfigError, DataError, ModelFileError, nearest
from hybridtorch.options.checks import items

if TYPE_CHECKING:
    from hybridtorch.forecaster import Forecaster

# These say what the values mean, so they hold for any later file. The rest describe one file,
# and are dropped if a later one cannot be read with them.
_MEANING = ("target", "series", "timezone", "resample", "missing", "duplicates")
_FORM = ("time", "dayfirst")
_KEYS = {
    "model_file": Key(None, "The model.safetensors that train wrote, or its folder.", "Path"),
    "imports": Key(None, "Your own modules, if the model holds their classes.", "list[str]"),
}


@dataclass(frozen=True)
class Saved:
    """A model file that exists, and the user's modules that it needs."""

    path: Path
    imports: list[str]

    @classmethod
    def field(cls, imports: bool = True) -> Any:
        """Declare `model_file`, and `imports` for a command that loads it."""
        return section(lambda: _KEYS if imports else {"model_file": _KEYS["model_file"]}, cls.of)

    @classmethod
    def of(cls, config: Config) -> "Saved":
        """Return the model that a config names."""
        if config["model_file"] is None:
            raise ConfigError("Name the saved model: model_file=FOLDER/model.safetensors.")
        path = Path(config["model_file"]).expanduser()
        path = path / "model.safetensors" if path.is_dir() else path
        if not path.exists():
            hint = nearest(path.name, [each.name for each in path.parent.glob("*.safetensors")])
            raise ModelFileError(
                f"There is no file {str(path)!r}. {hint}Set model_file to one that train wrote."
            )
        return cls(
            path, [name for each in items(config.get("imports")) for name in each.split(",")]
        )

    def load(self, trainer: Trainer | None = None) -> "Forecaster":
        """Open the model. Only the command line, never a file, says which code to import."""
        from hybridtorch.forecaster import load

        for name in self.imports:
            register_module(name)
        try:
            return load(self.path, trainer=trainer.build() if trainer else None)
        except ModelFileError as error:
            targets = re.findall(r"_target_: (?!hybridtorch\.)([\w.]+)\.\w+", self._config_text())
            if lacking := [name for name in dict.fromkeys(targets) if name not in self.imports]:
                error.add_note(f"On the command line, add imports={','.join(lacking)}.")
            raise

    @property
    def journal(self) -> Path:
        """The folder with the model's issued forecasts and measured values."""
        plain = self.path.name == "model.safetensors"
        return self.path.with_name("journal") if plain else self.path.with_suffix(".journal")

    def inputs(self, data: Data, forecaster: "Forecaster") -> tuple[Any, Any]:
        """Return the rows of `data.path` and those of `future_file`, or None for either."""
        if named := [name for name, value in data.columns.items() if value is not None]:
            say(f"The model knows its covariates, so data.{named[0]} is not needed.")
        options = forecaster.options
        if data.path is None and data.name is None:
            rows, future = None, self._read_future(data, forecaster)
        else:
            source = self._read(data, forecaster)
            say(source.reading.short() + (f"\n{source.weather.headline}" if source.weather else ""))
            rows, future = source.frame, source.future
        return rows, variables(future, options.runs, options.future + items(options.available))

    def _as_trained(self, data: Data, names: tuple[str, ...]) -> Data:
        """Fill in the reader's options that the user has not set from the run's config."""
        trained, future = {}, data.future
        with suppress(LookupError, TypeError, yaml.YAMLError):
            saved = yaml.safe_load(self._config_text())["data"]
            trained = {name: saved[name] for name in names if saved[name] is not None}
            future = {
                k: saved.get(k) if v is None and k != "path" else v for k, v in future.items()
            }
        if future.get("path") is None and "sites_file" in future:  # it may have moved since
            future = future | {"sites_file": data.future["sites_file"]}
        unset = {"duplicates": "error"}
        given = {name: each for name, each in data.reading.items() if each != unset.get(name)}
        return replace(data, reading=data.reading | trained | given, columns={}, future=future)

    def _read_future(self, data: Data, forecaster: "Forecaster") -> Any:
        from hybridtorch.cli.runs.weather import read_future, read_sites
        from hybridtorch.forecaster import state_of

        if data.future.get("path") is None:
            return None
        data, fits = self._as_trained(data, _MEANING + _FORM), state_of(forecaster).fits
        sites = read_sites(data, list(map(str, fits)))
        future, reading = read_future(data, sites, next(iter(fits.values())).history.ds.dtype)
        say(reading and reading.headline)
        return future

    def _read(self, data: Data, forecaster: "Forecaster") -> Source:
        from hybridtorch.forecaster import state_of

        series, step = list(map(str, forecaster.models)), state_of(forecaster).step
        guesses = [self._as_trained(data, _MEANING + _FORM), self._as_trained(data, _MEANING)]
        if guesses[0].reading["target"] is None:
            # Without a series column, series are named after their columns.
            target = {"target": series[0] if len(series) == 1 else series}
            guesses = [replace(each, reading=each.reading | target) for each in guesses] + guesses
        *first, last = [each for at, each in enumerate(guesses) if each not in guesses[:at]]
        for guess in first:
            with suppress(DataError):
                return read_source(guess, step, series)
        return read_source(last, step, series)

    def _config_text(self) -> str:
        with suppress(OSError, ValueError):
            if self.path.name == "model.safetensors":
                return self.path.with_name("config.yaml").read_text("utf-8")
        return ""
