"""Read Open-Meteo's CSV and JSON, whose column names carry the member, the model and the run."""

import datetime as dt
import json
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hybridtorch.data.files.decoding import decode
from hybridtorch.data.files.parquet import as_table
from hybridtorch.data.files.table import TEXT, Table
from hybridtorch.data.files.text import read_text
from hybridtorch.data.messages import listed, option
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.data.timestamps.numeric import as_floats
from hybridtorch.data.timestamps.parsing import read_times
from hybridtorch.data.timestamps.roles import is_date_only
from hybridtorch.data.weather.formats.tables import OFFSET, Sheet, read_sheets
from hybridtorch.data.weather.piece import PLACE, Piece, Request, variables_of
from hybridtorch.data.weather.units import spelled, split_unit
from hybridtorch.errors import DataError

_LOCATION = "location_id"
_HEAD_BYTES = 200_000
_TABLES = ("minutely_15", "hourly", "daily")
_HEADER = re.compile(rb'(?m)^(?="?(?:location_id"?[,;\t]"?)?\w*time"?[,;\t])')
_SERVICES = (
    "ecmwf|gfs|ncep|icon|dwd|gem|cmc|meteofrance|arpege|arome|ukmo|jma|kma|metno|knmi|dmi|bom|cma"
    "|italia|meteoswiss|geosphere|era5|cerra"
)
_COLUMN = re.compile(
    r"(?P<name>.+?)(_previous_day(?P<days>\d+))?(_member(?P<member>\d+))?"
    rf"(_(?P<provider>best_match|({_SERVICES})(_\w+|\d\w*)?))?"
)


def is_open_meteo(data: bytes) -> bool:
    """Tell the format by its facts about the place. One that was rearranged is a plain table."""
    head = data[:_HEAD_BYTES].replace(b"\0", b"")
    if re.match(rb"[^\w\[{]*[\[{]", head):
        return OFFSET.encode() in data
    first, *blocks = _HEADER.split(head.replace(b"\r", b"\n"), 1)
    return bool(blocks) and all(name.encode() in first for name in (OFFSET, *PLACE))


def open_meteo_sheets(name: str, data: bytes, request: Request) -> list[Sheet]:
    """Return one table of a file, as a sheet for each of its places."""
    request.notes.fact("Format", "Open-Meteo")
    data = decode(name, data, request.options.encoding, (), Notes())
    try:
        places = (
            _in_json(name, data) if data.lstrip()[:1] in b"[{" else _in_csv(name, data, request)
        )
        return [_sheet(name, facts, tables, len(places) > 1, request) for facts, tables in places]
    except DataError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise DataError(
            f"{name} starts as a file of Open-Meteo does, but is damaged or cut short ({error}). "
            "Download it again."
        ) from error


def read_open_meteo(sheets: list[Sheet], options: Options, request: Request) -> list[Piece]:
    """Return the sheets as pieces, with what their column names say in columns of its own."""
    has_issue = "issued" in sheets[0].table.columns
    own = replace(options, time=("time",), issued=("issued",) * has_issue, lead=())
    pieces = read_sheets(sheets, replace(own, series=None), request)
    return [part for piece in pieces for part in _unstacked(piece, request)]


def _in_json(name: str, data: bytes) -> list[tuple[dict, dict[str, Sheet]]]:
    content = json.loads(data)
    places = []
    for number, facts in enumerate(content if isinstance(content, list) else [content]):
        tables = {}
        for title in filter(facts.__contains__, _TABLES):
            units = {key: spelled(x) for key, x in facts.get(f"{title}_units", {}).items()}
            tables[title] = Sheet(as_table(name, pd.DataFrame(facts[title])), units=units)
        places.append(({_LOCATION: number} | facts, tables))
    return places


def _in_csv(name: str, data: bytes, request: Request) -> list[tuple[dict, dict[str, Sheet]]]:
    head, *blocks = _HEADER.split(data)
    plain = replace(request.options, header=None, time=None, series=None, column_names=None)
    plain = replace(plain, encoding=None, delimiter=None)
    about = read_text(name, head, replace(plain, target=(OFFSET,)), Notes())
    tables, lines = {}, head.count(b"\n")
    for block in blocks:
        table = read_text(name, block, plain, Notes())
        table.lines += lines
        lines += block.count(b"\n")
        split = {column: split_unit(column, any_text=True) for column in table.columns}
        table = replace(table, columns={split[key][0]: x for key, x in table.columns.items()})
        if "time" in table.columns and (title := _title(table)):
            tables[title] = Sheet(table, units=dict(split.values()))
    places = []
    for row in range(len(about)):
        facts = {key: as_floats(about.columns[key])[row] for key in (*PLACE, OFFSET)}
        if _LOCATION not in about.columns:
            places.append((facts, tables))
            continue
        facts[_LOCATION] = number = int(as_floats(about.columns[_LOCATION])[row])
        own = {
            title: replace(x, table=x.table.keep(as_floats(x.table.columns[_LOCATION]) == number))
            for title, x in tables.items()
        }
        places.append((facts, own))
    return places


