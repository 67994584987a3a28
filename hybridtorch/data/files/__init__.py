"""Stage 1: from the bytes of files to one table of cells."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.files.parquet import is_parquet, read_parquet
from hybridtorch.data.files.table import TEXT, Table, check_shape
from hybridtorch.data.files.text import read_text
from hybridtorch.data.files.unpacking import BROKEN, ZIP, Paths, content_of, expand, members_of
from hybridtorch.data.files.workbook import is_workbook, read_workbook
from hybridtorch.data.messages import listed
from hybridtorch.data.names import fold, matches
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.errors import DataError

# How each format is told by its content, and its reader. Anything else is text.
_FORMATS = ((is_workbook, read_workbook), (is_parquet, read_parquet))


def read_table(paths: Paths, options: Options, notes: Notes) -> Table:
    """Return the rows of all the files that `paths` names, joined by column name."""
    notes.entries["Files"] = []
    tables, used = [], 0
    for path in expand(paths):
        with named_if_broken(path):
            for name, data in unpacked(path, options, notes, used):
                used += len(data)
                tables.append(table_in(name, data, options, notes))
    table = joined(tables, notes)
    notes.entries["Files"].insert(0, table.files[0] if len(tables) == 1 else listed(table.files))
    return table


@contextmanager
def named_if_broken(path: Path) -> Iterator[None]:
    """Turn a failure to read or unpack a file into an error that names it."""
    try:
        yield
    except BROKEN as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(
            f"Cannot read {str(path)!r}: {reason}. Check that the file is complete, "
            "readable and not protected by a password."
        ) from error


def unpacked(path: Path, options: Options, notes: Notes, used: int) -> list[tuple[str, bytes]]:
    """Return the name and bytes of a file, or of those in an archive."""
    data = content_of(path, used)
    if _reader_of(data) is None:
        return members_of(path.name, data, options.member, used, notes)
    return [(path.name, data)]


def table_in(name: str, data: bytes, options: Options, notes: Notes) -> Table:
    """Return the table in the bytes of one file."""
    if (read := _reader_of(data)) is None:
        raise DataError(f"{name} is an archive inside an archive. Unpack it first.")
    return read(name, data, options, notes)


def _reader_of(data: bytes) -> Callable[[str, bytes, Options, Notes], Table] | None:
    """Return the reader of a file's format, or None for an archive of other files."""
    other = None if data.startswith(ZIP) else read_text
    return next((read for is_format, read in _FORMATS if is_format(data)), other)


def joined(tables: Sequence[Table], notes: Notes) -> Table:
    """Stack the tables of several files, matching their columns by name."""
    if len(tables) == 1:
        return tables[0]
    parts: dict[str, dict[int, pa.Array]] = {}
    for number, table in enumerate(tables):
        known = [name for name in parts if name not in table.columns]
        for name, column in table.columns.items():
            same = [other for other in matches(name, known) if fold(other) == fold(name)]
            parts.setdefault(same[0] if same and name not in parts else name, {})[number] = column
    check_shape("The joined table", sum(map(len, tables)), len(parts))
    columns = {}
    for name, held in parts.items():
        types = {column.type for column in held.values()}
        kind = types.pop() if len(types) == 1 else TEXT
        pieces = [held.get(i, pa.nulls(len(table))).cast(kind) for i, table in enumerate(tables)]
        joined = pa.concat_arrays(pieces)
        columns[name] = pc.fill_null(joined, "") if kind == TEXT else joined
    partial = [name for name, held in parts.items() if len(held) < len(tables)]
    if partial:
        notes.repair("Files", f"some files lack {listed(partial, 5)}, left empty there")
    delimiters = {table.delimiter for table in tables}
    return Table(
        tuple(table.files[0] for table in tables),
        columns,
        np.concatenate([table.lines for table in tables]),
        delimiters.pop() if len(delimiters) == 1 else ";",
        np.repeat(np.arange(len(tables)), [len(table) for table in tables]),
        tables[0].time,
    )
