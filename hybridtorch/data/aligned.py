"""Split text whose columns are set apart, or lined up, by spaces."""

import re
from collections.abc import Sequence

from hybridtorch.data.layout import Layout, Row, find_body
from hybridtorch.data.splitting import TOKEN, split_line
from hybridtorch.errors import DataError

SEPARATOR = "\x1f"


def split_aligned(lines: Sequence[str]) -> list[Row]:
    """Split at spaces, taking for each line of words the split that fits the data."""
    rows = [split_line(re.sub(r"^\s*(#+)\s+", r"\1", line), " ") for line in lines]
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


def separate(name: str, text: str, layout: Layout, head: Sequence[str]) -> bytes:
    """Put a separator between aligned fields. Where some are blank, their places tell which."""
    width, lines = len(layout.names), text.split("\n")
    if width == 1:
        return text.encode()
    is_plain = not layout.body.is_dated and '"' not in text
    rows = [line.split() if is_plain else TOKEN.findall(line) for line in lines]
    model = next((line for line, row in zip(lines, rows, strict=True) if len(row) == width), "")
    spans = [token.span() for token in TOKEN.finditer(model)]
    for i, row in enumerate(rows):
        if len(row) == width:
            continue
        if not row or not layout.body.holds(row):
            rows[i] = [lines[i].strip(), *[""] * (width - 1)]
        elif len(row) < width and i < len(rows) - 1:
            places = [
                [k for k, (a, b) in enumerate(spans) if token.start() == a or token.end() == b]
                for token in TOKEN.finditer(lines[i])
            ]
            found = {place[0]: cell for place, cell in zip(places, row, strict=False) if place}
            if len(found) < len(row) or "  " not in model + lines[i]:
                raise DataError(
                    f"Line {layout.start + i + 1} of {name} has {len(row)} of {width} fields, "
                    "and its spacing does not show which are missing. Write NA in their place."
                )
            rows[i] = [found.get(k, "") for k in range(width)]
    return "\n".join(SEPARATOR.join(row) if any(row) else "" for row in rows).encode()


def _by_place(header: str, line: str) -> Row | None:
    """Name the fields of a line by the words above them, if most have one and none is in doubt."""
    fields = [token.span() for token in TOKEN.finditer(line)]
    names = [""] * len(fields)
    for word in TOKEN.finditer(header):
        below = [k for k, (a, b) in enumerate(fields) if a < word.end() and word.start() < b]
        if len(below) != 1 or names[below[0]]:
            return None
        names[below[0]] = word[0]
    return names if names.count("") < len(names) / 2 and names[0] and names[-1] else None