def _title(table: Table) -> str:
    """Name a table as the JSON does, by its step. The present conditions have none."""
    role = "count" if table.kind("time") == "number" else "stamp"
    head = table.keep(np.arange(len(table)) < 2)
    stamps = np.unique(read_times(head, {role: "time"}, True, None).wall)
    if len(stamps) < 2:
        return "daily" if is_date_only(table, "time") else ""
    hours = float((stamps[1] - stamps[0]) / np.timedelta64(1, "h"))
    return _TABLES[(hours >= 1) + (hours >= 23)]


def _sheet(
    name: str, facts: dict[str, Any], tables: dict[str, Sheet], is_many: bool, request: Request
) -> Sheet:
    sheet = _chosen(name, tables, request)
    columns = {key: x for key, x in sheet.table.columns.items() if key != _LOCATION}
    added = {key: facts[key] for key in PLACE}
    added |= {"unique_id": facts[_LOCATION]} if is_many and request.places is None else {}
    for key, value in added.items():
        columns[key] = pa.repeat(pa.scalar(str(value), TEXT), len(sheet.table))
    # The service writes every time at this one offset, also beyond a change of the clocks.
    zone = dt.timezone(dt.timedelta(seconds=float(facts[OFFSET])))
    units = {key: unit for key, unit in sheet.units.items() if unit != "undefined"}
    return Sheet(replace(sheet.table, columns=columns), zone, units)


def _chosen(name: str, tables: dict[str, Sheet], request: Request) -> Sheet:
    """Return the table that was asked for, or else the first with most of the wanted variables."""
    asked = request.options.sheet
    if not tables or (asked is not None and asked not in tables):
        raise DataError(
            f"{name} has no table {repr(asked) if asked else 'of times'}. Choose from "
            f"{listed(tables or _TABLES)}."
        )

    def wanted(title: str) -> int:
        names = {_parts(column)["name"] for column in tables[title].table.columns}
        return sum(map(request.wants, names)) if request.variables else 0

    title = asked or max(tables, key=wanted)
    if others := [other for other in tables if other != title]:
        request.notes.fact("Format", f"its table {title!r}, without {listed(others)}")
        if not (asked or request.variables):
            request.warn(
                f"The weather has the tables {listed(tables)}, of which {title!r} was read. To "
                f"choose, pass {option('sheet', others[0])}."
            )
    return tables[title]


def _parts(column: str) -> dict[str, Any]:
    found = _COLUMN.fullmatch(column)
    return found.groupdict() if found else dict.fromkeys(_COLUMN.groupindex) | {"name": column}


def _unstacked(piece: Piece, request: Request) -> list[Piece]:
    """Give each model, member and earlier run its own rows."""
    columns = {column: _parts(column) for column in variables_of(piece.rows)}
    has_runs = any(parts["days"] for parts in columns.values())
    has_runs = has_runs and not request.is_plain and "issued" not in piece.rows
    ensembles = {parts["provider"] for parts in columns.values() if parts["member"]}
    groups: dict[tuple, dict[str, str]] = defaultdict(dict)
    for column, parts in columns.items():
        title, days = parts["name"], int(parts["days"] or 0)
        title += f"_previous_day{days}" * (days and not has_runs)
        member = int(parts["member"] or 0) if parts["provider"] in ensembles else None
        groups[parts["provider"], member, days * has_runs][column] = title
    keys, pieces = piece.rows.drop(columns=list(columns)), []
    for (provider, member, days), titles in groups.items():
        labels = {"provider": provider, "member": member}
        rows = keys.assign(**{key: x for key, x in labels.items() if x is not None})
        rows = rows.join(piece.rows[list(titles)].rename(columns=titles))
        if has_runs:
            # Such a value was known `days` before its time. The next midnight is never too early.
            midnight = rows["ds"].dt.tz_convert("UTC").dt.ceil("D").dt.tz_convert(rows["ds"].dt.tz)
            rows = rows.assign(issued=midnight - pd.Timedelta(days=days))
            rows = rows[rows["ds"] >= rows["issued"]]
            request.notes.fact("Format", "previous days made into a run for each midnight in UTC")
        units = {title: piece.units[column] for column, title in titles.items()}
        pieces.append(Piece(piece.name, rows, units))
    return pieces
