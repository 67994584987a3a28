"""Read text whose cells are set apart by a delimiter, or lined up by spaces."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from hybridtorch.data.files.cells import is_comment, is_value, kind_of
from hybridtorch.data.files.decoding import decode
from hybridtorch.data.files.fixed import with_names
from hybridtorch.data.files.layout import (
    HEAD_ROWS,
    Layout,
    Row,
    find_body,
    find_layout,
    only_data,
    sample_of,
    uncommented,
)
from hybridtorch.data.files.table import TEXT, Table, check_shape, edge_bytes
from hybridtorch.data.messages import counted, option
from hybridtorch.data.names import distinct, is_time_name
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.errors import DataError

_HEAD_BYTES = 1 << 22
_MARKUP = re.compile(r'\s*(<(?!\w+>[,;\t])[?!]?\w|\{\s*"|\[\s*[{\[])')
_DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}

# Between spaces: quoted text, a date with its time of day, a name with its unit, or one word.
_TOKEN = re.compile(
    r'(?:"[^"]*")+|\d+[-/.]\w+[-/.]\d+ +\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?'
    r"|[^\s(\[]+ [(\[][^)\]]*[)\]]|\S+"
)
_WHOLE_LINE = re.compile(rb'(?m)^"((?:[^"\n]|"")*)"$')
_SEPARATOR = "\x1f"


def read_text(name: str, data: bytes, options: Options, notes: Notes) -> Table:
    """Return the table in a text file."""
    expected = (*options.expected, *(options.series or ()))
    data = _requoted(decode(name, data, options.encoding, expected, notes))
    data, options = with_names(data, options, notes)
    raw = data[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)
    if len(raw) > HEAD_ROWS or (len(data) > _HEAD_BYTES and len(raw) > 1):
        raw.pop()
    lines = _records(b"\n".join(raw).decode(errors="replace"), options.delimiter)
    if _MARKUP.match("".join(lines[:3])):
        raise DataError(f"{name} holds HTML, XML or JSON, not a table. Download it as CSV.")
    delimiter = options.delimiter or _find_delimiter(lines, options.decimal)
    if delimiter != " ":
        check_shape(name, 1, max(line.count(delimiter) for line in lines) + 1)
    head = _split_aligned(lines) if delimiter == " " else [_split_line(x, delimiter) for x in lines]
    layout = find_layout(name, head, options)
    layout = layout if options.column_names else _fit_header(name, layout, head, delimiter)
    is_single = delimiter == " " and layout.body.width == 1
    notes.fact("Delimiter", "none" if is_single else _DELIMITERS.get(delimiter, repr(delimiter)))
    n_lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) + 1 - layout.start
    check_shape(name, n_lines, len(layout.names))

    offset = sum(len(line) + 1 for line in raw[: layout.start])
    if delimiter == " ":
        body = pa.py_buffer(_separate(name, data[offset:].decode(), layout, lines))
    elif any(f'{delimiter} "' in line for line in lines):  # Arrow sees no quote after a space
        padded = rb'("[^"]*")|(?<=%b) +(?=")' % re.escape(delimiter.encode())
        body = pa.py_buffer(re.sub(padded, rb"\1", data[offset:]))
    else:
        body = pa.py_buffer(data).slice(offset)
    mark = _SEPARATOR if delimiter == " " else delimiter
    columns, ragged = _parse(name, body, layout, mark, is_quoted=data.find(b'"', offset) >= 0)
    last = len(columns[0]) + len(ragged) - 1
    is_short = last in ragged and len(ragged[last]) < layout.body.width
    if is_short and not data.endswith(b"\n") and layout.body.holds(ragged[last]):
        notes.repair("Skipped lines", f"the last line of {name} dropped as cut short")
        del ragged[last]
    columns = _with_ragged(name, columns, ragged, layout, notes)
    numbers = layout.start + 1 + np.arange(len(columns[0]))
    if len(numbers) < n_lines - 1:
        numbers = numbers + _wrapped_lines(name, columns, numbers, delimiter, layout)
    table = Table((name,), dict(zip(layout.names, columns, strict=True)), numbers, delimiter)
    table.time = options.time
    return _unpack_fields(only_data(table, layout, head, notes), notes)


def _records(text: str, delimiter: str | None = None) -> list[str]:
    """Split text into lines. One that a quoted cell carries on is whole, with blanks below it."""
    if '"' not in text:
        return text.split("\n")
    inside = rf"[^,;\t| \n{re.escape(delimiter or '')}]"
    quoted = rf'(?<!{inside})"(?:[^"]|"")*+"(?!{inside})'
    masked = re.sub(quoted, lambda cell: cell[0].replace("\n", "\r"), text)
    return [
        record
        for line in masked.split("\n")
        for record in (line.replace("\r", "\n"), *[""] * line.count("\r"))
    ]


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
        is_labelled_by_time = body.is_dated and body.key == 0 and not any(map(is_time_name, names))
        if first[0] in ("0", "1") or is_labelled_by_time:
            return replace(layout, names=distinct(["", *names]))  # as R writes row names
    is_shifted = any(i >= len(names) for i in body.numbers)
    is_aligned = any(len(row) == len(names) and body.holds(row) for row in head[layout.start :])
    if is_shifted or (delimiter == " " and len(names) > body.width and not is_aligned):
        raise DataError(
            f"The header of {name}, on line {layout.header + 1}, has {counted(len(names), 'name')} "
            f"but the rows have {body.width} fields. Quote names and numbers that hold the "
            "delimiter. If that line is no header, give the right one or pass "
            f"{option('header', 0)}, which numbers the columns; column_names= names them."
        )
    return replace(layout, names=distinct([*names, *[""] * (body.width - len(names))]))


def _parse(
    name: str, body: pa.Buffer, layout: Layout, delimiter: str, is_quoted: bool
) -> tuple[list[pa.Array], dict[int, Row]]:
    """Return the rows of the usual width by column, and the others by their position."""
    ragged: dict[int, Row] = {}
    swallowing = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        if row.text.count("\n") > 1 and row.text.count(delimiter) > 2 * layout.body.width:
            swallowing.append(layout.start + row.number)
            return "error"
        ragged[row.number - 1] = _split_line(row.text, delimiter)
        return "skip"

    width = len(layout.names) if delimiter == _SEPARATOR else layout.body.width
    fields = [str(i) for i in range(width)]
    try:
        table = arrow_csv.read_csv(
            body,
            arrow_csv.ReadOptions(column_names=fields, use_threads=False, block_size=_HEAD_BYTES),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=is_quoted,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(fields, TEXT), check_utf8=False),
        )
    except pa.ArrowInvalid as error:
        raise _open_quote(name, next(iter(swallowing), None)) from error
    pieces, length = table.columns, len(table)
    del table  # so that each column's pieces are freed as it is joined
    columns = [_trimmed(pieces.pop().combine_chunks()) for _ in fields][::-1]
    blanks = (pa.repeat(pa.scalar("", TEXT), length) for _ in layout.names[width:])
    return [*columns, *blanks], ragged


def _trimmed(column: pa.Array) -> pa.Array:
    """Trim the cells, unless their first and last bytes show that none is padded."""
    edges = (edge_bytes(column, is_last).view(np.int8) for is_last in (False, True))
    may_be_padded = any(((edge != 0) & (edge <= ord(" "))).any() for edge in edges)
    return pc.utf8_trim_whitespace(column) if may_be_padded else column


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
        if i < table_ends and len(row) > width and is_value(row[-1]):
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
            inner = (_split_line(x, delimiter) for x in column[row].as_py().split("\n")[1:3])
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


def _split_line(line: str, delimiter: str) -> Row:
    """Return the trimmed cells of a line."""
    if delimiter == " ":
        return [
            token.removeprefix('"').removesuffix('"').replace('""', '"')
            for token in _TOKEN.findall(line)
        ]
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    return [cell.strip() for cell in line.split(delimiter)]


def _requoted(data: bytes) -> bytes:
    """Undo single quotes around cells, and a spreadsheet's quotes around whole lines."""
    lines = [line for line in data[:20_000].decode(errors="replace").split("\n")[:-1] if line]
    if len(lines) < 2:
        return data
    if all(re.match(r"'[^']*'[,;\t]", line) for line in lines[:20]):
        return re.sub(rb"(?m)(^|[,;\t])'([^'\n]*)'(?=[,;\t]|$)", rb'\1"\2"', data)
    whole = [_WHOLE_LINE.fullmatch(line.encode()) for line in lines[:20]]
    inner = [match[1].decode().replace('""', '"') for match in whole if match]
    if len(inner) == len(whole) and (mark := _find_delimiter(inner, None)) != " ":
        is_table = all(len(_split_line(line, mark)) > 1 for line in inner)
        if is_table and not all(kind_of(line) == "number" for line in inner):
            return _WHOLE_LINE.sub(lambda line: line[1].replace(b'""', b'"'), data)
    return data


