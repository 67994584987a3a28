"""Choose among several columns that hold times, where the others only restate or annotate one."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybridtorch.data.messages import listed, option
from hybridtorch.data.names import words
from hybridtorch.data.spacing import fill_of
from hybridtorch.data.step import DAY, HOUR, MINUTE
from hybridtorch.data.table import Table
from hybridtorch.data.time_parts import column_kind
from hybridtorch.data.times import read_times
from hybridtorch.errors import DataError

_START = re.compile(r"start|begin|anfang|d[eé]but|\b(from|von|från|van|fra)\b")
_END = re.compile(r"\bend|end(e|ing|time|date)?\b|until|stop|\b(to|bis|till|tot|til|fin)\b")
_BOOKKEEPING = re.compile(r"issue|creat|updat|modif|insert|publi|receiv|export|\b(init|run)\b")
_HEAD = 2000


class _Moments(NamedTuple):
    """A column's microseconds, which of its cells could be read, and whether it is in UTC."""

    ticks: np.ndarray
    is_read: np.ndarray
    is_utc: bool


def is_start(name: str) -> bool:
    """Tell whether a name is that of the start of an interval."""
    return bool(_START.search(words(name)))


def choose_clock(names: list[str]) -> str:
    """Return the time of day, of columns that hold one."""
    names = _those(names, is_start)
    names = _those(names, lambda name: not _END.search(words(name)))
    names = _those(names, lambda name: "local" not in words(name))
    if len(names) > 1:
        raise _undecided(names)
    return names[0]


def choose_stamp(table: Table, names: list[str]) -> str:
    """Return the column that gives the time of each row."""
    if len(names) == 1:
        return names[0]
    head = table.keep(np.arange(len(table)) < _HEAD)
    read = {name: found for name in names if (found := _moments(head, name))}
    best = _best(head, read) if read else None
    if best is None or any(_is_own_axis(name, read[name], read[best]) for name in read):
        raise _undecided(names)
    return best


def _is_own_axis(name: str, own: _Moments, best: _Moments) -> bool:
    """Tell whether a column dates other values, as where each tag has its own time column."""
    ticks, apart = own.ticks[own.is_read], (own.ticks - best.ticks)[own.is_read]
    moves = np.diff(ticks)
    if len(moves) < 2 or not ((moves > 0).all() or (moves < 0).all()):
        return False
    return not _BOOKKEEPING.search(words(name)) and np.ptp(apart) > 2 * np.abs(moves).max() + HOUR


def _best(head: Table, found: dict[str, _Moments]) -> str | None:
    # A few bad cells must not hand the choice to another column: they are reported later.
    whole = _those(list(found), lambda name: found[name].is_read.mean() >= 0.9)
    read = {name: found[name] for name in whole}
    ticks = {name: moments.ticks for name, moments in read.items()}
    sizes = {name: len(np.unique(moments)) for name, moments in ticks.items()}
    most_days = max((sizes[n] for n in read if not (ticks[n] % DAY).any()), default=0)

    names = _those(list(read), lambda name: sizes[name] > most_days)
    names = _those(names, lambda name: (ticks[name] % MINUTE == 0).mean() > 0.5)
    names = _those(names, lambda name: fill_of(ticks[name]) > 0.5)
    finest = max(sizes[name] for name in names)
    names = _those(names, lambda name: sizes[name] >= 0.9 * finest)
    names = _those(names, lambda name: not _BOOKKEEPING.search(words(name)))
    if any(_END.search(words(name)) for name in names):
        names = _those(names, is_start)
        names = _those(names, lambda name: not _END.search(words(name)))

    def restates(name: str, best: str) -> bool:
        apart = ticks[name] - ticks[best]
        if column_kind(head, name) == "number" and column_kind(head, best) != "number":
            return bool(np.ptp(apart) <= HOUR)  # a logger may count from any epoch
        if read[name].is_utc == read[best].is_utc and "local" not in words(name):
            return not apart.any()
        return bool(np.ptp(apart) <= HOUR and np.abs(apart).max() <= 14 * HOUR)

    def rank(name: str) -> tuple[bool, bool, bool]:
        return not read[name].is_utc, "local" in words(name), column_kind(head, name) == "number"

    ranked = sorted(names, key=rank)
    return next((best for best in ranked if all(restates(name, best) for name in names)), None)


def _moments(table: Table, name: str) -> _Moments | None:
    role = "count" if column_kind(table, name) == "number" else "stamp"
    for dayfirst in (None, True):
        try:
            times = read_times(table, {role: name}, dayfirst, None, is_strict=False)
        except DataError:
            continue
        ticks = times.wall.view(np.int64)
        is_read = ticks > np.iinfo(np.int64).min
        if not is_read.any():
            return None
        if times.offsets is not None:
            ticks = ticks - np.nan_to_num(times.offsets).astype(np.int64)
        fixed = times.zone.utcoffset(None) if times.zone and times.offsets is None else None
        ticks = ticks - (0 if fixed is None else int(fixed.total_seconds() * 1e6))
        ticks = np.where(is_read, ticks, ticks[is_read][0])
        return _Moments(ticks, is_read, fixed is not None or times.offsets is not None)
    return None


def _those(names: list[str], is_better: Callable[[str], bool]) -> list[str]:
    return [name for name in names if is_better(name)] or names


def _undecided(names: list[str]) -> DataError:
    return DataError(
        f"Several columns could be the time: {listed(names)}. Choose one, as in "
        f"{option('time', names[0])}."
    )
