"""The table of sites: each one's id, its place, and any other static facts."""

import csv
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.columns.numbers import read_numbers
from hybridtorch.data.files import named_if_broken, read_table
from hybridtorch.data.files.decoding import decode
from hybridtorch.data.files.parquet import as_table, is_parquet
from hybridtorch.data.files.table import Table
from hybridtorch.data.files.unpacking import content_of
from hybridtorch.data.files.workbook import is_workbook
from hybridtorch.data.interchange import as_pandas
from hybridtorch.data.messages import listed
from hybridtorch.data.names import bare, is_id_name
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.reader import with_defaults
from hybridtorch.errors import DataError

_AXES = {
    "latitude": r"(x|nav|g|c)?lat(itudes?|\d)?(deg)?|breite(ngrad)?",
    "longitude": r"(x|nav|g|c)?(long?|lng)(itudes?|\d)?(deg)?|länge(ngrad)?",
}
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}


def axis_named(name: object) -> str:
    """Return `latitude` or `longitude` for a usual name of either, and else nothing."""
    return next((axis for axis, names in _AXES.items() if re.fullmatch(names, bare(str(name)))), "")


def read_sites(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a table with a row for each site, as `unique_id` and the static facts.

    Columns such as `site`, `lat` and `lon` get the names `unique_id`, `latitude` and `longitude`.
    """
    table = _table(Path(path).expanduser())
    names = list(table.columns)
    ids = [name for name in names if is_id_name(name)] or list(filter(_names_sites, names))
    if not ids:
        raise DataError(
            f"No column of {table.files[0]} names the sites; it has {listed(names)}. Put their "
            "ids in a column 'unique_id'."
        )
    key = "unique_id" if "unique_id" in ids else ids[0]
    facts = [name for name in names if name != key]
    parsed = read_numbers(table, facts, None, ())
    columns: dict[str, Any] = {"unique_id": table.text(key).to_pylist()}
    for name in facts:
        own = parsed[name]
        columns[name] = own.values if own.is_numeric else table.text(name).to_pylist()
    return checked_sites(pd.DataFrame(columns), table.files[0])


def _names_sites(name: str) -> bool:
    return is_id_name(name) or bare(name) in ("name", "location")


def _table(path: Path) -> Table:
    """Read every row under the header: the search for a time series would skip some as notes."""
    options, notes = Options.check(target=None, **with_defaults({})), Notes()
    with named_if_broken(path):
        data = content_of(path, 0)
    if is_workbook(data) or is_parquet(data):
        return read_table(path, options, notes)
    lines = decode(path.name, data, None, (), notes).decode().split("\n")
    cells = [[cell.strip('"# ') for cell in re.split(r"[,;\t|]", line)] for line in lines]
    headers = (
        k for k, row in enumerate(cells) if sum(map(bool, row)) > 1 and any(map(_names_sites, row))
    )
    start = next(headers, 0)
    delimiter = max(",;\t|", key=lines[start].count)
    reader = csv.reader(
        (f"{x}\n" for x in lines[start:]), delimiter=delimiter, skipinitialspace=True
    )
    names, *rows = [[cell.strip() for cell in row] for row in reader]
    rows = [row for row in rows if any(row) and not row[0].startswith("# ")]
    if long := [row for row in rows if any(row[len(names) :])]:
        raise DataError(
            f"In {path.name}, the row of {long[0][0]!r} has more cells than the header. Quote "
            "cells that hold the delimiter."
        )
    frame = pd.DataFrame([(row + [""] * len(names))[: len(names)] for row in rows], columns=names)
    table = as_table(path.name, frame.loc[:, frame.columns != ""])
    return replace(table, delimiter=delimiter)


def checked_sites(sites: Any, origin: str = "sites") -> pd.DataFrame:
    """Return a frame of sites with the usual names, unless an id or a place in it is wrong."""
    sites = as_pandas(sites)
    if not isinstance(sites, pd.DataFrame):
        raise DataError("sites must be a frame with the columns unique_id, latitude and longitude.")
    sites = sites.reset_index(drop="unique_id" not in sites.index.names)
    for name in sites.columns:
        if (axis := axis_named(name)) and axis not in sites:
            sites = sites.rename(columns={name: axis})
    if "unique_id" not in sites or sites.empty:
        raise DataError(
            f"{origin} needs a row for each site, and a column 'unique_id' that names it. It has "
            f"{len(sites)} rows of {listed(sites.columns)}."
        )
    ids = sites["unique_id"]
    if (is_bad := ids.isna() | (ids == "") | ids.astype(str).duplicated()).any():
        raise DataError(
            f"In {origin}, the id {str(ids[is_bad].iloc[0])!r} is empty or repeated. Give each "
            "site one row."
        )
    for axis, (low, high) in _RANGES.items():
        if axis not in sites:
            continue
        degrees = pd.to_numeric(sites[axis], errors="coerce").to_numpy(float, na_value=np.nan)
        if (is_bad := ~((degrees >= low) & (degrees <= high))).any():
            row = int(is_bad.argmax())
            raise DataError(
                f"In {origin}, site {str(ids[row])!r} has the {axis} {sites[axis][row]}. Give it "
                f"in degrees from {low} to {high}, with north and east positive."
            )
        sites = sites.assign(**{axis: degrees})
    return sites
