"""The data that a command is given: its history, and the file of weather runs or future values."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch import data as reader
from hybridtorch.cli.config.sections import Data
from hybridtorch.data.names import match_column, matches
from hybridtorch.errors import ConfigError, DataError, HybridTorchWarning
from hybridtorch.options import Options
from hybridtorch.options.checks import items

if TYPE_CHECKING:
    import pandas as pd

    from hybridtorch.data.weather.summary import WeatherReading
    from hybridtorch.frames import Panel

_KEYS = ["provider", "member", "unique_id", "issued", "ds"]


@dataclass(frozen=True)
class Source:
    """A frame and how it was read.

    Attributes:
        data: what reads the same frame again, from any folder.
        credit: the publisher and licence of a shipped data set.
        future: the content of `future_file`, of which `weather` says how it was read.
        sites: the content of `data.sites_file`.
    """

    frame: "pd.DataFrame"
    reading: "reader.Reading"
    data: Data
    credit: str | None
    future: "pd.DataFrame | None" = None
    weather: "WeatherReading | None" = None
    sites: "pd.DataFrame | None" = None

    @cached_property
    def panel(self) -> "Panel":
        """The target, the named columns and the future, as every step of a run takes them."""
        from hybridtorch.frames import Panel

        columns = {option: items(value) for option, value in self.data.columns.items()}
        future = variables(self.future, columns["runs"], columns["future"] + columns["available"])
        names = [x for each in columns.values() for x in each]
        return Panel.of(self.frame, names, future=future, sites=self.sites)


def read_source(
    data: Data, step: "reader.Step | None" = None, fitted: Sequence[str] = ()
) -> Source:
    """Read `data.path`, or else the shipped data set `data.name`, and the weather and the sites.

    `step` and `fitted`, the names of the series, are those of a model that is trained already.
    """
    from hybridtorch.cli.runs.weather import read_future, read_sites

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
    with _hint_at_own_file(data):
        frame, reading = reader.read_with_report(path, step=step, **options)
    series = list(dict.fromkeys([*fitted, *map(str, frame["unique_id"].unique())]))
    sites = read_sites(data, series)
    future, weather = read_future(data, sites, frame["ds"].dtype)
    own = [str(name) for name in frame if name not in ("unique_id", "issued", "ds", "y")]
    with _hint_at_own_file(data):
        columns = {k: _matched(k, v, own, future, reading.target) for k, v in data.columns.items()}
    if weather is not None and step is None:
        from hybridtorch.data.weather.shift import with_timing

        known, weather = len(weather.warnings), with_timing(weather, frame, future, reading.target)
        for text in weather.warnings[known:]:
            warnings.warn(text, HybridTorchWarning, stacklevel=2)
    paths = {k: _absolute(x) for k, x in data.future.items() if x and k in ("path", "sites_file")}
    data = replace(data, columns=columns, future=data.future | paths)
    return Source(frame, reading, data, credit, future, weather, sites)


@contextmanager
def _hint_at_own_file(data: Data) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        if data.name is None:
            raise
        hint = f"That is the shipped data set {data.name}; for your own file, set data.path."
        raise DataError(f"{error} {hint}") from None


def _absolute(path: Any) -> Any:
    if isinstance(path, list):
        return list(map(_absolute, path))
    return str(Path(str(path)).expanduser().absolute())


def _matched(option: str, given: Any, own: list[str], future: Any, target: str) -> Any:
    """Return the value of an option that names columns, with the names that the files have."""
    if given is None:
        return None
    ahead = [] if future is None else [str(name) for name in future if name not in _KEYS]
    offered = own + [name for name in ahead if not matches(name, [*own, target])]
    several = isinstance(Options.declared()[option].check(option, given), list)
    names = [str(name) for name in items(given)]
    if several and isinstance(given, str) and not matches(given, offered):
        names = [name.strip() for name in given.split(",")]
    offered += [x for x in names if not matches(x, offered) and _without_unit(x, future) != x]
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


def _without_unit(name: str, future: Any) -> str:
    """Return the variable of the weather that a name such as `wind (km/h)` stands for."""
    from hybridtorch.data.weather.units import quantity_of, split_unit

    short, unit = split_unit(name, any_text=True)
    offered = [] if future is None or matches(name, list(future)) else matches(short, list(future))
    is_unit = offered and (quantity_of(unit) or future.attrs["units"].get(offered[0]) == unit)
    return offered[0] if is_unit else name


def variables(future: Any, needed: list[str], optional: list[str]) -> "pd.DataFrame | None":
    """Return the variables of `future_file` that a model takes, under the model's names."""
    from hybridtorch.data.weather.units import split_unit

    if future is None:
        return None
    if not (needed or optional):
        raise ConfigError(
            "future_file is given, but the model has no future covariates. Name them in "
            "data.future when training, or leave future_file out."
        )
    offered = [name for name in future if name not in _KEYS]
    own = {name: _without_unit(name, future) for name in (*needed, *optional)}
    given = [name for name in optional if matches(own[name], offered)]
    if given and "issued" not in future and not any(matches(own[x], offered) for x in needed):
        needed = []  # plain values, such as a plan, which go beside the kept runs
    try:
        columns = {name: match_column(own[name], offered) for name in needed + given or optional}
        result = future.drop(columns=offered).assign(**{k: future[x] for k, x in columns.items()})
        units = future.attrs["units"]
        result.attrs = {"units": {name: units[x] for name, x in columns.items() if x in units}}
        # A name such as `wind (km/h)` asks for that unit, whichever the file has.
        named = {name: split_unit(name)[1] for name in columns}
        return reader.convert_units(result, {name: unit for name, unit in named.items() if unit})
    except DataError as error:
        raise DataError(f"In future_file: {error}") from None