def _find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter that sets the most values apart; " " stands for any run of spaces."""
    declared = re.fullmatch(r'"?sep=([\t;,|])"?[\t;,]*', lines[0]) if lines else None
    if declared:
        return declared[1]
    written = [line for line in lines if line.strip() and not _is_remark(line)]
    with_digits = [line[:2000] for line in written if re.search(r"\d", line)]
    sample = sample_of(with_digits, 100)
    pairs = [(line, re.sub(r'"[^"]*"', "", line)) for line in sample]

    def values(delimiter: str) -> int:
        rows = (_split_line(line, delimiter) for line, bare in pairs if delimiter in bare)
        return sum(sum(map(is_value, row)) for row in rows if len(row) > 1)

    counts = {delimiter: values(delimiter) for delimiter in "\t;,|"}
    best = max(counts, key=lambda delimiter: counts[delimiter])
    tokens = [_split_line(line, " ") for line in sample]
    rows = [row for row in tokens if any(map(is_value, row))]
    splitting = sum(len(_split_line(line, best)) > 1 for line in sample)
    if not counts[best] or (splitting < len(rows) / 2 and counts[best] < values(" ") / 2):
        return " "
    # Commas that only ever stand inside numbers are decimal marks, unless the header has them too.
    commas_in_numbers = len(rows) >= len(sample) / 2 and not any(
        "," in token and (kind_of(token) != "number" or token.endswith(","))
        for row in rows
        for token in row
    )
    if best == "," and commas_in_numbers:
        titles = [line for line in lines[:50] if line.strip() and not _has_values(line)]
        commas = titles[-1].count(",") if titles else None
        is_spaced = all(len(row) > 1 for row in rows) and commas != sample[-1].count(",")
        if decimal == "," or commas == 0 or is_spaced:
            return " "
    return best


def _has_values(line: str) -> bool:
    cells = re.split(r"[,\s]+", line.strip())
    return is_value(cells[0]) or sum(map(is_value, cells)) > len(cells) / 2


def _is_remark(line: str) -> bool:
    start = line.lstrip()[:12]
    return is_comment(start) and is_comment(re.split(r"[,;\t|]", start)[0])


def _split_aligned(lines: Sequence[str]) -> list[Row]:
    """Split at spaces, taking for each line of words the split that fits the data."""
    rows = [_split_line(re.sub(r"^\s*(#+)\s+", r"\1", line), " ") for line in lines]
    body = find_body(rows)
    for i, line in enumerate(lines):
        if body is None or not rows[i] or len(rows[i]) == body.width:
            continue
        if body.width == 1:
            rows[i] = [line.strip().strip('"')]
        elif not body.holds(rows[i]):
            wide = re.split(r"\s{2,}|\t", line.strip())
            rows[i] = wide if len(wide) == body.width + 1 else rows[i]
            is_dated = body.is_dated and len(rows[i]) == body.width + 1
            pair = " ".join(rows[i][body.key : body.key + 2])
            joined = [*rows[i][: body.key], pair, *rows[i][body.key + 2 :]]
            rows[i] = wide if len(wide) == body.width else joined if is_dated else rows[i]
            is_above_data = i + 1 < len(rows) and len(rows[i]) < len(rows[i + 1]) == body.width
            if is_above_data and body.holds(rows[i + 1]):
                rows[i] = _by_place(line, lines[i + 1]) or rows[i]
    return rows


def _separate(name: str, text: str, layout: Layout, head: Sequence[str]) -> bytes:
    """Put a separator between aligned fields. Where some are blank, their places tell which."""
    width, lines = len(layout.names), _records(text)
    if width == 1:
        return text.encode()
    is_plain = not layout.body.is_dated and '"' not in text
    rows = [line.split() if is_plain else _TOKEN.findall(line) for line in lines]
    model = next((line for line, row in zip(lines, rows, strict=True) if len(row) == width), "")
    spans = [token.span() for token in _TOKEN.finditer(model)]
    for i, row in enumerate(rows):
        if len(row) == width:
            continue
        if not row or not layout.body.holds(row):
            rows[i] = [lines[i].strip(), *[""] * (width - 1)]
        elif len(row) < width and i < len(rows) - 1:
            places = [
                [k for k, (a, b) in enumerate(spans) if token.start() == a or token.end() == b]
                for token in _TOKEN.finditer(lines[i])
            ]
            found = {place[0]: cell for place, cell in zip(places, row, strict=False) if place}
            if len(found) < len(row) or "  " not in model + lines[i]:
                raise DataError(
                    f"Line {layout.start + i + 1} of {name} has {len(row)} of {width} fields, "
                    "and its spacing does not show which are missing. Write NA in their place."
                )
            rows[i] = [found.get(k, "") for k in range(width)]
    return "\n".join(_SEPARATOR.join(row) if any(row) else "" for row in rows).encode()


def _by_place(header: str, line: str) -> Row | None:
    """Name the fields of a line by the words above them, if most have one and none is in doubt."""
    fields = [token.span() for token in _TOKEN.finditer(line)]
    names = [""] * len(fields)
    for word in _TOKEN.finditer(header):
        below = [k for k, (a, b) in enumerate(fields) if a < word.end() and word.start() < b]
        if len(below) != 1 or names[below[0]]:
            return None
        names[below[0]] = word[0]
    return names if names.count("") < len(names) / 2 and names[0] and names[-1] else None
