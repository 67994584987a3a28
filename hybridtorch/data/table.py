"""A file's cells by column, before they mean anything, and the rows that are not data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data import limits
from hybridtorch.data.cells import is_comment, is_value, kind_of
from hybridtorch.data.layout import Layout, Row, uncommented
from hybridtorch.data.messages import clipped, counted, listed
from hybridtorch.data.names import fold, is_time_name, matches
from hybridtorch.data.reading import Notes
from hybridtorch.errors import DataError

TEXT = pa.large_string()

_FOOTER_REACH = 200
_SUMMARY = re.compile(
    r"(?i)((grand |sub)?total|sum(me)?|gesamt|mean|average|mittel|min|max)\b.{0,9}"
)


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text (Parquet's keep their types), and where each row came from."""

    columns: dict[str, pa.Array]
    lines: np.ndarray
    origins: np.ndarray
    files: tuple[str, ...]
    delimiter: str | None = None
    _encoded: dict = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        """Locate a row for a message."""
        return f"line {self.lines[row]} of {self.files[self.origins[row]]}"

    def text(self, name: str) -> pa.Array:
        """Return a column as text, with empty text where it has no value."""
        column = self.columns[name]
        return column if column.type == TEXT else pc.fill_null(column.cast(TEXT), "")

    def encoded(self, name: str) -> tuple[np.ndarray, pa.Array]:
        """Return `encode` of a column's text, which is worked out once."""
        if name not in self._encoded:
            self._encoded[name] = encode(self.text(name))
        return self._encoded[name]

    def sample(self, name: str, size: int = 60) -> list[str]:
        """Return the cells that are not empty among some from all over a column."""
        rows = np.unique(np.linspace(0, len(self) - 1, size).astype(np.int64))
        return [cell for cell in self.columns[name].take(rows).cast(TEXT).to_pylist() if cell]

    def keep(self, rows: np.ndarray) -> "Table":
        """Return the rows that a mask selects."""
        columns = {name: column.filter(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows], origins=self.origins[rows])


def table_of(
    name: str, columns: dict[str, pa.Array], lines: np.ndarray, delimiter: str | None = None
) -> Table:
    """Return the table of one file."""
    return Table(columns, lines, np.zeros(len(lines), dtype=np.int32), (name,), delimiter)


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    if columns > limits.MAX_COLUMNS or rows * columns > limits.MAX_CELLS:
        raise DataError(
            f"{name} spans {rows:,} rows and {columns:,} columns, past the limits of "
            f"{limits.MAX_COLUMNS:,} columns and {limits.MAX_CELLS:,} cells. Delete stray cells, "
            "or export fewer columns or a shorter span."
        )


def only_data(table: Table, layout: Layout, head: Sequence[Row], notes: Notes) -> Table:
    """Drop blank rows, comments, repeated headers, footers and columns that hold nothing."""
    body, name = layout.body, table.files[0]
    _note_header(layout, head, notes)
    columns = list(table.columns.values())
    firsts = edge_bytes(columns[body.key])
    doubtful = (firsts < ord("0")) | (firsts > ord("9"))
    if doubtful.sum() > _FOOTER_REACH:
        has_letters = any(c[0].isalpha() for c in table.sample(layout.names[body.key], 9)[1:-1])
        pattern = r"\d" if has_letters else r"^-?\d"
        doubtful = ~as_mask(pc.match_substring_regex(columns[body.key], pattern))
    if body.key:
        doubtful |= edge_bytes(columns[0]) == ord("#")
    doubtful[-_FOOTER_REACH:] = True
    suspects = np.flatnonzero(doubtful)
    cells = zip(
        *(column.take(suspects).to_pylist() for column in columns[: body.key + 40]), strict=True
    )
    odd = {int(i): list(row) for i, row in zip(suspects, cells, strict=True)}
    odd = {i: row for i, row in odd.items() if not body.holds(row) or _is_summary(row, layout)}

    end = len(table)
    while end - 1 in odd and (body.is_dated or _is_remark(odd[end - 1], layout)):
        end -= 1
    above = {_letters(uncommented(row)[: body.key + 40]) for row in head[: layout.start]}
    keep = np.arange(len(table)) < end
    skipped = []
    for i, row in odd.items():
        if not any(row):
            keep[i] &= len(columns) == 1  # in a single column, a blank line is a missing value
        elif i >= end or _letters(uncommented(row)) in above or is_comment(row[0]):
            keep[i] = False
            skipped.append(i)
        elif body.width > 1 and body.is_heading(row) and any(map(is_time_name, row)):
            _note_second_table(table, i, row, layout, notes)
            keep[i:] = False
            break
        elif body.width > 1 and _is_remark(row, layout) and not any(map(is_value, row)):
            keep[i] = False
            skipped.append(i)
    if skipped:
        first = clipped(" ".join(filter(None, odd[skipped[0]])), 40)
        text = (
            f"{counted(len(skipped), 'line')} skipped as not data, from {table.where(skipped[0])}"
        )
        notes.repair("Skipped lines", f"{text} ({first!r})")
    if not keep.any():
        raise DataError(f"{name} has no rows of data. Export it again.")
    table = table if keep.all() else table.keep(keep)
    named = {
        title: column
        for title, column in table.columns.items()
        if not re.fullmatch(r"column \d+", title) or pc.any(pc.not_equal(column, "")).as_py()
    }
    return replace(table, columns=named)


