"""Find the table among the rows of a file: its header, its data, and the rows that are neither."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from hybridtorch.data.files.cells import is_comment, is_value, kind_of
from hybridtorch.data.files.table import Table, as_mask, edge_bytes, is_filled
from hybridtorch.data.messages import clipped, counted, listed
from hybridtorch.data.names import bare, distinct, fold, is_time_name, matches
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.errors import DataError

Row = list[str]

HEAD_ROWS = 3000
_SAMPLE_CELLS = 12_000
_HEADER_REACH = 8
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[kmg]?(w|wh|var|va)|k?m/?[sh]|mph|kn|kts?|knots|°.?|deg.{0,5}|%|[hk]?pa|mbar"
    r"|atm|degrees|w/m.{1,2}|rpm|hz|volts?|sec|avg|smp|std|tot|ts|rn|\d+[sdn]|y{4}.m+.d+.*|d+.m+.y+.*|h+:m+.*"
)
_FOOTER_REACH = 200
_SUMMARY = re.compile(
    r"(?i)((grand |sub)?total|sum(me)?|gesamt|mean|average|mittel|min|max)\b.{0,9}"
)


@dataclass(frozen=True)
class Body:
    """What the rows of data look like: their usual width and which columns hold what."""

    width: int
    numbers: tuple[int, ...]
    key: int
    is_dated: bool

    def holds(self, row: Row) -> bool:
        """Tell whether a row is data."""
        if not row or is_comment(row[0]):
            return False
        key = row[self.key] if self.key < len(row) else ""
        if self.is_dated:
            # A garbled stamp still marks data, so that it is reported and not skipped.
            return kind_of(key) == "date" or bool(re.match(r"\d+[-/.:]\w+[-/.:]|\d{5}", key))
        kinds = Counter(kind_of(row[i]) for i in self.numbers[:40] if i < len(row))
        return kind_of(key) != "text" and kinds["number"] > kinds["text"]

    def is_heading(self, row: Row) -> bool:
        """Tell whether a row that is not data could name the columns."""
        words = sum(kind_of(cell) == "text" for cell in row[:40])
        return words >= min(2, self.width) and not any(map(is_value, row[:40]))


@dataclass(frozen=True)
class Layout:
    """Where the table is. `header` and `start` count rows from 0; `header` may be None.

    `labels` are the rows of numbers that were taken for part of the header.
    """

    names: list[str]
    header: int | None
    start: int
    body: Body
    labels: list[int]


def sample_of(rows: Sequence, width: int) -> Sequence:
    """Return rows from all over the head, few enough to examine cell by cell."""
    return rows[:: max(1, len(rows) * width // _SAMPLE_CELLS, len(rows) // 300)]


def find_body(rows: Sequence[Row]) -> Body | None:
    """Describe the data by a vote in which rows with many values outweigh any preamble."""
    rows = [row for row in rows if any(row) and not is_comment(row[0])]
    sample = sample_of(rows, len(rows[-1])) if rows else []
    weights = [sum(map(is_value, row)) ** 2 for row in sample]
    if not any(weights):
        return None
    widths: Counter[int] = Counter()
    for row, weight in zip(sample, weights, strict=True):
        widths[len(row)] += weight
    width = widths.most_common(1)[0][0]
    votes: list[Counter[str]] = [Counter() for _ in range(width)]
    for row, weight in zip(sample, weights, strict=True):
        for vote, cell in zip(votes, row, strict=False):
            vote[kind_of(cell)] += weight
    half = sum(weights) / 2
    dates = [i for i, vote in enumerate(votes) if vote["date"] > half]
    # A spreadsheet pads every line to the widest, which may be one about the site.
    below = sample[_HEADER_REACH:] if len(sample) > 2 * _HEADER_REACH else sample[-3:]
    used = max((i for row in below for i, cell in enumerate(row) if cell), default=width)
    is_padded = sum(any(map(is_value, row[used + 1 :])) for row in sample) == 1
    votes = votes[: used + 1] if is_padded else votes
    numbers = [i for i, vote in enumerate(votes) if vote["number"] > vote["text"]]
    full = [i for i in numbers if votes[i]["number"] > half]
    if not dates and not numbers:
        return None
    return Body(width, tuple(numbers), (dates or full or numbers)[0], bool(dates))


def find_layout(name: str, rows: Sequence[Row], options: Options) -> Layout:
    """Find the table among the first rows of a file."""
    lines = options.header if isinstance(options.header, tuple) else ()
    header = options.header[-1] if isinstance(options.header, tuple) else options.header
    if header is not None and header > len(rows):
        raise DataError(f"header={header} is past the first {len(rows):,} lines of {name}.")
    skipped = header or 0
    body = find_body(rows[skipped : skipped + 60] if header else rows) or find_body(rows[skipped:])
    starts = [i for i in range(skipped, len(rows)) if body and body.holds(rows[i])]
    if body is None or not starts:
        state = "has no rows of data" if any(map(any, rows)) else "is empty"
        hint = " If an unusual mark parts its cells, pass it as delimiter=." * (len(rows) > 3)
        raise DataError(
            f"{name} {state}. Export it again, as a table with a row for each time.{hint}"
        )
    if header is not None:
        line, start = header - 1 if header else None, starts[0]
    else:
        line, start = _main_table(rows, starts, body, options.expected)
    labels = []
    if line is None:
        # Where nothing names the columns, shorter lines of numbers above them describe the site.
        start = next((i for i in starts[:10] if i >= start and len(rows[i]) >= body.width), start)
    elif not lines:
        below = [i for i in starts if i >= start]
        for k in range(min(3, len(below) - 3), 0, -1):
            rest = [rows[i] for i in below[k:]]
            if all(_holds_labels(rows[i], rows[line:start], rest, body) for i in below[:k]):
                labels, start = below[:k], below[k]
                break
    # Without stamps, a leading row of missing values is a point of the series.
    while line is not None and not body.is_dated and start - 1 > line:
        if not _is_all_missing(rows[start - 1]):
            break
        start -= 1
    if options.column_names:
        names = _given_names(name, options.column_names, body.width)
    elif line is None:
        names = [""] * body.width
    elif len(lines) > 1:
        names = _joined_names([rows[k - 1] for k in lines], body.width)
    else:
        names = _names(rows, line, start)
    return Layout(distinct([" ".join(x.splitlines()) for x in names]), line, start, body, labels)


def _given_names(name: str, names: Sequence[str], width: int) -> Row:
    if len(names) > width:
        raise DataError(
            f"column_names lists {len(names)} columns, but the rows of {name} have {width} fields. "
            "List no more than that; any that are left out are numbered."
        )
    return [*(cell.strip() for cell in names), *[""] * (width - len(names))]


def _holds_labels(row: Row, above: Sequence[Row], data: Sequence[Row], body: Body) -> bool:
    """Tell a header row of numbers, such as heights or channels, from the rows of data below it.

    Labels are round where measurements are not, lie outside their range, and repeat or tell
    equal names apart. Below a row of units, they also lack the decimals that all data have.
    Any one of these signs may be chance, so it takes several.
    """
    header, has_units = above[0], sum(map(any, above)) > 1
    data = [other for other in sample_of(data, body.width) if len(other) >= body.width]
    if len(row) < body.width or len(data) < 3:
        return False
    if not any(row[: body.key + 1]) and all(other[body.key] for other in data):
        return any(row) and (_clashes(header) or all(map(str.isdecimal, filter(None, row))))
    columns = [k for k in body.numbers[:40] if kind_of(row[k]) == "number"]
    columns = [k for k in columns if not re.fullmatch(r"-?9{2,}[.,]?[09]*", row[k])]
    if len(columns) < 2 - has_units or (body.is_dated and kind_of(row[body.key]) == "date"):
        return False
    cells = pd.DataFrame([[other[k].replace(",", ".") for k in columns] for other in (row, *data)])
    values = cells.apply(pd.to_numeric, errors="coerce")
    own, rest = values.iloc[0], values.iloc[1:]
    if (own * 2 % 1 != 0).any() or not own.any():
        return False
    margin = (rest.max() - rest.min()) / 2
    is_far = (own != 0) & ((own > rest.max() + margin) | (own < rest.min() - margin))
    is_round = (own != 0) & ((rest * 2 % 1 > 0).mean() > 0.5)
    is_grouped = _clashes(header) or own.nunique() <= len(own) / 2
    has_point = cells.apply(lambda column: column.str.contains(".", regex=False))
    is_bare = has_units and ((own != 0) & ~has_point.iloc[0] & has_point.iloc[1:].all()).any()
    signs = min(2, is_far.sum()) + min(2, is_round.sum()) + is_grouped + is_bare
    return bool(signs >= 3)


def uncommented(row: Row) -> Row:
    """Drop the comment mark from a header."""
    return [re.sub(r"^(#+|//|%(?=\s*\w))\s*", "", row[0]), *row[1:]] if row else row


def _is_all_missing(row: Row) -> bool:
    is_blank = not any(row) or "-" in row or any(cell.startswith(("--", "#")) for cell in row)
    return not is_blank and all(kind_of(cell) == "missing" and cell != "m" for cell in row)


def _main_table(
    rows: Sequence[Row], starts: list[int], body: Body, expected: Sequence[str]
) -> tuple[int | None, int]:
    """Return the header and the start of the first real table; site details may precede it."""
    tables: dict[tuple[str, ...], tuple[int | None, int]] = {}
    sizes: Counter[tuple[str, ...]] = Counter()
    names: tuple[str, ...] = ()
    previous = -1
    for start in starts:
        between = range(previous + 1, start)
        line = _best_header(rows, between, body, expected) if between else None
        if line is not None and (previous < 0 or _opens_table(rows[line], body, sizes[names])):
            names = tuple(rows[line])
        tables.setdefault(names, (line, start))
        sizes[names] += 1
        previous = start

    def merit(names: tuple[str, ...]) -> tuple[bool, int]:
        return _names_any(names, expected), min(sizes[names], 5)

    return tables[max(tables, key=merit)]


def _names_any(row: Sequence[str], expected: Sequence[str]) -> bool:
    """Tell whether a row holds a name that was asked for, or one that `Speed (2)` stands for."""
    repeated = [cell for cell, count in Counter(row).items() if count > 1]
    return any(matches(name, row) or matches(bare(name), repeated) for name in expected)


def _opens_table(row: Row, body: Body, rows_before: int) -> bool:
    if rows_before < 5 and body.key < len(row) and is_time_name(row[body.key]):
        return True
    return body.is_heading(row) and body.width > 1 and not is_comment(row[0])


def _best_header(
    rows: Sequence[Row], between: range, body: Body, expected: Sequence[str]
) -> int | None:
    needed = max(len(body.numbers) + body.is_dated, 1)

    def fits(row: Row) -> bool:
        named = sum(bool(cell) and not re.fullmatch(r"[-=_#*`]+|```\w+", cell) for cell in row)
        is_wide_enough = named > needed / 2 or (named > 0 and len(row) > 1 and not row[0])
        if not body.is_dated and len(row) == body.width - 1:  # R leaves its row labels unnamed
            is_wide_enough |= any(name in row for name in expected)
        return is_wide_enough and not row[0].startswith("sep=")

    def merit(line: int) -> tuple[float, int]:
        row = uncommented(rows[line])
        own = row[: body.width]
        words = {cell for cell in own if cell and not _UNIT.fullmatch(cell) and not is_value(cell)}
        score = len(words) / body.width
        score += 2 * _names_any(row, expected)
        score += any(is_time_name(cell) and len(cell) < 40 for cell in words) / 2
        score -= (len(row) != body.width) / 2 + is_comment(rows[line][0]) / 4
        score -= any(kind_of(cell) == "date" for cell in own)
        return round(score - nearby.index(line) / 50, 6), line

    nearby = [line for line in reversed(between) if fits(rows[line])][:_HEADER_REACH]
    return max(nearby, key=merit, default=None)


def _names(rows: Sequence[Row], line: int, start: int) -> list[str]:
    """Return the names in a header, completed from the rows beside it where they do not suffice."""
    names = [re.sub(r"^'(?=[-=+@])", "", cell) for cell in uncommented(rows[line])]
    above, below, *further = (
        [*(rows[other] if 0 <= other < start else []), *[""] * len(names)][: len(names)]
        for other in (line - 1, line + 1, *range(line + 2, min(start, line + _HEADER_REACH)))
    )
    counts = Counter(filter(None, names))
    if any(lower and not name for name, lower in zip(names[1:], below[1:], strict=True)):
        names = _stacked(_spread(names), below)  # this row names groups of columns
    elif _clashes(names):
        bracketed = (
            _stacked(names, [x and f"({x.removesuffix('.0')})" for x in row]) for row in further
        )
        for both in (_stacked(_spread(above), names), _stacked(names, below), *bracketed):
            if not _clashes(both):
                names = [a if counts[a] == 1 else b for a, b in zip(names, both, strict=True)]
                break
    for other in (above, below):
        names = [a or (b if is_time_name(b) else "") for a, b in zip(names, other, strict=True)]
    return names


def _joined_names(rows: Sequence[Row], width: int) -> Row:
    """Join the cells above each column. The first row may name groups of columns."""
    first, *others = ([*uncommented(row), *[""] * width][:width] for row in rows)
    return [" ".join(filter(None, cells)) for cells in zip(_spread(first), *others, strict=True)]


def _stacked(upper: Row, lower: Row) -> Row:
    return [f"{first} {second}".strip() for first, second in zip(upper, lower, strict=True)]


def _spread(groups: Row) -> Row:
    """Repeat each group's name over the blank cells that a merged cell leaves."""
    spread: Row = []
    for cell in groups:
        spread.append(cell or (spread[-1] if spread else ""))
    return spread


