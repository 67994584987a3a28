"""Find the delimiter of a text file and split its first lines."""

import csv
import re
from collections.abc import Sequence

from hybridtorch.data.cells import is_comment, is_value, kind_of
from hybridtorch.data.layout import Row, sample_of

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}

# Between spaces: quoted text, a date with its time of day, a name with its unit, or one word.
TOKEN = re.compile(
    r'"[^"]*"|\d+[-/.]\w+[-/.]\d+ +\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?|[^\s(\[]+ [(\[][^)\]]*[)\]]|\S+'
)
_WHOLE_LINE = re.compile(rb'(?m)^"((?:[^"\n]|"")*)"$')


def split_line(line: str, delimiter: str) -> Row:
    """Return the trimmed cells of a line."""
    if delimiter == " ":
        return [token.strip('"') for token in TOKEN.findall(line)]
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(delimiter)]


def requoted(data: bytes) -> bytes:
    """Undo single quotes around cells, and a spreadsheet's quotes around whole lines."""
    lines = [line for line in data[:20_000].decode(errors="replace").split("\n")[:-1] if line]
    if len(lines) < 2:
        return data
    if all(re.match(r"'[^']*'[,;\t]", line) for line in lines[:20]):
        return re.sub(rb"(?m)(^|[,;\t])'([^'\n]*)'(?=[,;\t]|$)", rb'\1"\2"', data)
    whole = [_WHOLE_LINE.fullmatch(line.encode()) for line in lines[:20]]
    inner = [match[1].decode().replace('""', '"') for match in whole if match]
    if len(inner) == len(whole) and (mark := find_delimiter(inner, None)) != " ":
        is_table = all(len(split_line(line, mark)) > 1 for line in inner)
        if is_table and not all(kind_of(line) == "number" for line in inner):
            return _WHOLE_LINE.sub(lambda line: line[1].replace(b'""', b'"'), data)
    return data


def find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter that sets the most values apart; " " stands for any run of spaces."""
    declared = re.fullmatch(r'"?sep=([\t;,|])"?[\t;,]*', lines[0]) if lines else None
    if declared:
        return declared[1]
    written = [line for line in lines if line.strip() and not _is_remark(line)]
    with_digits = [line[:2000] for line in written if re.search(r"\d", line)]
    sample = sample_of(with_digits, 100)
    pairs = [(line, re.sub(r'"[^"]*"', "", line)) for line in sample]

    def values(delimiter: str) -> int:
        rows = (split_line(line, delimiter) for line, bare in pairs if delimiter in bare)
        return sum(sum(map(is_value, row)) for row in rows if len(row) > 1)

    counts = {delimiter: values(delimiter) for delimiter in "\t;,|"}
    best = max(counts, key=lambda delimiter: counts[delimiter])
    tokens = [split_line(line, " ") for line in sample]
    rows = [row for row in tokens if any(map(is_value, row))]
    splitting = sum(len(split_line(line, best)) > 1 for line in sample)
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
