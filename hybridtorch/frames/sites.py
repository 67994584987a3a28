"""Facts about each series that do not change, such as where it lies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from hybridtorch.data.messages import listed
from hybridtorch.errors import DataError, did_you_mean, warn

_PLACE = {"latitude": 90, "longitude": 360}


@dataclass(frozen=True)
class Sites:
    """The facts `names` of each series in `values`, by its name as text. NaN is not known.

    A column of text becomes a column of 0 and 1 for each value that several series share.
    """

    names: list[str] = field(default_factory=list)
    values: dict[str, list[float]] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: Any) -> Self:
        """Check a frame with `unique_id`, and any of `latitude`, `longitude` and other facts."""
        if frame is None or isinstance(frame, Sites):
            return frame or cls()  # type: ignore[return-value]
        if isinstance(frame, pd.DataFrame) and "unique_id" in frame.index.names:
            frame = frame.reset_index()
        if not isinstance(frame, pd.DataFrame) or "unique_id" not in frame:
            raise DataError(
                "sites must be a frame with a column 'unique_id', and one row for each."
            )
        table = frame.set_index(frame["unique_id"].astype(str)).drop(columns="unique_id")
        if table.index.has_duplicates:
            raise DataError(
                f"sites has {table.index[table.index.duplicated()][0]!r} twice. Keep one."
            )
        columns = {}
        for name, column in table.rename(columns=str).items():
            if name in _PLACE and not (
                is_numeric_dtype(column) and column.abs().max() <= _PLACE[name]
            ):
                raise DataError(
                    f"In sites, {name} must be numbers of degrees, up to {_PLACE[name]}."
                )
            if is_numeric_dtype(column):
                columns[name] = column.astype(float).replace([np.inf, -np.inf], np.nan)
            else:
                shared = column.value_counts().loc[lambda counts: counts > 1].index
                columns |= {
                    f"{name}={each}": (column == each) * 1.0 for each in sorted(shared, key=str)
                }
        facts = pd.DataFrame(columns, table.index).astype(float)
        return cls(list(facts), dict(zip(facts.index, facts.to_numpy().tolist(), strict=True)))

    def check_against(self, series: Sequence[Any]) -> None:
        """Refuse a table that names none of the series, and warn of those that it lacks."""
        absent = [name for name in map(str, series) if name not in self.values]
        if self.values and len(absent) == len(series):
            raise DataError(
                f"sites has no row for {absent[0]!r}, or for any other series. "
                + did_you_mean(absent[0], self.values)
            )
        if self.values and absent:
            warn(f"sites has no row for {listed(absent, 5)}, so the fleet's mean facts stand in.")

    def facts(self, series: Any, names: Sequence[str]) -> list[float]:
        """Return these facts of a series."""
        own = dict(zip(self.names, self.values.get(str(series), ()), strict=False))
        return [own.get(name, np.nan) for name in names]

    def nearest_first(self, series: Any, others: Sequence[str]) -> list[str] | None:
        """Return the others by their distance from a series, or None if its place is not known."""
        places = np.deg2rad([self.facts(name, list(_PLACE)) for name in (series, *others)])
        if np.isnan(places[0]).any():
            return None
        (north, east), (norths, easts) = places[0], places[1:].T
        cosines = np.sin(north) * np.sin(norths) + np.cos(north) * np.cos(norths) * np.cos(
            easts - east
        )
        return [others[at] for at in np.argsort(-np.nan_to_num(cosines, nan=-2), kind="stable")]
