"""The ids of series, of whatever type: as a column, and as values that a model file can hold."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from hybridtorch.errors import warn

_MARK = "\0id"
# For each type, how an id is written as text and read back. A datetime is a date, so it is first.
_TYPES: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "uuid": (UUID, str, UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "time": (dt.datetime, dt.datetime.isoformat, pd.Timestamp),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
}


def repeated(name: Any, count: int) -> Any:
    """Return a column of one id, which may be a tuple."""
    return pd.Series([name]).array.repeat(count)


def stored_id(name: Any) -> Any:
    """Return a number, text or a tuple of them, from which `restored_id` makes the id again."""
    if isinstance(name, tuple):
        return tuple(map(stored_id, name))
    if isinstance(name, str | int | float | np.number | np.bool_):
        return name
    for tag, (kind, write, _) in _TYPES.items():
        if isinstance(name, kind):
            return _MARK, tag, write(name)
    message = f"Ids of the type {type(name).__name__} are saved as their text."
    warn(message)
    return str(name)


def restored_id(stored: Any) -> Any:
    """Undo `stored_id`."""
    if not isinstance(stored, tuple):
        return stored
    if stored[:1] == (_MARK,):
        return _TYPES[stored[1]][2](stored[2])
    return tuple(map(restored_id, stored))
