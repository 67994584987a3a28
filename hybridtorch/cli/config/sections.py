"""The values that several commands take. Their keys are the library's own arguments."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch.cli.config.catalogue import entries
from hybridtorch.cli.config.keys import Config, Key, section, under
from hybridtorch.cli.config.signatures import find
from hybridtorch.cli.config.targets import TARGET, instantiated, register_classes
from hybridtorch.errors import ConfigError, HybridTorchError, warn
from hybridtorch.options import Names, Options, Plan, checks
from hybridtorch.options.declaring import Option

if TYPE_CHECKING:
    from hybridtorch.training import TrainerOptions

USUAL_LEVELS = [80, 95]
_LEVEL = "Bands in percent, such as [80,95]; auto takes those two where the data allow."
COLUMNS = [name for name, each in Options.declared().items() if each.columns or each.type == Names]
"""The options that name columns, whose keys are under `data`."""
_FUTURE = (
    "Weather, as GRIB, NetCDF, Zarr or a table, or other future covariates. In a pattern, "
    "{provider}, {member}, {unique_id} and {issued} take that column from the files' names."
)
_SITES = "A table of the sites: unique_id, latitude, longitude and other static facts."
_WEATHER_ZONE = "The zone of times that state none. data.timezone is that of data.path."
WEATHER_KEYS = {
    **{name: name for name in ("issued", "lead", "around", "accumulated")},
    "future_variables": "variables",
}
"""The keys under `data` that are arguments of `read_weather`, with their names there."""
_OBJECTS = ("model", "decomposition", "decomposition_mode", "finetune", "trainer")
_PLAIN = [name for name in Options.declared() if name not in (*COLUMNS, *_OBJECTS)]


def as_key(option: Option, **changes: Any) -> Key:
    """Return the key that sets one of the library's options."""
    return replace(Key(option.default, option.help, str(option.type), option.check), **changes)


def _group(name: str, default: str) -> dict[str, Key]:
    names = list(entries(name))
    offer = f"One of {', '.join(names)}." if len(names) < 9 else "See `hybridtorch models`."
    return {name: Key(default, offer, group=True)}


def _arguments(prefix: str, module: str, name: str) -> dict[str, Key]:
    return {f"{prefix}.{each}": key for each, key in find(module, name).arguments().items()}


def group(name: str, default: str) -> Any:
    """Declare a field that holds the chosen option of a group, with its keys."""
    return section(lambda: _group(name, default), lambda config: under(name, config))


@dataclass(frozen=True)
class Data:
    """A file or a shipped data set.

    Attributes:
        reading: the arguments of `read`.
        columns: the forecaster's options that name columns.
        future: the keys of the weather and the sites, for a command that takes a second file.
    """

    name: str | None
    path: str | list[str] | None
    reading: dict[str, Any]
    columns: dict[str, Any]
    future: dict[str, Any]

    @classmethod
    def field(cls, default: str, future: bool = False) -> Any:
        """Declare the keys under `data`, and `future_file` with them if asked."""

        def keys() -> dict[str, Key]:
            reader = _arguments("data", "hybridtorch.data", "read")
            missing = reader["data.missing"]
            reader["data.missing"] = replace(missing, type=f"{missing.type} | False")
            if future:
                reader = {"future_file": replace(reader["data.path"], help=_FUTURE)} | reader
                own = find("hybridtorch.data", "read_weather").arguments()
                second = {name: own[argument] for name, argument in WEATHER_KEYS.items()}
                second["future_timezone"] = replace(own["timezone"], help=_WEATHER_ZONE)
                for name, each in second.items():
                    reader[f"data.{name}"] = replace(each, help=f"For future_file. {each.help}")
                reader["data.sites_file"] = Key(None, _SITES, "Path")
            columns = {f"data.{name}": as_key(Options.declared()[name]) for name in COLUMNS}
            return _group("data", default) | reader | columns

        return section(keys, cls.of)

    @classmethod
    def of(cls, config: Config) -> "Data":
        """Return the data that a config names."""
        values, future = under("data", config), {}
        columns = {name: values.pop(name) for name in COLUMNS}
        if "future_file" in config:
            own = (*WEATHER_KEYS, "future_timezone", "sites_file")
            future = {"path": config["future_file"]} | {name: values.pop(name) for name in own}
        return cls(values.pop("name"), values.pop("path"), values, columns, future)

    def config(self) -> Config:
        """Return the keys that reading settles: the paths, and the names of the columns."""
        values = {"name": self.name, "path": self.path} | self.columns
        second = {}
        if self.future:
            second = {"future_file": self.future["path"]}
            values["sites_file"] = self.future["sites_file"]
        return {f"data.{name}": value for name, value in values.items()} | second


@dataclass(frozen=True)
class Part:
    """A preset or a front-end by name, or a class that `arguments` names as its `_target_`."""

    group: str
    name: str
    arguments: dict[str, Any]

    @classmethod
    def of(cls, group: str, config: Config) -> "Part":
        """Return the part that a config chooses from a group."""
        values = {k: v for k, v in under(group, config).items() if k != "mode" or group == "model"}
        name = values.pop("name", None) or str(values.get(TARGET, "")).rpartition(".")[2]
        if not name:
            raise ConfigError(f"That {group} says neither its name nor its {TARGET}. Give it one.")
        return cls(group, name, values)

    @classmethod
    def field(cls, group: str, default: str) -> Any:
        """Declare a group whose option is a part."""
        return section(lambda: _group(group, default), lambda config: cls.of(group, config))

    def build(self, seed: int = 0) -> Any:
        """Return the unfitted part. `seed` decides the weights that a user's class draws."""
        import torch

        from hybridtorch import presets
        from hybridtorch.decomposition import front_end

        own = any(name.endswith(TARGET) for name in self.arguments)
        with torch.random.fork_rng([]):
            torch.default_generator.manual_seed(seed)
            made = instantiated(self.arguments) if own else self.arguments
        build: Any = presets.build if self.group == "model" else front_end
        try:
            part = made if TARGET in self.arguments else build(self.name, **made)
        except HybridTorchError:
            raise
        except (TypeError, ValueError) as error:
            choice = f"{self.group}={self.name}"
            raise ConfigError(
                f"An option of {choice} has the wrong form: {error}. `hybridtorch train {choice} "
                "--cfg job` shows the defaults."
            ) from error
        register_classes(part)
        return part


