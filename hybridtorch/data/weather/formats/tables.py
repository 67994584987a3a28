"""Read tables of weather with the stages of `read`, each in the zone and units that it states."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from hybridtorch.data.columns import UNNAMED, build_frame
from hybridtorch.data.files import joined
from hybridtorch.data.files.table import TEXT, Table
from hybridtorch.data.grid.merging import DuplicatesError
from hybridtorch.data.names import (
    is_id_name,
    is_time_name,
    offset_of,
    zone_named_in,
)
from hybridtorch.data.options import Options
from hybridtorch.data.reader import arranged
from hybridtorch.data.timestamps import read_timeline
from hybridtorch.data.timestamps.numeric import as_floats
from hybridtorch.data.weather.formats.axes import label_named
from hybridtorch.data.weather.piece import KEYS, PLACE, Piece, Request, variables_of
from hybridtorch.data.weather.sampling import no_sites
from hybridtorch.data.weather.sites import axis_named
from hybridtorch.data.weather.units import quantity_of, spelled, split_unit
from hybridtorch.errors import DataError

OFFSET = "utc_offset_seconds"
_ZONE = r"time ?_?zone|zeitzone|\btz\b|\b(times?|stamps|timestamps|dates) (are|in|is)\b"


@dataclass
class Sheet:
    """A table, with the zone and the units by column that its file states around it."""

    table: Table
    zone: dt.tzinfo | None = None
    units: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "Sheet":
        """Look for a zone in the lines around the header, and for a row of units below it."""
        units: dict[str, str] = {}
        for row in table.below:
            cells = {name: cell.strip("#()[] ") for name, cell in row.items()}
            if any(quantity_of(cell) for cell in cells.values() if not cell.isdecimal()):
                units = {name: spelled(cell) for name, cell in cells.items() if cell} | units
        return cls(table, next(_stated_zones(table), None), units)

    def with_labels(self, labels: dict[str, str]) -> "Sheet":
        """Add a column for each thing that the file's name says, which replaces the file's own."""
        size = len(self.table)
        added = {key: pa.repeat(pa.scalar(text, TEXT), size) for key, text in labels.items()}
        own = {k: x for k, x in self.table.columns.items() if label_named(k) not in labels}
        return replace(self, table=replace(self.table, columns=own | added))


def read_sheets(sheets: Iterable[Sheet], options: Options, request: Request) -> list[Piece]:
    """Return the sheets as pieces. Like ones are read together, as one may not settle its dates."""
    alike = defaultdict(list)
    for sheet in sheets:
        in_names = (name for name in sheet.table.columns if split_unit(name)[1])
        alike[sheet.zone, frozenset(sheet.units.items()), frozenset(in_names)].append(sheet)
    return [
        _piece(
            replace(group[0], table=joined([x.table for x in group], request.notes)),
            options,
            request,
        )
        for group in alike.values()
    ]


def _stated_zones(table: Table) -> Iterator[dt.tzinfo]:
    said = [cell for row in table.below for name, cell in row.items() if is_time_name(name)]
    for row, following in zip(table.above, [*table.above[1:], []], strict=False):
        if (
            (seconds := dict(zip(row, following, strict=False)).get(OFFSET, ""))
            .strip("-")
            .isdecimal()
        ):
            yield dt.timezone(dt.timedelta(seconds=int(seconds)))
        if found := re.search(_ZONE, line := " ".join(row), re.I):
            said.append(line[found.end() :])
            said += [
                x for name, x in zip(row, following, strict=False) if re.search(_ZONE, name, re.I)
            ]
    for text in said:
        # Letters such as CET or EST are left alone: they often stand for the local clock.
        offset = offset_of(text.strip(":= ")) if re.match(r"[:= ]*[-+]\d", text) else None
        if zone := zone_named_in(text) or (None if offset is None else dt.timezone(offset)):
            yield zone


def _piece(sheet: Sheet, options: Options, request: Request) -> Piece:
    table = sheet.table
    name = table.files[0] + f" and {len(table.files) - 1:,} more" * (len(table.files) > 1)
    options = options.among(list(table.columns))
    labels = _labels(table, options, request)
    own = replace(table, columns={k: x for k, x in table.columns.items() if k not in labels})
    keys = pd.DataFrame({role: _label(table, k, role) for k, role in labels.items()})
    codes = keys.groupby(list(keys), sort=False).ngroup().to_numpy() if labels else np.zeros(1)
    parts = []
    for code in np.unique(codes):
        is_own = codes == code
        try:
            rows = _rows(own if is_own.all() else own.keep(is_own), sheet.zone, options, request)
        except DuplicatesError as error:
            if request.places is None and _has_places(own):
                raise no_sites(f"{name} holds several places") from error
            raise
        parts.append(rows.assign(**{role: keys[role][int(is_own.argmax())] for role in keys}))
    rows = pd.concat(parts, ignore_index=True)
    rows = rows.drop(columns=[x for x in own.columns if axis_named(x) and x in rows])
    if (rows["unique_id"] == UNNAMED).all():
        rows = rows.drop(columns="unique_id")

    return Piece(name, *_without_units(rows, sheet.units))


def _without_units(rows: pd.DataFrame, stated: dict[str, str]) -> tuple[pd.DataFrame, dict]:
    """Take the units out of the columns' names, unless they alone tell two columns apart."""
    split = {name: split_unit(name) for name in variables_of(rows)}
    counts = Counter([*KEYS, *(short for short, _ in split.values())])
    titles = {name: short if counts[short] == 1 else name for name, (short, _) in split.items()}
    units = {titles[name]: unit or stated.get(name, "") for name, (_, unit) in split.items()}
    return rows.rename(columns=titles), units