def join_tables(tables: Sequence[Table], notes: Notes) -> Table:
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
        columns,
        np.concatenate([table.lines for table in tables]),
        np.repeat(np.arange(len(tables)), [len(table) for table in tables]),
        tuple(table.files[0] for table in tables),
        delimiters.pop() if len(delimiters) == 1 else ";",
    )


def as_mask(flags: pa.Array) -> np.ndarray:
    """Turn Arrow's booleans into NumPy's."""
    return np.array(pc.fill_null(flags, False).to_numpy(zero_copy_only=False), dtype=bool)


def edge_bytes(column: pa.Array, is_last: bool = False) -> np.ndarray:
    """Return the first, or last, byte of each cell of text; 0 for an empty one."""
    data = column.buffers()[2]
    if data is None or not data.size:
        return np.zeros(len(column), dtype=np.uint8)
    bounds = _bounds(column)
    places = bounds[1:] - 1 if is_last else bounds[:-1]
    return np.frombuffer(data, np.uint8).take(places, mode="clip") * (bounds[1:] > bounds[:-1])


def is_filled(column: pa.Array) -> np.ndarray:
    """Mark the cells that hold anything."""
    if column.type != TEXT:
        return as_mask(column.is_valid())
    bounds = _bounds(column)
    return bounds[1:] > bounds[:-1]


def _bounds(column: pa.Array) -> np.ndarray:
    offsets = np.frombuffer(column.buffers()[1], np.int64)
    return offsets[column.offset : column.offset + len(column) + 1]


def encode(column: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Return a code for each cell and the distinct cells, so that each is parsed once."""
    coded = pc.dictionary_encode(column, null_encoding="encode")
    return coded.indices.to_numpy(), coded.dictionary


def _letters(row: Row) -> str:
    return "".join("".join(row).split())


def _is_summary(row: Row, layout: Layout) -> bool:
    return not layout.body.is_dated and bool(_SUMMARY.fullmatch(row[0]))


def _is_remark(row: Row, layout: Layout) -> bool:
    """Tell a line of words from a row of data that lacks its stamp or its first value."""
    if not any(row) or is_comment(row[0]) or _is_summary(row, layout):
        return True
    is_title = kind_of(row[0]) == "text" and not any(row[1:])
    return is_title or kind_of(row[layout.body.key]) == "text"


def _note_header(layout: Layout, head: Sequence[Row], notes: Notes) -> None:
    if layout.header is None:
        notes.repair("Header", "no header found, so columns are named 'column 1' and so on")
    else:
        notes.fact("Header", f"line {layout.header + 1}")
    others = [i for i in range(layout.start) if i != layout.header and any(head[i])]
    if others:
        text = f"{counted(len(others), 'line')} of titles or units skipped"
        notes.repair("Skipped lines", f"{text} (data start at line {layout.start + 1})")


def _note_second_table(table: Table, row: int, names: Row, layout: Layout, notes: Notes) -> None:
    shared = {fold(name) for name in names} & {fold(name) for name in layout.names}
    if len(shared) > max(1, len(layout.names) / 2):
        raise DataError(
            f"The columns change at {table.where(row)}, to {listed(filter(None, names))}. Split "
            "the file there and pass both parts, which are then joined by column name."
        )
    notes.repair("Skipped lines", f"a second table, from {table.where(row)}, left out")
