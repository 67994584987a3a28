"""Read delimited or space-aligned text as a table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from hybridtorch.data.aligned import SEPARATOR, separate, split_aligned
from hybridtorch.data.cells import is_value, kind_of
from hybridtorch.data.layout import HEAD_ROWS, Layout, Row, find_layout, uncommented
from hybridtorch.data.messages import counted, option
from hybridtorch.data.names import distinct, is_time_name
from hybridtorch.data.options import Options
from hybridtorch.data.reading import Notes
from hybridtorch.data.splitting import DELIMITERS, find_delimiter, requoted, split_line
from hybridtorch.data.table import TEXT, Table, check_shape, edge_bytes, only_data, table_of
from hybridtorch.errors import DataError

_HEAD_BYTES = 1 << 22
_MARKUP = re.compile(r'\s*(<(?!\w+>[,;\t])[?!]?\w|\{\s*"|\[\s*[{\[])')


def read_text(name: str, data: bytes, options: Options, notes: Notes) -> Table:
    """Return the table in UTF-8 text with line feeds."""
    data = requoted(data)
    raw = data[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)
    if len(raw) > HEAD_ROWS or (len(data) > _HEAD_BYTES and len(raw) > 1):
        raw.pop()
    lines = [line.decode(errors="replace") for line in raw]
    if _MARKUP.match("".join(lines[:3])):
        raise DataError(f"{name} holds HTML, XML or JSON, not a table. Download it as CSV.")
    delimiter = options.delimiter or find_delimiter(lines, options.decimal)
    check_shape(
        name, 1, max(line.count(delimiter) for line in lines) + 1 if delimiter != " " else 1
    )
    head = split_aligned(lines) if delimiter == " " else [split_line(x, delimiter) for x in lines]
    layout = find_layout(
        name, head, options.header, (*(options.target or ()), *(options.time or ()))
    )
    layout = _fit_header(name, layout, head, delimiter)
    is_single = delimiter == " " and layout.body.width == 1
    notes.fact("Delimiter", "none" if is_single else DELIMITERS.get(delimiter, repr(delimiter)))
    n_lines = _count_lines(data) - layout.start
    check_shape(name, n_lines, len(layout.names))

    offset = sum(len(line) + 1 for line in raw[: layout.start])
    if delimiter == " ":
        body = pa.py_buffer(separate(name, data[offset:].decode(), layout, lines))
    else:
        body = pa.py_buffer(data).slice(offset)
    mark = SEPARATOR if delimiter == " " else delimiter
    columns, ragged = _parse(name, body, layout, mark, is_quoted=data.find(b'"', offset) >= 0)
    if any(f'{delimiter} "' in line for line in lines):
        columns = [pc.replace_substring_regex(column, '^"(.*)"$', r"\1") for column in columns]
    last = len(columns[0]) + len(ragged) - 1
    is_short = last in ragged and len(ragged[last]) < layout.body.width
    if is_short and not data.endswith(b"\n") and layout.body.holds(ragged[last]):
        notes.repair("Skipped lines", f"the last line of {name} dropped as cut short")
        del ragged[last]
    columns = _with_ragged(name, columns, ragged, layout, notes)
    numbers = layout.start + 1 + np.arange(len(columns[0]))
    if len(numbers) < n_lines - 1:
        numbers = numbers + _wrapped_lines(name, columns, numbers, delimiter, layout)
    table = table_of(name, dict(zip(layout.names, columns, strict=True)), numbers, delimiter)
    return _unpack_fields(only_data(table, layout, head, notes), notes)


def _count_lines(data: bytes) -> int:
    text = np.frombuffer(data, np.uint8)  # several times quicker than bytes.count
    blocks = (text[start : start + (1 << 18)] for start in range(0, len(text), 1 << 18))
    return 1 + sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def _fit_header(name: str, layout: Layout, head: Sequence[Row], delimiter: str) -> Layout:
    """Give every field of the data a name, unless the names would then be in doubt."""
    names, body = layout.names, layout.body
    if layout.header is None or len(names) == body.width:
        return layout
    written = [cell for cell in uncommented(head[layout.header]) if cell]
    if len(names) > body.width == len(written):  # extra tabs line the names up with the data
        return replace(layout, names=distinct(written))
    first = head[layout.start]
    if len(names) == body.width - 1 and first[-1]:
        has_row_labels = first[0] in ("0", "1") or (body.is_dated and body.key == 0)
        if has_row_labels and (first[0] in ("0", "1") or not any(map(is_time_name, names))):
            return replace(layout, names=distinct(["", *names]))  # as R writes row names
    is_shifted = any(i >= len(names) for i in body.numbers)
    if is_shifted or (
        delimiter == " " and len(names) > body.width and not _is_aligned(head, layout)
    ):
        raise DataError(
            f"The header of {name}, on line {layout.header + 1}, has {counted(len(names), 'name')} "
            f"but the rows have {body.width} fields. Quote names and numbers that hold the "
            f"delimiter, or give the header's line, as in {option('header', layout.header + 1)}; "
            "0 numbers the columns instead."
        )
    return replace(layout, names=distinct([*names, *[""] * (body.width - len(names))]))


def _is_aligned(head: Sequence[Row], layout: Layout) -> bool:
    return any(
        len(row) == len(layout.names) for row in head[layout.start :] if layout.body.holds(row)
    )


def _parse(
    name: str, body: pa.Buffer, layout: Layout, delimiter: str, is_quoted: bool
) -> tuple[list[pa.Array], dict[int, Row]]:
    """Return the rows of the usual width by column, and the others by their position."""
    ragged: dict[int, Row] = {}

    def set_aside(row: csv.InvalidRow) -> str:
        if row.text.count("\n") > 1 and row.text.count(delimiter) > 2 * layout.body.width:
            return "error"
        ragged[row.number - 1] = split_line(row.text, delimiter)
        return "skip"

    width = len(layout.names) if delimiter == SEPARATOR else layout.body.width
    fields = [str(i) for i in range(width)]
    try:
        table = csv.read_csv(
            body,
            csv.ReadOptions(column_names=fields, use_threads=False, block_size=_HEAD_BYTES),
            csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=is_quoted,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(fields, TEXT), check_utf8=False),
        )
    except pa.ArrowInvalid as error:
        row = re.search(r"Row #(\d+)", str(error))
        raise _open_quote(name, layout.start + int(row[1]) if row else None) from error
    pieces, length = table.columns, len(table)
    del table  # so that each column's pieces are freed as it is joined
    columns = [_trimmed(pieces.pop()) for _ in fields][::-1]
    blanks = (pa.repeat(pa.scalar("", TEXT), length) for _ in layout.names[width:])
    return [*columns, *blanks], ragged


def _trimmed(column: pa.ChunkedArray) -> pa.Array:
    def trim(chunk: pa.Array) -> pa.Array:
        text = np.frombuffer(chunk.buffers()[2] or b"", np.int8)  # bytes past ASCII are negative
        if text.min(initial=127) > ord(" "):
            return chunk
        edges = np.concatenate([edge_bytes(chunk), edge_bytes(chunk, is_last=True)])
        may_be_padded = ((edges > 0) & (edges <= ord(" ")) | (edges > 127)).any()
        return pc.utf8_trim_whitespace(chunk) if may_be_padded else chunk

    return pa.chunked_array(list(map(trim, column.chunks)), TEXT).combine_chunks()


def _with_ragged(
    name: str, columns: list[pa.Array], ragged: dict[int, Row], layout: Layout, notes: Notes
) -> list[pa.Array]:
    """Put the rows of another width back in their places, padded or cut."""
    if not ragged:
        return columns
    width, body = len(columns), layout.body
    data = {i: row for i, row in ragged.items() if body.holds(row)}
    table_ends = min(
        (i for i, row in ragged.items() if body.is_heading(row) and any(map(is_time_name, row))),
        default=np.inf,
    )
    for i, row in data.items():
        if (
            i < table_ends
            and any(map(is_value, row[max(body.width, width - 1) :][-1:]))
            and len(row) > width
        ):
            raise DataError(
                f"Line {layout.start + i + 1} of {name} has {len(row)} fields, not {width}, so "
                "its values cannot be placed. Quote cells that hold the delimiter, or delete "
                "the line."
            )
    short = [i for i, row in data.items() if len(row) < body.width and i < table_ends]
    if short:
        text = f"{counted(len(short), 'short line')} filled with missing values"
        notes.repair("Short lines", f"{text}, from line {layout.start + short[0] + 1} of {name}")
    is_ragged = np.zeros(len(columns[0]) + len(ragged), dtype=bool)
    is_ragged[list(ragged)] = True
    order = np.empty(len(is_ragged), dtype=np.int64)
    order[np.argsort(is_ragged, kind="stable")] = np.arange(len(order))
    return [
        pa.concat_arrays(
            [column, pa.array([row[k] if k < len(row) else "" for row in ragged.values()], TEXT)]
        ).take(order)
        for k, column in enumerate(columns)
    ]


def _wrapped_lines(
    name: str, columns: list[pa.Array], numbers: np.ndarray, delimiter: str, layout: Layout
) -> np.ndarray:
    """Count the line breaks inside the cells above each row. A cell may not swallow data."""
    breaks = np.zeros(len(numbers), dtype=np.int64)
    for column in columns:
        counts = pc.count_substring(column, "\n").to_numpy()
        breaks += counts
        for row in np.flatnonzero(counts):
            inner = (split_line(x, delimiter) for x in column[row].as_py().split("\n")[1:3])
            if any(len(cells) >= layout.body.width and layout.body.holds(cells) for cells in inner):
                raise _open_quote(name, int(numbers[row]))
    return np.cumsum(breaks) - breaks


def _open_quote(name: str, line: int | None) -> DataError:
    where = f"Line {line} of {name}" if line else name
    return DataError(f"{where} opens a quotation mark that it does not close. Close or delete it.")


def _unpack_fields(table: Table, notes: Notes) -> Table:
    """Split columns such as "160,1,N,0046,1", whose neighbours would pass for decimal commas."""
    if table.delimiter != ",":
        return table
    packed = {}
    for name in table.columns:
        cells = table.sample(name, 20)
        counts = {cell.count(",") for cell in cells}
        if len(counts) == 1 and all(re.fullmatch(r"[-+]?\d+(,[-+\w]+)+", cell) for cell in cells):
            packed[name] = (counts.pop() + 1, all(kind_of(cell) == "text" for cell in cells))
    if not any(is_text for _, is_text in packed.values()):
        return table
    columns = {}
    for name, column in table.columns.items():
        if name not in packed:
            columns[name] = column
            continue
        size = packed[name][0]
        parts = pc.extract_regex(column, "^" + ",".join(f"(?P<f{k}>[^,]*)" for k in range(size)))
        for k, part in enumerate(parts.flatten(), 1):
            columns[f"{name}.{k}"] = pc.fill_null(part, "")
    first = next(iter(packed))
    notes.repair("Packed columns", f"packed columns split into {first}.1, {first}.2 and so on")
    return replace(table, columns=columns)