def _has_places(table: Table) -> bool:
    return any(axis_named(name) and len(table.encoded(name)[1]) > 1 for name in table.columns)


def _labels(table: Table, options: Options, request: Request) -> dict[str, str]:
    """Return the columns that tell providers, members and points apart, with their roles."""
    series = options.series or ()
    named = [x for x in table.columns if x in series or (is_id_name(x) and options.series is None)]
    ids = () if request.places is None else request.places.index
    # Rows that name the sites need no placing.
    is_placed = not len(ids) or any(set(table.sample(name)) & set(ids) for name in named)
    roles: dict[str, str] = {}
    for name in (name for name in table.columns if name not in series):
        role = label_named(name) or ("" if is_placed else axis_named(name))
        fits = (
            table.kind(name) == "number"
            if role in PLACE
            else role and _tells_apart(table, name, named)
        )
        if fits or name == role:
            roles[role] = name if name == role else roles.get(role, name)
    if not roles.keys() >= set(PLACE):
        roles = {role: name for role, name in roles.items() if role not in PLACE}
    return {name: role for role, name in roles.items()}


def _tells_apart(table: Table, name: str, series: list[str]) -> bool:
    """Tell providers or members from a count, a status or a site's make with a name like theirs."""
    codes, cells = table.encoded(name)
    kind, counts = table.kind(name), np.bincount(codes)
    if kind != "text" and not (label_named(name) == "member" and kind == "number"):
        return False
    if len(cells) == 1:
        return True
    is_measured = kind == "number" and counts.min() < counts.max() / 4
    dates = [other for other in table.columns if table.kind(other) == "date"]
    if is_measured or (len(dates) == 1 and len(table.encoded(dates[0])[1]) == len(table)):
        return False
    return all(pd.Series(codes).groupby(table.encoded(x)[0]).nunique().max() > 1 for x in series)


def _label(table: Table, name: str, role: str) -> np.ndarray | list[str]:
    if role not in PLACE:
        return table.text(name).to_pylist()
    degrees = as_floats(table.columns[name])
    if np.isnan(degrees).any():
        where = table.where(int(np.isnan(degrees).argmax()))
        raise DataError(f"{name!r} holds no number on {where}. Fill it in, or delete the line.")
    return degrees


def _rows(table: Table, zone: dt.tzinfo | None, options: Options, request: Request) -> pd.DataFrame:
    notes = request.notes
    assumed = request.table_zone or options.timezone
    timeline = read_timeline(table, replace(options, timezone=zone or assumed), notes)
    for times in filter(None, (timeline.issued, timeline.times)):
        if times.zone is None and (times.offsets is None or np.isnan(times.offsets).any()):
            times.zone = zone or assumed
            request.unzoned += [] if zone else [table.files[0]]
    frame, _ = build_frame(timeline, options, notes)
    return arranged(frame, "", timeline.has_runs, len(table.files), options, notes)[0]
