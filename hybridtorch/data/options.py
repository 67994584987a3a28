"""The options of a read, checked once."""

import codecs
import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from hybridtorch.data.names import fold, match_column, matches, offset_of, split_names
from hybridtorch.errors import ConfigError, check_choice, check_count, nearest

RULES = ("error", "first", "last", "mean", "drop")
BY_FILE = "file"
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_WORDS = {"comma": ",", "point": ".", ",": ",", ".": "."}


@dataclass(frozen=True)
class Options:
    """What the caller settled. None leaves the matter to the file; `()` says "no such column"."""

    target: tuple[str, ...] | None
    time: tuple[str, ...] | None
    series: tuple[str, ...] | None
    timezone: dt.tzinfo | None
    missing: tuple[str, ...] | None
    duplicates: str
    resample: str | None
    dayfirst: bool | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    header: int | tuple[int, ...] | None
    sheet: str | None
    member: str | None
    column_names: tuple[str, ...] | None
    day_one: dt.date | Literal[False] | None
    issued: tuple[str, ...] | None = ()
    lead: tuple[str, ...] | None = ()
    is_pattern: bool = False

    @classmethod
    def check(cls, **given: Any) -> "Options":
        """Return the options in their one form, or raise a `ConfigError`."""
        check_choice("duplicates rule", given["duplicates"], RULES)
        if given["dayfirst"] not in (None, True, False):
            raise ConfigError(f"dayfirst must be true or false, not {given['dayfirst']!r}.")
        forms = {
            **dict.fromkeys(("target", "time", "series", "missing", "issued", "lead"), _texts),
            "timezone": zone_of,
            "decimal": _decimal,
            "delimiter": _delimiter,
            "encoding": _encoding,
            "header": _header,
            "column_names": lambda x: _texts(x.split(",") if isinstance(x, str) else x),
            "day_one": _day,
            "sheet": str,
            "member": str,
        }
        for name, form in forms.items():
            if given.get(name) is not None:
                given[name] = form(given[name])
        return cls(**given)

    @property
    def expected(self) -> tuple[str, ...]:
        """The names that the header should hold."""
        return (*(self.target or ()), *(self.time or ()))

    def among(self, columns: list[str]) -> "Options":
        """Return the options with the target and the series spelled as a table spells them."""
        target, series = self.target, self.series
        if target:
            target = tuple(dict.fromkeys(x for name in target for x in _targets(name, columns)))
        if series and (series != (BY_FILE,) or matches(BY_FILE, columns)):
            series = tuple(split_names(series, columns))
        is_pattern = any("*" in name for name in self.target or ())
        return replace(self, target=target, series=series, is_pattern=is_pattern)


def _targets(name: str, columns: list[str]) -> list[str]:
    """Resolve a target. A name with `*` that no column has is a pattern."""
    is_pattern, pattern = "*" in name and not matches(name, columns), fold(name).replace("[", "[[]")
    fitting = [column for column in columns if is_pattern and fnmatchcase(fold(column), pattern)]
    return fitting or [match_column(name, columns)]


def _texts(value: Any) -> tuple[str, ...]:
    if value is False:
        return ()
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(str(item) for item in (value if is_many else [value]))


def _header(value: Any) -> int | tuple[int, ...]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(sorted({check_count("A line of header", line) for line in value})) or 0
    return check_count("header", 0 if value is False else value, 0)


def _day(value: Any) -> dt.date | Literal[False]:
    if value is False:
        return False
    try:
        return dt.date.fromisoformat(f"{value}-01-01"[:10])
    except ValueError:
        raise ConfigError(
            f"day_one must be a date such as 2021-05-01, or a year, not {value!r}."
        ) from None


def zone_of(value: Any) -> dt.tzinfo:
    """Return the zone that a name or an offset stands for."""
    if isinstance(value, dt.tzinfo):
        return value
    name = f"{value:+d}" if isinstance(value, int) else str(value).strip()
    offset = offset_of(name)
    if re.fullmatch(r"(?i)z|utc|(utc|gmt)?\s*[+-][\d:]+", name) and offset is not None:
        return dt.timezone(offset)
    known = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if name.casefold() not in known:
        hint = nearest(name, (zone for zone in known.values() if "/" in zone))
        raise ConfigError(
            f"Unknown timezone {name!r}. {hint}Use a name such as Europe/Berlin, or UTC, or an "
            "offset such as UTC+01:00."
        )
    return ZoneInfo(known[name.casefold()])


def _decimal(value: Any) -> str:
    check_choice("decimal mark", value, _DECIMAL_WORDS)
    return _DECIMAL_WORDS[value]


def _delimiter(value: Any) -> str:
    mark = _DELIMITER_WORDS.get(str(value), str(value))
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise ConfigError(
            f"delimiter must be one character, or comma, semicolon, tab or space, not {value!r}."
        )
    return mark


def _encoding(value: Any) -> str:
    try:
        " ".encode(str(value))
    except (LookupError, ValueError):
        raise ConfigError(
            f"Unknown encoding {value!r}. Use a name such as utf-8, utf-16 or cp1252."
        ) from None
    return codecs.lookup(str(value)).name
