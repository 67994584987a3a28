"""Choose the target, and turn every column that is not time or series into its values."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from hybridtorch.data.columns.numbers import Numbers, read_numbers
from hybridtorch.data.columns.sentinels import find_sentinels
from hybridtorch.data.files.table import Table
from hybridtorch.data.messages import clipped, counted, listed, option
from hybridtorch.data.names import fold, is_time_name
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps.roles import is_coded
from hybridtorch.errors import DataError

_COUNTER = re.compile(r"column1|record|recno|index|id|row|no\.?|nr\.?|n|t|step|unnamed:0")
_OUTCOMES = {"Kept values": "values that may be sentinels kept (missing= overrides)"}
_CALENDAR = ("year", "month", "week", "day", "weekday", "dayofweek", "hour", "minute")


def read_values(
    table: Table,
    names: Sequence[str],
    targets: list[str] | None,
    options: Options,
    notes: Notes,
    may_be_blank: bool,
) -> tuple[dict[str, np.ndarray | pd.Series], list[str]]:
    """Return the named columns as numbers where they are, else as they stand, and the targets."""
    parsed = read_numbers(table, names, options.decimal, options.missing or ())
    targets = _only_target(table, parsed) if targets is None else targets
    values: dict[str, np.ndarray | pd.Series] = {}
    found: dict[str, dict[str, Counter[str]]] = {}

    for name in sorted(names, key=lambda name: name not in targets):
        numbers = parsed[name]
        if name in targets:
            _check_target(table, name, numbers)
        if not numbers.is_numeric:
            column = table.columns[name].to_pandas()
            is_text = not pa.types.is_timestamp(table.columns[name].type)
            values[name] = column.mask(column == "") if is_text else column
            if numbers.doubt:
                notes.repair("Numbers", f"{name!r} left as text: {numbers.doubt} needs decimal=")
            continue
        if numbers.decimal == ",":
            notes.fact("Numbers", "decimal commas")
        if numbers.guess and (table.delimiter != "," or "," in numbers.guess):
            mark = "comma" if numbers.decimal == "," else "point"
            notes.repair("Numbers", f"the decimal mark taken to be a {mark} (decimal= overrides)")
        if numbers.marked:
            marks = counted(numbers.marked, "footnote mark")
            notes.repair("Numbers", f"{marks} such as * dropped from numbers in {name}")
        sentinels, doubtful = _sentinels(name, numbers.values, options.missing)
        sentinels += [np.inf, -np.inf] if np.isinf(numbers.values).any() else []
        unread = table.text(name).filter(numbers.bad).to_pylist() if numbers.bad.any() else []
        tallies = {"Words for missing": numbers.words, "Unreadable cells": Counter(unread)}
        for label, codes in (("Kept values", doubtful), ("Sentinels", sentinels)):
            tallies[label] = +Counter({f"{x:.10g}": (numbers.values == x).sum() for x in codes})
        for label in filter(tallies.get, tallies):
            found.setdefault(label, {})[name] = tallies[label]
        for sentinel in sentinels:
            numbers.values[numbers.values == sentinel] = np.nan
        values[name] = numbers.values
    for label, columns in found.items():
        _report(label, columns, notes)
    if targets and not may_be_blank and all(np.isnan(values[name]).all() for name in targets):
        seen = found.get("Sentinels", {}).get(targets[0])
        raise DataError(
            f"{listed(targets)} holds no values. Choose another target"
            + (f", or pass {option('missing', [])} if {next(iter(seen))} is real." if seen else ".")
        )
    return {name: values[name] for name in names}, targets


def _only_target(table: Table, parsed: dict[str, Numbers]) -> list[str]:
    if "y" in parsed:
        return ["y"]
    numeric = {
        name: numbers.values[np.isfinite(numbers.values)]
        for name, numbers in parsed.items()
        if (numbers.is_numeric or numbers.doubt) and np.isfinite(numbers.values).any()
    }
    candidates = [
        name
        for name, values in numeric.items()
        if not (_COUNTER.fullmatch(fold(name)) and (np.diff(values) == 1).all())
        and not (is_time_name(name) and is_coded(table, name))
        and fold(name) not in _CALENDAR
    ] or list(numeric)
    if not candidates:
        raise DataError(
            f"{table.files[0]} has no column of numbers to forecast among "
            f"{listed(table.columns)}. Export it again with its values."
        )
    if len(candidates) > 1:
        raise DataError(
            f"Several columns could be the target: {listed(candidates, 40)}. Choose one, as in "
            f"{option('target', candidates[0])}, or list several to read each as a series."
        )
    return candidates


def _check_target(table: Table, name: str, numbers: Numbers) -> None:
    if numbers.doubt:
        raise DataError(
            f"In {name!r}, {numbers.doubt} may have a decimal mark or a thousands separator. "
            f"Name the decimal mark: {option('decimal', 'comma')}, or 'point'."
        )
    if numbers.bad.any():
        row = int(numbers.bad.argmax())
        cell = clipped(table.text(name)[row].as_py())
        remedy = (
            f"Correct it, or pass {option('missing', [cell])} to read it as missing; '*' stands "
            "for any text."
            if numbers.is_numeric
            else "Choose a column of numbers, or check decimal if it was given."
        )
        raise DataError(
            f"{name!r} holds {cell!r} on {table.where(row)}, which is not a number "
            f"({counted(int(numbers.bad.sum()), 'such cell')} in all). {remedy}"
        )


def _sentinels(
    name: str, values: np.ndarray, missing: Sequence[str] | None
) -> tuple[list[float], list[float]]:
    """Return the caller's numbers for missing or, if the caller named none, those found."""
    numbers = pd.to_numeric(pd.Series(missing or [], dtype=object).str.replace(",", "."), "coerce")
    if missing is not None and (not missing or numbers.notna().any()):
        return numbers.dropna().tolist(), []
    return find_sentinels(name, values)


def _report(label: str, columns: dict[str, Counter[str]], notes: Notes) -> None:
    def describe(name: str) -> str:
        cells = ", ".join(clipped(cell, 20) for cell, _ in columns[name].most_common(3))
        return f"{columns[name].total():,} in {name} ({cells})"

    for name in columns:
        notes.fact(label, describe(name))
    first, *others = columns
    text = describe(first) + (
        f" and more in {counted(len(others), 'other column')}" if others else ""
    )
    notes.repair(None, f"{_OUTCOMES.get(label, f'{label.lower()} left empty')}: {text}")
