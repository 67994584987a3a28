"""Read a spreadsheet or a Parquet file as a table."""

import datetime as dt
import io
import re
import zipfile
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hybridtorch.data import limits
from hybridtorch.data.layout import HEAD_ROWS, Layout, Row, find_layout
from hybridtorch.data.messages import listed, option
from hybridtorch.data.names import distinct, fold, matches
from hybridtorch.data.options import Options
from hybridtorch.data.reading import Notes
from hybridtorch.data.table import TEXT, Table, check_shape, only_data, table_of
from hybridtorch.errors import DataError, did_you_mean


def read_workbook(name: str, data: bytes, options: Options, notes: Notes) -> Table:
    """Return the table on the sheet asked for, or on the only sheet that could be meant."""
    _check_extent(name, data)
    expected = (*(options.target or ()), *(options.time or ()))
    tables: dict[str, tuple[Layout, list[Row], list[list[object]]]] = {}
    problem = DataError(f"{name} has no visible sheet. Name one with {option('sheet', 1)}.")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title in _sheets(name, book, options.sheet):
            cells: list = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            head = [[_as_text(cell) for cell in row] for row in islice(cells, HEAD_ROWS)]
            try:
                tables[title] = (find_layout(name, head, options.header, expected), head, cells)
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
        has_names = all(matches(wanted, layout.names) for wanted in expected)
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
    return only_data(table_of(name, columns, lines), layout, head, notes)


def read_parquet(name: str, data: bytes, notes: Notes) -> Table:
    """Return the columns of a Parquet file, its index among them."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
        groups = (file.metadata.row_group(i) for i in range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > limits.MAX_FILE_BYTES:
            raise DataError(
                f"{name} is past the limit of {limits.MAX_FILE_BYTES:,} bytes, unpacked. "
                "Export fewer columns or a shorter span."
            )
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"Cannot read the Parquet file {name}: {error} Write it again.") from error
    if not len(frame):
        raise DataError(f"{name} has no rows of data. Export it again.")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    notes.fact("Format", "Parquet")
    names = distinct([str(column).strip() for column in frame.columns])
    columns = {title: _as_column(frame.iloc[:, k]) for k, title in enumerate(names)}
    return table_of(name, columns, np.arange(len(frame)) + 1)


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
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/") or not member.endswith(".xml"):
                continue
            with archive.open(member) as stream:
                extent = re.search(rb'dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', stream.read(4096))
            if extent:
                width = sum((c - 64) * 26**k for k, c in enumerate(reversed(extent[1])))
                check_shape(name, int(extent[2]), width)


def _as_text(cell: object, exact: bool = False) -> str:
    """Write a cell as text. With `exact`, an exponent keeps 1.234 from reading as thousands."""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
        return text + "e0" if exact and "." in text and "e" not in text else text
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(_unrounded(cell.total_seconds()), 60)
        return f"{int(minutes // 60):02d}:{int(minutes % 60):02d}:{seconds:06.3f}"
    if isinstance(cell, dt.datetime):
        seconds = cell.microsecond / 1e6
        return str(cell + dt.timedelta(seconds=_unrounded(seconds) - seconds))
    return str(cell).strip()


def _unrounded(seconds: float) -> float:
    """Undo the drift of times that were filled down a sheet in floating point."""
    return float(round(seconds)) if abs(seconds - round(seconds)) < 0.02 else seconds


def _as_column(values: pd.Series) -> pa.Array:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    column = pa.array(values)
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return column
    if pa.types.is_decimal(kind) or pa.types.is_boolean(kind):
        return column.cast(pa.float64())
    if pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_duration(kind):
        column = pa.array(values.map(str))
    return pc.utf8_trim_whitespace(pc.fill_null(column.cast(TEXT), ""))
