"""The table of sites: each one's id, its place, and any other static facts."""

import re
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.columns.numbers import read_numbers
from hybridtorch.data.files import read_table
from hybridtorch.data.files.unpacking import Paths
from hybridtorch.data.interchange import any_frame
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


def read_sites(path: Paths) -> pd.DataFrame:
    """Read a table with a row for each site, as `unique_id` and the static facts.

    Columns such as `site`, `lat` and `lon` get the names `unique_id`, `latitude` and `longitude`.
    """
    table = read_table(path, Options.check(target=None, **with_defaults({})), Notes())
    names = list(table.columns)
    ids = [name for name in names if is_id_name(name)]
    ids = ids or [name for name in names if bare(name) in ("name", "location")]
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


def checked_sites(sites: Any, origin: str = "sites") -> pd.DataFrame:
    """Return a frame of sites with the usual names, unless an id or a place in it is wrong."""
    frames: list[Any] = []
    any_frame(lambda data: frames.append(data))(sites)  # pandas, whichever library it came in
    sites = frames[0]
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
