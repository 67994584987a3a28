"""Series that are sums of others: who belongs to which, and their history."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from hybridtorch.data.messages import listed
from hybridtorch.errors import ConfigError, DataError, did_you_mean
from hybridtorch.frames.panel import Panel
from hybridtorch.options import Capacity, capacity_of, checks

Groups = dict[str, list[str]]
"""The series that each total adds up, all by their names as text."""


def groups_of(total: str | Groups | None, series: Iterable[Any]) -> Groups:
    """Resolve the option `total` among these series. A group may hold other groups."""
    names = list(dict.fromkeys(map(str, series)))
    given = {total: names} if isinstance(total, str) else total or {}
    if taken := [name for name in given if name in names]:
        raise DataError(f"The total {taken[0]!r} is a series of the data. Give it another name.")

    def members(name: str, within: tuple[str, ...]) -> list[str]:
        if name in within:
            raise ConfigError(f"The total {name!r} holds itself. Take it out of its own groups.")
        if name in given:
            return [each for part in given[name] for each in members(part, (*within, name))]
        if name not in names:
            raise DataError(
                f"The total {within[-1]!r} holds {name!r}, which is neither a series nor a total. "
                + did_you_mean(name, [*names, *given])
            )
        return [name]

    groups = {name: members(name, ()) for name in given}
    for name, parts in groups.items():
        if len(set(parts)) < len(parts):
            twice = [part for part in dict.fromkeys(parts) if parts.count(part) > 1]
            raise ConfigError(
                f"The total {name!r} would count {listed(twice)} twice. Name it once."
            )
    return groups


def totals_in(frame: pd.DataFrame) -> Groups:
    """Return the totals that a forecast or a backtest says it holds."""
    return frame.attrs.get("totals", {})


def including_totals(
    frame: pd.DataFrame, data: Panel, capacity: Any = None, total: Any = None
) -> tuple[Panel, Capacity]:
    """Add the history and the capacity of a backtest's totals, or of those that `total` names.

    A total's history is blank wherever a member's is.
    """
    capacity = checks.capacity("capacity", capacity)
    if not (total or totals_in(frame)):
        return data, capacity
    names, added = data.frame["unique_id"].astype(str), []
    groups = groups_of(checks.total("total", total), names.unique()) or totals_in(frame)
    for name, members in groups.items():
        rows = data.frame[names.isin(members)]
        if len(rows) and not (names == name).any():
            y = rows.groupby("ds")["y"].sum(min_count=len(members))
            added.append(y.reset_index().assign(unique_id=name))
    if capacity is not None:
        each = capacity if isinstance(capacity, dict) else dict.fromkeys(names.unique(), capacity)
        capacity = each | {
            name: sum(capacity_of(each, member) or 0 for member in members)
            for name, members in groups.items()
        }
    return replace(data, frame=pd.concat([data.frame, *added], ignore_index=True)), capacity
