"""The data that a command is given: its history, and the file of future covariates."""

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


@dataclass(frozen=True)
class Source:
    """A frame and how it was read.

    Attributes:
        data: what reads the same frame again, from any folder.
        credit: the publisher and licence of a shipped data set.
    """

    frame: "pd.DataFrame"
    reading: "reader.Reading"
    data: Data
    credit: str | None

    @cached_property
    def panel(self) -> "Panel":
        """The target and the named columns, as every step of a run takes them."""
        from hybridtorch.frames import Panel

        named = [name for each in self.data.columns.values() for name in items(each)]
        return Panel.of(self.frame, named)


def read_source(data: Data) -> Source:
    """Read `data.path`, or else the shipped data set `data.name`."""
    options, credit = dict(data.reading), None
    path: Any = data.path
    if path is not None:
        data = replace(data, name=None, path=absolute(path))
    elif data.name is None:
        raise ConfigError("No data was named. Set data.path=FILE.")
    else:
        path, credit = reader.datasets.path(data.name), reader.datasets.credit(data.name)
        if options["target"] is None:
            options["target"] = reader.datasets.target(data.name)
    try:
        frame, reading = reader.read_with_report(path, **options)
        columns = {k: _matched(k, v, frame, reading.target) for k, v in data.columns.items()}
    except DataError as error:
        if credit is None:
            raise
        hint = f"That is the shipped data set {data.name}; for your own file, set data.path."
        raise DataError(f"{error} {hint}") from None
    return Source(frame, reading, replace(data, columns=columns), credit)


def absolute(path: Any) -> Any:
    """Return None, a path or a list of paths as it holds from any folder."""
    if isinstance(path, list):
        return list(map(absolute, path))
    return None if path is None else str(Path(str(path)).expanduser().absolute())


def _matched(option: str, given: Any, frame: "pd.DataFrame", target: str) -> Any:
    """Return the value of an option that names columns, with the names that the frame has."""
    if given is None:
        return None
    offered = [str(column) for column in frame.columns if column not in ("unique_id", "ds", "y")]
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


def read_future(path: Any, data: Data, names: list[str] | None) -> "pd.DataFrame | None":
    """Read `future_file` with the options of `data`, but for those that only fit the other file."""
    if path is None:
        return None
    if not names:
        raise ConfigError(
            "future_file is given, but the model has no future covariates. Name them in "
            "data.future when training, or leave future_file out."
        )
    try:
        frame = reader.read(path, **data.reading | {"target": False})
    except DataError:
        frame = reader.read(path, False, **{key: data.reading[key] for key in _OF_ANY_FILE})
    offered = frame.columns.drop(["unique_id", "ds"])
    try:
        columns = {name: frame[match_column(name, offered)] for name in names}
    except DataError as error:
        raise DataError(f"In future_file: {error}") from None
    # One table without a series column holds for every series, as one site's weather does.
    named = frame["unique_id"].nunique() > 1 or frame["unique_id"].iloc[0] != "y"
    return frame[["unique_id", "ds"] if named else ["ds"]].assign(**columns)
