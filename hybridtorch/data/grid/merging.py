"""Merge rows that share a stamp of their series. Directions are averaged as unit vectors."""

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from hybridtorch.data.grid.step import likely_zone
from hybridtorch.data.messages import counted, listed, option, when
from hybridtorch.data.names import is_direction_name
from hybridtorch.data.notes import Notes
from hybridtorch.errors import DataError


class DuplicatesError(DataError):
    """Rows with one stamp hold different values."""


def merge_repeats(
    frame: pd.DataFrame, is_new: np.ndarray, rule: str, target: str | None, notes: Notes
) -> pd.DataFrame:
    """Keep one row a stamp. `is_new` marks the first row of each stamp in the sorted `frame`.

    An empty cell conflicts with nothing. With `target`, the name that `y` had in its file, only
    `y` can stop the merge, and cells of other columns that disagree are left empty.
    """
    group = np.cumsum(is_new) - 1
    repeated = np.bincount(group)[group] > 1
    rows, group = frame[repeated], group[repeated]
    grouped = rows.groupby(group)
    numbers = [c for c in rows.columns.drop(["unique_id", "ds"]) if is_number(rows[c])]
    low, high = (part.astype(float) for part in (grouped[numbers].min(), grouped[numbers].max()))
    differs = high - low > 1e-9 * np.maximum(low.abs(), high.abs())
    decisive = differs[["y"]] if target is not None and "y" in numbers else differs
    conflicts = decisive.any(axis=1).to_numpy()
    if rule == "error" and conflicts.any():
        first = decisive.iloc[int(conflicts.argmax())]
        clash = rows[group == first.name]
        message = _describe(clash, first.idxmax(), target, int(conflicts.sum()))
        raise DuplicatesError(message + _likely_cause(frame["ds"], repeated, target is not None))

    if rule == "mean":
        merged = average(rows, group, target or "y")[0]
    else:
        merged = grouped.last() if rule == "last" else grouped.first()
    blanked = [c for c in numbers if rule in ("error", "drop") and differs[c].any()]
    for column in blanked:
        merged[column] = merged[column].mask(differs[column])
    merged.index = rows.index[is_new[repeated]]
    result = pd.concat([frame[~repeated], merged]) if not repeated.all() else merged
    if equal := int((~conflicts).sum()):
        notes.repair("Duplicates", f"equal repeats merged at {counted(equal, 'stamp')}")
    if conflicts.any():
        stamps = counted(int(conflicts.sum()), "stamp")
        notes.repair("Duplicates", f"conflicting repeats resolved by {rule!r} at {stamps}")
    if others := [column for column in blanked if column != "y"]:
        notes.repair("Duplicates", f"{listed(others, 4)} left empty where the repeats disagree")
    return result.sort_index().reset_index(drop=True)


def _likely_cause(stamps: pd.Series, repeated: np.ndarray, is_file: bool) -> str:
    """Say what it usually means when most stamps are repeated."""
    if repeated.mean() < 0.5 or len(repeated) < 10:
        return ""
    hours = set(stamps.dt.hour.unique()) if stamps.dtype.kind == "M" else set()
    if hours in (set(range(12)), set(range(1, 13))):
        return (
            " The times look like a 12-hour clock without am and pm. Merging would then mix "
            "morning and evening: export them again with a 24-hour clock."
        )
    remedy = "name its column with series= or time=" if is_file else "check unique_id and ds"
    return f" Most stamps repeat: if a series name or part of the time is lacking, {remedy}."


def _describe(rows: pd.DataFrame, column: object, target: str | None, count: int) -> str:
    stamp, name = rows["ds"].iloc[0], target if column == "y" and target else column
    values = " and ".join(f"{value:.10g}" for value in rows[column].dropna().unique()[:3])
    where = "" if target is not None else " to hybridtorch.read, or merge the rows yourself"
    message = (
        f"Conflicting duplicates at {counted(count, 'time stamp')}: series "
        f"{str(rows['unique_id'].iloc[0])!r} has {name} = {values} at {when(stamp)}. Pass "
        f"{option('duplicates', 'mean')}{where}; 'first', 'last' and 'drop' also resolve them."
    )
    is_naive = isinstance(stamp, pd.Timestamp) and stamp.tz is None
    if is_naive and (zone := likely_zone(stamp.to_datetime64())):
        message += (
            " This looks like a clock change: if the stamps are local time, name their zone "
            f"instead, as in {option('timezone', zone)}."
        )
    return message


def is_number(values: pd.Series) -> bool:
    """Tell whether a column holds quantities."""
    return is_numeric_dtype(values) and not is_bool_dtype(values)


def average(
    frame: pd.DataFrame, groups: np.ndarray, target: str = "y", weights: np.ndarray | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Return one row for each of the sorted `groups`, and the columns averaged as directions.

    Numbers are averaged; other columns keep their first value. `target` is the name that `y` had.
    """

    def mean_of(values: pd.Series) -> pd.Series:
        if weights is None:
            return values.groupby(groups).mean()
        held = (values.notna() * weights).groupby(groups).sum()
        return (values * weights).groupby(groups).sum() / held.where(held > 0)

    grouped = frame.groupby(groups)
    result = grouped.first()
    directions = []
    for column in frame.columns.drop(["unique_id", "ds"], errors="ignore"):
        values, name = frame[column], target if column == "y" else column
        if not is_number(values):
            continue
        degrees = values.astype(float)
        if not (is_direction_name(name) and degrees.min() >= -180 and 90 < degrees.max() <= 361):
            result[column] = mean_of(values)
            continue
        angle = pd.Series(np.radians(values.to_numpy(dtype=float, na_value=np.nan)))
        degrees = np.degrees(np.arctan2(mean_of(np.sin(angle)), mean_of(np.cos(angle)))).round(10)
        degrees = degrees if values.min() < 0 else degrees % 360
        result[column] = degrees.where(grouped[column].count() > 1, result[column])
        directions.append(str(name))
    return result.reset_index(drop=True), directions
