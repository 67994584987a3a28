"""The data that a command is given: its history, and the file of weather runs or future values."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch import data as reader
from hybridtorch.cli.config.sections import Data
from hybridtorch.data.names import match_column, matches
from hybridtorch.errors import ConfigError, DataError
from hybridtorch.options import Options
from hybridtorch.options.checks import items

if TYPE_CHECKING:
    import pandas as pd

    from hybridtorch.frames import Panel

_OF_ANY_FILE = ("timezone", "resample", "duplicates", "missing", "dayfirst")
_KEYS = ["unique_id", "issued", "ds"]


@dataclass(frozen=True)
class Source:
    """A frame and how it was read.

    Attributes:
        data: what reads the same frame again, from any folder.
        credit: the publisher and licence of a shipped data set.
        future: the content of `future_file`.
    """

    frame: "pd.DataFrame"
    reading: "reader.Reading"
    data: Data
    credit: str | None
    future: "pd.DataFrame | None"

    @cached_property
    def panel(self) -> "Panel":
        """The target, the named columns and the future, as every step of a run takes them."""
        from hybridtorch.frames import Panel

        columns = {option: items(value) for option, value in self.data.columns.items()}
        future = variables(self.future, columns["runs"], columns["future"] + columns["available"])
        return Panel.of(self.frame, [x for each in columns.values() for x in each], future=future)


def read_source(data: Data, step: "reader.Step | None" = None) -> Source:
    """Read `data.path`, or else the shipped data set `data.name`, and `future_file`."""
    options, credit = dict(data.reading), None
    path: Any = data.path
    if path is not None:
        data = replace(data, name=None, path=_absolute(path))
    elif data.name is None:
        raise ConfigError("No data was named. Set data.path=FILE.")
    else:
        path, credit = reader.datasets.path(data.name), reader.datasets.credit(data.name)
        if options["target"] is None:
            options["target"] = reader.datasets.target(data.name)
    future = read_future(data)
    try:
        frame, reading = reader.read_with_report(path, step=step, **options)
        own = [str(name) for name in frame if name not in (*_KEYS, "y")]
        ahead = [] if future is None else [str(name) for name in future if name not in _KEYS]
        columns = {k: _matched(k, v, own, ahead, reading.target) for k, v in data.columns.items()}
    except DataError as error:
        if credit is None:
            raise
        hint = f"That is the shipped data set {data.name}; for your own file, set data.path."
        raise DataError(f"{error} {hint}") from None
    if future is not None:
        data = replace(data, future=data.future | {"path": _absolute(data.future["path"])})
    return Source(frame, reading, replace(data, columns=columns), credit, future)


def _absolute(path: Any) -> Any:
    if isinstance(path, list):
        return list(map(_absolute, path))
    return str(Path(str(path)).expanduser().absolute())


def _matched(option: str, given: Any, own: list[str], ahead: list[str], target: str) -> Any:
    """Return the value of an option that names columns, with the names that the files have."""
    if given is None:
        return None
    offered = own + [name for name in ahead if not matches(name, [*own, target])]
    several = isinstance(Options.declared()[option].check(option, given), list)
    names = [str(name) for name in items(given)]
    if several and isinstance(given, str) and not matches(given, offered):
        names = [name.strip() for name in given.split(",")]
    for name in names:
        if not matches(name, offered) and matches(name, [target, "y"]):
            raise DataError(
                f"data.{option} names the target, {name!r}. Leave it out: every model sees the "
                "target's past, and none may see its future."
            )
        if not offered:
            raise DataError(
                f"The data has no other column, so no {name!r}. Put its history in the file of "
                f"data.path, or leave out data.{option}."
            )
    found = [match_column(name, offered) for name in names]
    return found if several else found[0]


def read_future(data: Data) -> "pd.DataFrame | None":
    """Read `future_file` with the options of `data`, but for those that only fit the other file."""
    if data.future.get("path") is None:
        return None
    options = {name: value for name, value in data.reading.items() if name != "target"}
    try:
        return reader.read_future(**data.future, **options)
    except DataError:
        try:
            return reader.read_future(**data.future, **{key: options[key] for key in _OF_ANY_FILE})
        except DataError as error:
            raise DataError(f"In future_file: {error}") from None


def variables(future: Any, needed: list[str], optional: list[str]) -> "pd.DataFrame | None":
    """Return the variables of `future_file` that a model takes, under the model's names."""
    if future is None:
        return None
    if not (needed or optional):
        raise ConfigError(
            "future_file is given, but the model has no future covariates. Name them in "
            "data.future when training, or leave future_file out."
        )
    offered = [name for name in future if name not in _KEYS]
    given = [name for name in optional if matches(name, offered)]
    if given and "issued" not in future and not any(matches(name, offered) for name in needed):
        needed = []  # plain values, such as a plan, which go beside the kept runs
    names = needed + given or optional
    try:
        columns = {name: future[match_column(name, offered)] for name in names}
    except DataError as error:
        raise DataError(f"In future_file: {error}") from None
    return future.drop(columns=offered).assign(**columns)
