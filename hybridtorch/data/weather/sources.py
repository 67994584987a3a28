"""Find the weather that a source names, with what the files' names say about it."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from hybridtorch.data.files.unpacking import expand
from hybridtorch.data.interchange import as_pandas
from hybridtorch.data.weather.formats.arrays import is_zarr
from hybridtorch.data.weather.formats.axes import utc_time
from hybridtorch.errors import ConfigError, DataError, check_choice

_FIELD = re.compile(r"\{(\w+)\}")
_FIELDS = ("provider", "member", "unique_id", "issued")
_WILDCARDS = {"*": "[^/]*", "?": "[^/]"}
_TIME = r"\d{4}-?\d\d-?\d\d(?:[T_ -]?\d\d(?::?\d\d){0,2}[zZ]?)?"
_INDEXES = (".idx", ".index")  # these lie beside GRIB files, and a pattern catches them


class Source(NamedTuple):
    """A path, a frame or a Dataset, and the values of key columns that its name gives."""

    content: Any
    labels: dict[str, str]


def is_dataset(source: Any) -> bool:
    """Tell a Dataset or a DataArray without importing xarray."""
    return any(kind.__module__.startswith("xarray.") for kind in type(source).__mro__)


def sources_in(source: Any) -> list[Source]:
    """Return what a path, a pattern, an object, or a list or mapping of them stands for."""
    if is_dataset(source) or isinstance(source := as_pandas(source), pd.DataFrame):
        return [Source(source, {})]
    if isinstance(source, str | os.PathLike):
        return _files(Path(source).expanduser())
    found = []
    if isinstance(source, Mapping):
        for provider, own in source.items():
            found += [Source(x, said | {"provider": str(provider)}) for x, said in sources_in(own)]
    elif isinstance(source, Iterable) and not isinstance(source, bytes):
        found = [each for own in source for each in sources_in(own)]
    if not found:
        raise ConfigError(
            "Give the weather as a path, a pattern such as 'gfs/*.grib2', an xarray Dataset or a "
            "frame, as a list of those, or as a dict of them by provider."
        )
    return found


def _files(path: Path) -> list[Source]:
    # Unlike those of Path, these tests never raise.
    if os.path.isdir(path) and not is_zarr(path):  # noqa: PTH112
        raise DataError(f"{str(path)!r} is a folder. Name a file, or several: {str(path / '*')!r}.")
    if os.path.exists(path):  # noqa: PTH110
        return [Source(path, {})]
    for name in _FIELD.findall(str(path)):
        check_choice("field of a pattern", name, _FIELDS)
    pattern, found = _pattern(path.as_posix()), []
    for each in expand(re.sub(r"\*+", "*", _FIELD.sub("*", str(path)))):
        if each.suffix not in _INDEXES and (said := pattern.fullmatch(each.as_posix())):
            found.append(Source(each, said.groupdict()))
    if not found:
        raise DataError(f"No weather file fits {str(path)!r}. Check the pattern.")
    for each, labels in found:
        if "issued" in labels:
            if (issued := utc_time(labels["issued"])) is None:
                raise DataError(f"{labels['issued']!r} in {each.name} is no time. Rename the file.")
            labels["issued"] = issued.isoformat()
    return found


def _pattern(text: str) -> re.Pattern[str]:
    """Turn a pattern of paths into a regular expression that has a group for each field."""
    seen: set[str] = set()

    def part(found: re.Match[str]) -> str:
        if (name := found[1]) in seen:
            return f"(?P={name})"
        if name:
            seen.add(name)
            return f"(?P<{name}>{_TIME if name == 'issued' else '[^/]+?'})"
        return "[^/]" if len(found[0]) > 1 else _WILDCARDS.get(found[0], re.escape(found[0]))

    return re.compile(re.sub(r"(?s)\{(\w+)\}|\[[^]]+\]|.", part, text))
