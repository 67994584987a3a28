"""Read a sheet of a workbook as a table."""

import datetime as dt
import io
import re
from itertools import islice

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hybridtorch.data.files.layout import HEAD_ROWS, Layout, Row, find_layout, only_data
from hybridtorch.data.files.table import TEXT, Table, check_shape, check_size
from hybridtorch.data.files.unpacking import ZIP, archive_in
from hybridtorch.data.messages import listed, option
from hybridtorch.data.names import fold, matches
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.errors import DataError, did_you_mean


def is_workbook(data: bytes) -> bool:
    """Tell a workbook, of Excel old or new or of OpenDocument, by what it holds."""
    if not data.startswith(ZIP):
        return data.startswith(b"\xd0\xcf\x11\xe0")
    with archive_in(data) as archive:
        return any(x.startswith("xl/workbook") or x == "mimetype" for x in archive.namelist())


def read_workbook(name: str, data: bytes, options: Options, notes: Notes) -> Table:
    """Return the table on the sheet asked for, or on the only sheet that could be meant."""
    _check_extent(name, data)
    tables: dict[str, tuple[Layout, list[Row], list[list[object]]]] = {}
    problem = DataError(f"{name} has no visible sheet. Name one with {option('sheet', 1)}.")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title in _sheets(name, book, options.sheet):
            cells: list = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            head = [[_as_text(cell) for cell in row] for row in islice(cells, HEAD_ROWS)]
            try:
                tables[title] = (find_layout(name, head, options), head, cells)
            except DataError as error:
                problem = error
    except CalamineError as error:
        raise DataError(
            f"Cannot read the workbook {name}: {error}. Save it again without a password."
        ) from error
    if not tables:
        raise problem

    def merit(title: str) -> tuple[bool, bool]:
        layout, _, cells = tables[title]
        has_names = all(matches(wanted, layout.names) for wanted in options.expected)
        return has_names, layout.body.is_dated and len(cells) - layout.start > 2

    best = [title for title in tables if merit(title) == max(map(merit, tables))]
    if len(best) > 1:
        raise DataError(
            f"{name} has data on several sheets: {listed(best)}. Choose one, as in "
            f"{option('sheet', best[0])}."
        )
    layout, head, cells = tables[best[0]]
    notes.fact("Format", f"workbook, sheet {best[0]!r}")
    columns = {
        title: pa.array([_as_text(row[k], exact=True) for row in cells[layout.start :]], TEXT)
        for k, title in enumerate(layout.names)
    }
    lines = np.arange(layout.start, len(cells)) + 1
    return only_data(Table((name,), columns, lines), layout, head, notes)


def _sheets(name: str, book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    titles = [sheet.name for sheet in sheets]
    found = [title for title in titles if fold(title) == fold(wanted)]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        found = [titles[int(wanted) - 1]]
    if not found:
        raise DataError(f"{name} has no sheet {wanted!r}. {did_you_mean(wanted, titles)}")
    return found[:1]


def _check_extent(name: str, data: bytes) -> None:
    """Refuse a sheet with a stray cell far away: the whole rectangle would be allocated."""
    if not data.startswith(ZIP):
        return
    with archive_in(data) as archive:
        check_size(name, sum(info.file_size for info in archive.infolist()))
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/") or not member.endswith(".xml"):
                continue
            sheet = archive.read(member)  # the extent that it declares may be wrong or absent
            columns = {b"Z", *re.findall(rb'c r="([A-Z]{2,3})\d', sheet)}
            last = max(columns, key=lambda letters: (len(letters), letters))
            width = sum((c - 64) * 26**k for k, c in enumerate(reversed(last)))
            check_shape(
                name, max(map(int, re.findall(rb'row r="(\d{1,9})', sheet)), default=0), width
            )


def _as_text(cell: object, exact: bool = False) -> str:
    """Write a cell as text. With `exact`, an exponent keeps 1.234 from reading as thousands."""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
        return text + "e0" if exact and "." in text and "e" not in text else text
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta | dt.datetime):
        # Times that were filled down a sheet drift, in floating point.
        micros = cell.microseconds if isinstance(cell, dt.timedelta) else cell.microsecond
        drift = (micros + 500_000) % 1_000_000 - 500_000
        cell -= dt.timedelta(microseconds=drift if abs(drift) < 20_000 else 0)
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60):02d}:{int(minutes % 60):02d}:{seconds:06.3f}"
    return str(cell).strip()
