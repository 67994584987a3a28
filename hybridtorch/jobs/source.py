"""The data that a config names."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hybridtorch.data import Reading, datasets, match_column, read_with_report
from hybridtorch.data.names import matches
from hybridtorch.errors import ConfigError, DataError
from hybridtorch.jobs import Config

ROLES = ("past", "future", "circular")


@dataclass(frozen=True)
class Source:
    """A frame and how it was read.

    Attributes:
        config: the `data` keys that read the same frame again, from any folder.
        credit: the publisher and licence of a shipped data set.
    """

    frame: pd.DataFrame
    reading: Reading
    config: Config
    credit: str | None

    @property
    def covariates(self) -> dict[str, list[str]]:
        """The `past`, `future` and `circular` arguments of a forecaster."""
        return {role: self.config[role] or [] for role in ROLES}

    def digest(self) -> str:
        """Return a hash of the values that a model gets to see."""
        used = dict.fromkeys(["unique_id", "ds", "y", *self.covariates["past"]])
        used |= dict.fromkeys(self.covariates["future"])
        rows = pd.util.hash_pandas_object(self.frame[list(used)], index=False)
        return hashlib.sha256(rows.to_numpy().tobytes()).hexdigest()


def read_options(config: Config) -> Config:
    """Return the keys of `data` that are arguments of `read`."""
    return {key: value for key, value in config.items() if key not in ("name", "path", *ROLES)}


def read_source(config: Config) -> Source:
    """Read `data.path`, or else the shipped data set `data.name`."""
    config, options, name = dict(config), read_options(config), config["name"]
    if config["path"] is not None:
        path, credit = config["path"], None
        whole = [str(Path(each).expanduser().absolute()) for each in _as_list(path)]
        config |= {"name": None, "path": whole if isinstance(path, list) else whole[0]}
    elif name is None:
        raise ConfigError("No data was named. Set data.path=FILE.")
    else:
        path, credit = datasets.path(name), datasets.credit(name)
        if options["target"] is None:
            options["target"] = datasets.target(name)
    try:
        frame, reading = read_with_report(path, **options)
        for role in ROLES:
            if config[role] is not None:
                config[role] = _columns(config[role], frame, reading.target, role)
    except DataError as error:
        if credit is None:
            raise
        hint = f"That is the shipped data set {name}; for your own file, set data.path."
        raise DataError(f"{error} {hint}") from None
    return Source(frame, reading, config, credit)


def _as_list(value: object) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list) else [value])]


def _columns(given: object, frame: pd.DataFrame, target: str, role: str) -> list[str]:
    offered = [str(column) for column in frame.columns if column not in ("unique_id", "ds", "y")]
    names = _as_list(given)
    if isinstance(given, str) and not matches(given, offered):
        names = [name.strip() for name in given.split(",")]
    found = []
    for name in names:
        if not matches(name, offered) and matches(name, [target, "y"]):
            raise DataError(
                f"data.{role} names the target, {name!r}. Leave it out: every model sees the "
                "target's past, and none may see its future."
            )
        if not offered:
            raise DataError(
                f"The data has no other column, so no {name!r}. Put its history in the file of "
                f"data.path, or leave out data.{role}."
            )
        found.append(match_column(name, offered))
    return found
