"""What the reader is asked for, and the pieces that each format hands back."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from hybridtorch.data.names import matches
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options

KEYS = ("provider", "member", "unique_id", "issued", "ds")
"""The columns that are not variables, in the order that rows are sorted by."""
PLACE = ("latitude", "longitude")

Gathered = Literal["sum", "mean"]


@dataclass
class Request:
    """The arguments of one read, and what it has found so far.

    Attributes:
        places: `latitude` and `longitude` by the text of each site's id, if the sites have them.
        issued: the time of issue of files that state none.
        is_plain: whether the values are to come back without a time of issue.
        table_zone: the zone of tables that state none, if it is not that of the result.
        offered: the variables that the files hold, wanted or not.
        unzoned: the files that state no zone, and were read in the one that was given.
    """

    options: Options
    places: pd.DataFrame | None
    variables: tuple[str, ...]
    around: tuple[float, ...]
    issued: pd.Timestamp | None
    is_plain: bool
    table_zone: dt.tzinfo | None
    notes: Notes = field(default_factory=Notes)
    warnings: list[str] = field(default_factory=list)
    offered: dict[str, None] = field(default_factory=dict)
    unzoned: list[str] = field(default_factory=list)

    def wants(self, *names: str) -> bool:
        """Tell whether a variable is asked for by one of its names, of which the first is usual."""
        self.offered |= dict.fromkeys(names)
        return not self.variables or any(matches(name, names) for name in self.variables)

    def warn(self, text: str) -> None:
        """Note a warning, which is given once the read has succeeded."""
        if text not in self.warnings:
            self.warnings.append(text)


@dataclass
class Piece:
    """Some variables of one file, with those of `KEYS` that apply, and `PLACE` until it is placed.

    Attributes:
        name: the file, for messages.
        gathered: the variables that are sums or means up to `ds`. If the file says since when,
            the hours that each value covers are in the column `hours_of(variable)`.
        grid: equal for files that could be members of one ensemble. Tables have none.
        centre: the service that made it, if the file says so.
    """

    name: str
    rows: pd.DataFrame
    units: dict[str, str]
    gathered: dict[str, Gathered] = field(default_factory=dict)
    grid: str = ""
    centre: str = ""


def hours_of(variable: str) -> str:
    """Name the column with the hours over which a variable was summed or averaged."""
    return f"{variable}\0hours"


def variables_of(rows: pd.DataFrame) -> list[str]:
    """Return the columns that hold weather."""
    return [name for name in rows if name not in (*KEYS, *PLACE) and "\0" not in name]