@dataclass(frozen=True)
class Trainer:
    """The arguments of `TrainerOptions`, but for the directory."""

    arguments: dict[str, Any]

    @staticmethod
    def keys() -> dict[str, Key]:
        """Return the keys under `trainer`."""
        keys = _arguments("trainer", "hybridtorch.training", "TrainerOptions")
        for name in ("directory", "callbacks", "optimizer", "scheduler"):
            del keys[f"trainer.{name}"]
        keys["trainer.logger"] = replace(
            keys["trainer.logger"], help="csv or tensorboard.", type="str | None"
        )
        return _group("trainer", "auto") | keys

    @classmethod
    def of(cls, config: Config) -> "Trainer":
        """Return the trainer of a config."""
        if config["trainer.logger"] == "tensorboard" and not find_spec("tensorboard"):
            raise ConfigError("That logger needs a package: pip install 'hybridtorch[tensorboard]'")
        return cls(under("trainer", config))

    def build(self, folder: Path | None = None) -> "TrainerOptions":
        """Return the options. Logs and checkpoints go under `folder`, or nowhere."""
        import torch

        from hybridtorch.training import TrainerOptions

        arguments = dict(self.arguments)
        if arguments["devices"] is None:
            on_cpu = arguments["accelerator"] == "cpu"
            arguments["devices"] = (not on_cpu and torch.cuda.device_count()) or 2
        if folder is None:
            arguments["logger"] = None
            return TrainerOptions(**arguments)
        return TrainerOptions(**arguments, directory=str(folder.absolute() / "training"))


@dataclass(frozen=True)
class Blueprint:
    """The arguments of `Forecaster`, but for the model and the columns, before torch is there.

    Attributes:
        plain: those that are plain values.
        tuning: the arguments of `FineTuning`, and `enabled`.
    """

    plain: dict[str, Any]
    decomposition: Part
    tuning: dict[str, Any]
    trainer: Trainer

    @classmethod
    def field(cls, without: Collection[str] = ()) -> Any:
        """Declare a key for each of the forecaster's options."""
        declared, names = Options.declared(), [name for name in _PLAIN if name not in without]
        enabled = "Train the fitted hybrid end to end, and keep it if validation improves."

        def keys() -> dict[str, Key]:
            return {
                **{name: as_key(declared[name]) for name in names},
                "horizon": as_key(declared["horizon"], default=9),
                **_group("decomposition", "none"),
                "decomposition.mode": as_key(declared["decomposition_mode"]),
                "finetune.enabled": Key(False, enabled, check=checks.switch),
                **_arguments("finetune", "hybridtorch.training", "FineTuning"),
                **Trainer.keys(),
            }

        def build(config: Config) -> Blueprint:
            plain = {name: config[name] for name in names}
            plain["decomposition_mode"] = config["decomposition.mode"]
            split = Part.of("decomposition", config)
            return cls(plain, split, under("finetune", config), Trainer.of(config))

        return section(keys, build)

    def arguments(self, data: Data, folder: Path | None = None) -> dict[str, Any]:
        """Return every argument of `Forecaster` but the model. Logs go under `folder`."""
        from hybridtorch.training import FineTuning

        options, trainer = dict(self.tuning), self.trainer.build(folder)
        enabled = options.pop("enabled")
        tuning = FineTuning(**options)
        if not enabled and (trainer.devices > 1 or tuning != FineTuning()):
            warn("trainer=ddp and the finetune keys have no effect without finetune.enabled=true.")
        objects = {"finetune": tuning if enabled else None, "trainer": trainer}
        return self.plain | data.columns | objects | {"decomposition": self.decomposition.build()}


def _levels(name: str, value: Any) -> Any:
    return value if value == "auto" else checks.levels(name, value)


LEVEL = Key("auto", _LEVEL, check=_levels)


def arguments_field(method: str, *without: str, **changes: Key) -> Any:
    """Declare a key for each argument of a method of `Forecaster`, and hold them by name."""

    def keys() -> dict[str, Key]:
        found = find("hybridtorch.forecaster", "Forecaster").member(method).arguments()
        planned = {name: as_key(each) for name, each in Plan.declared().items()} | changes
        return {name: planned.get(name, found[name]) for name in found if name not in without}

    return section(keys, lambda config: {name: config[name] for name in keys()})


def plan_field(*names: str) -> Any:
    """Declare the keys of a backtest, or those named. `level=auto` plans for the usual levels."""
    declared = {k: each for k, each in Plan.declared().items() if k in names or not names}
    keys = {name: as_key(each) for name, each in declared.items()}
    if "level" in keys:
        keys["level"] = LEVEL

    def build(config: Config) -> Plan:
        values = {name: config[name] for name in declared}
        if values.get("level") == "auto":
            values["level"] = USUAL_LEVELS if config.get("bands", True) else None
        if values.get("level") and not config.get("bands", True):
            raise ConfigError(
                "level asks for bands, and bands=false turns them off. Leave one out."
            )
        if values.get("quantiles") and not config.get("bands", True):
            raise ConfigError("quantiles need the calibration that bands=false turns off.")
        return Plan(**values)

    return section(lambda: keys, build)