def _clashes(names: Row) -> bool:
    named = [name for name in names if name]
    return len(set(named)) < len(named)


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
    skipped, is_wide = [], body.width > 1
    for i, row in odd.items():
        if not any(row):
            keep[i] &= len(columns) == 1  # in a single column, a blank line is a missing value
            continue
        is_aside = i >= end or _letters(uncommented(row)) in above or is_comment(row[0])
        is_header = any(map(is_time_name, row)) or _shares_names(row, layout)
        if not is_aside and is_wide and body.is_heading(row) and is_header:
            _note_second_table(table, i, row, layout, notes)
            keep[i:] = False
            break
        if is_aside or (is_wide and _is_remark(row, layout) and not any(map(is_value, row))):
            keep[i] = False
            skipped.append(i)
    if skipped:
        first = clipped(" ".join(filter(None, odd[skipped[0]])), 40)
        text = f"{counted(len(skipped), 'line')} skipped as not data"
        notes.repair("Skipped lines", f"{text}, from {table.where(skipped[0])} ({first!r})")
    if not keep.any():
        raise DataError(f"{name} has no rows of data. Export it again.")
    table = table if keep.all() else table.keep(keep)
    named = {
        title: column
        for title, column in table.columns.items()
        if not re.fullmatch(r"column \d+", title) or is_filled(column).any()
    }
    names_end = layout.start if layout.header is None else layout.header + 1
    below = [dict(zip(layout.names, row, strict=False)) for row in head[names_end : layout.start]]
    return replace(table, columns=named, above=list(head[: layout.header or 0]), below=below)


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
    if layout.header is not None:
        notes.fact("Header", f"line {layout.header + 1}")
        for line in layout.labels:
            text = f"the numbers on line {line + 1} taken as part of the header"
            notes.repair("Header", f"{text} (header=[{layout.header + 1}] reads them as data)")
    elif layout.names[0] == "column 1":
        notes.repair("Header", "no header found, so columns are named 'column 1' and so on")
    others = [i for i in range(layout.start) if i != layout.header and any(head[i])]
    if others:
        text = f"{counted(len(others), 'line')} of titles or units skipped"
        notes.repair("Skipped lines", f"{text} (data start at line {layout.start + 1})")


def _shares_names(row: Row, layout: Layout) -> bool:
    shared = set(map(fold, row)) & set(map(fold, layout.names))
    return len(shared) > max(1, len(layout.names) / 2)


def _note_second_table(table: Table, row: int, names: Row, layout: Layout, notes: Notes) -> None:
    if _shares_names(names, layout):
        raise DataError(
            f"The columns change at {table.where(row)}, to {listed(filter(None, names))}. Split "
            "the file there and pass both parts, which are then joined by column name."
        )
    notes.repair("Skipped lines", f"a second table, from {table.where(row)}, left out")
