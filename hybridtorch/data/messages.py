"""Phrases that the data layer's messages share."""

import datetime as dt
import json
import shlex
from collections.abc import Iterable


def option(name: str, value: object) -> str:
    """Spell an option for both kinds of user: in Python and on the command line."""
    typed = str(value).lower() if isinstance(value, bool) else str(value)
    if isinstance(value, list):
        typed = json.dumps(value, ensure_ascii=False)
    return f"{name}={value!r} (command line: data.{name}={shlex.quote(typed)})"


def listed(names: Iterable[object], most: int = 12) -> str:
    """Quote the first few names."""
    quoted = [repr(clipped(name)) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def clipped(text: object, most: int = 70) -> str:
    """Return text short enough to stand in a message."""
    whole = str(text)
    return whole if len(whole) <= most else whole[: most - 3] + "..."


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def when(stamp: object) -> str:
    """Write a stamp without the parts that are zero."""
    if not isinstance(stamp, dt.datetime):
        return str(stamp)
    if stamp.second or stamp.microsecond:
        return stamp.isoformat(" ")
    if stamp.tzinfo is None and not (stamp.hour or stamp.minute):
        return stamp.date().isoformat()
    return stamp.isoformat(" ", "minutes")
