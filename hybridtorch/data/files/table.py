"""A file's cells by column, before they mean anything."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data import limits
from hybridtorch.data.files.cells import CellKind, kind_of
from hybridtorch.data.names import is_time_name
from hybridtorch.errors import DataError

TEXT = pa.large_string()


@dataclass
class Table:
    """Columns of trimmed text (Parquet's keep their types), and where each row came from."""

    files: tuple[str, ...]
    columns: dict[str, pa.Array]
    lines: np.ndarray
    delimiter: str | None = None
    origins: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=np.int32))
    time: tuple[str, ...] | None = None  # the time columns, where the format fixes them
    above: list[list[str]] = field(default_factory=list)  # the rows of titles and notes
    below: list[dict[str, str]] = field(default_factory=list)  # rows under the names, as of units
    _encoded: dict = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        self.origins = np.broadcast_to(self.origins, len(self))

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

    def kind(self, name: str) -> CellKind:
        """Return what most cells of a column hold."""
        if pa.types.is_timestamp(self.columns[name].type):
            return "date"
        kinds: list[CellKind] = [k for k in map(kind_of, self.sample(name)) if k != "missing"]
        kind = max(sorted(set(kinds)), key=kinds.count) if kinds else "missing"
        is_sparse = len(kinds) < min(len(self), 60) / 2
        is_note = is_sparse and kind in ("date", "clock") and not is_time_name(name)
        return "text" if is_note else kind

    def keep(self, rows: np.ndarray) -> "Table":
        """Return the rows that a mask selects."""
        columns = {name: column.filter(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows], origins=self.origins[rows])


def check_size(name: str, size: int) -> None:
    """Refuse data of more bytes than the limit."""
    if size > limits.MAX_FILE_BYTES:
        raise DataError(
            f"With {name}, the data are past the limit of {limits.MAX_FILE_BYTES:,} bytes, "
            "unpacked. Export fewer columns or a shorter span."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    if columns > limits.MAX_COLUMNS or rows * columns > limits.MAX_CELLS:
        raise DataError(
            f"{name} spans {rows:,} rows and {columns:,} columns, past the limits of "
            f"{limits.MAX_COLUMNS:,} columns and {limits.MAX_CELLS:,} cells. Delete stray cells, "
            "or export fewer columns or a shorter span."
        )


def as_mask(flags: pa.Array) -> np.ndarray:
    """Turn Arrow's booleans into NumPy's."""
    return np.array(pc.fill_null(flags, False).to_numpy(zero_copy_only=False), dtype=bool)


def edge_bytes(column: pa.Array, is_last: bool = False) -> np.ndarray:
    """Return the first, or last, byte of each cell of text; 0 for an empty one."""
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int64)[column.offset :][: len(column) + 1]
    text = np.frombuffer(data or b"\0", np.uint8)
    return text.take(bounds[1:] - 1 if is_last else bounds[:-1], mode="clip") * (
        bounds[1:] > bounds[:-1]
    )


def is_filled(column: pa.Array) -> np.ndarray:
    """Mark the cells that hold anything."""
    return as_mask(pc.not_equal(column, "") if column.type == TEXT else column.is_valid())


def encode(column: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Return a code for each cell and the distinct cells, so that each is parsed once."""
    coded = pc.dictionary_encode(column, null_encoding="encode")
    return coded.indices.to_numpy(), coded.dictionary
