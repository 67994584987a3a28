"""Combine rows that share a stamp. Directions are averaged as unit vectors."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

_DIRECTION = re.compile(
    r"dir(ection|ecci[oó]n|ezione|e[cç][aã]o)?(?![a-z])|richt[ui]ng|r[ie]k?tning|suunta|azimuth"
    r"|bearing|heading|yaw|vane|nacelle.?(pos|ang)|\(°\)|\[°\]|[(\[]deg(rees?)?[)\]]"
    r"|(?<![a-z])(m?wd|wr|dd?|drct|wa|ya|dkl)(?![a-z])|(?<![a-z])(wd|dir)\d"
)
_NOT_A_DIRECTION = re.compile(
    r"std|stdev|temp|power|speed|sigma|deviation|(?<![a-z])sd(?![a-z])|pitch|blade"
)


def is_direction_name(name: object) -> bool:
    """Tell whether a column is named like a compass direction."""
    folded = str(name).casefold()
    return bool(_DIRECTION.search(folded)) and not _NOT_A_DIRECTION.search(folded)


def is_direction(name: object, values: pd.Series) -> bool:
    """Tell whether a column is named like a compass direction and holds degrees."""
    return is_direction_name(name) and bool(values.min() >= -180 and 90 < values.max() <= 361)


def is_number(values: pd.Series) -> bool:
    """Tell whether a column holds quantities."""
    return is_numeric_dtype(values) and not is_bool_dtype(values)


def average(
    frame: pd.DataFrame, groups: np.ndarray, target: str = "y"
) -> tuple[pd.DataFrame, list[str]]:
    """Return one row for each of the sorted `groups`, and the columns averaged as directions.

    Numbers are averaged; other columns keep their first value. `target` is the name that `y` had.
    """
    grouped = frame.groupby(groups)
    result = grouped.first()
    directions = []
    for column in frame.columns.drop(["unique_id", "ds"], errors="ignore"):
        values, name = frame[column], target if column == "y" else column
        if not is_number(values):
            continue
        if not is_direction(name, values.astype(float)):
            result[column] = grouped[column].mean()
            continue
        angle = np.radians(values.to_numpy(dtype=float, na_value=np.nan))
        mean = pd.DataFrame({"sin": np.sin(angle), "cos": np.cos(angle)}).groupby(groups).mean()
        degrees = pd.Series(np.degrees(np.arctan2(mean["sin"], mean["cos"]))).round(10)
        degrees = degrees if values.min() < 0 else degrees % 360
        result[column] = degrees.where(grouped[column].count() > 1, result[column])
        directions.append(str(name))
    return result.reset_index(drop=True), directions
