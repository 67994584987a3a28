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


def find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter that sets the most values apart; " " stands for any run of spaces."""
    declared = re.fullmatch(r'"?sep=([\t;,|])"?[\t;,]*', lines[0]) if lines else None
    if declared:
        return declared[1]
    written = [line for line in lines if line.strip() and not is_comment(line.strip()[:12])]
    with_digits = [line[:2000] for line in written if re.search(r"\d", line)]
    sample = sample_of(with_digits, 100)

    def values(delimiter: str) -> int:
        rows = (split_line(line, delimiter) for line in sample if delimiter in line)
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
        words = [
            line for line in lines[:50] if re.search(r"[^\W\d_eE]", line) and line not in sample[1:]
        ]
        has_plain_header = bool(words) and "," not in words[-1]
        if decimal == "," or has_plain_header or all(len(row) > 1 for row in rows):
            return " "
    return best
