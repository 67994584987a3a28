"""Turn columns of text into numbers, whichever marks they use for decimals and thousands."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.files.cells import is_missing
from hybridtorch.data.files.table import TEXT, Table, as_mask, encode, is_filled

_SPACES = "[ '’\xa0\u202f\u2009]"
_EXPONENT = r"([eE][-+]?\d+)?"
_FOOTNOTE = r"(\d)[*#†]+$"
_RESPELLINGS = {
    r"^'|^=\"(.*)\"$": r"\1",  # the guards of spreadsheets
    r"^[−–](?=\d)": "-",
    r"^(-?)[$€£] ?(?=[-\d])": r"\1",
    r"^\([$€£]?([\d.,]+)\)$|^([\d.,]*\d)-$": r"-\1\2",  # as accounts write a negative
    r"(?<=\d)[dD](?=[-+]\d\d$)": "e",  # as Fortran writes an exponent
}
_UNIT = re.compile(r"(?P<number>[-+]?[\d.,]*\d)\s?(?P<unit>[%°€]\w?|[^\W\d]{1,3}(/\w{1,3})?)")


def _form(decimal: str) -> str:
    """Return the pattern of a number with this decimal mark."""
    point, group = ("[.]", ",") if decimal == "." else (",", "[.]")
    grouped = rf"[1-9]\d{{0,2}}(({group}\d{{3}})+|({_SPACES}\d{{3}})+|({group}\d\d)+{group}\d{{3}})"
    return rf"^[-+]?((\d+|{grouped})({point}\d*)?|{point}\d+){_EXPONENT}$"


@dataclass
class Numbers:
    """A column's values, and what was left over.

    `bad` marks cells that are neither a number nor a word for missing. `doubt` is a cell that
    reads two ways, if nothing settles which; `guess` is one that convention alone settled.
    `marked` counts the numbers that carried a footnote mark.
    """

    values: np.ndarray
    bad: np.ndarray
    words: Counter[str]
    doubt: str = ""
    guess: str = ""
    decimal: str = "."
    marked: int = 0

    @property
    def is_numeric(self) -> bool:
        """Whether numbers outweigh other text, or the column holds nothing at all."""
        return not self.doubt and self.bad.sum() <= np.isfinite(self.values).sum()


class _Cells:
    """The distinct cells of a column, and how each reads with either decimal mark."""

    def __init__(self, column: pa.Array) -> None:
        self.codes, self.written = encode(column)
        self.text = _without_unit(_plain(self.written))
        self.marked = as_mask(pc.match_substring_regex(self.text, _FOOTNOTE))
        if self.marked.any():
            self.text = pc.replace_substring_regex(self.text, _FOOTNOTE, r"\1")
        self.fits = {m: as_mask(pc.match_substring_regex(self.text, _form(m))) for m in ".,"}
        has_mark = as_mask(pc.match_substring_regex(self.text, "[.,]"))
        self.either = self.fits["."] & self.fits[","] & has_mark
        self.whole = self.fits["."] & ~has_mark
        self.evidence = Counter(
            {m: int((self.fits[m] & has_mark & ~self.either).sum()) for m in ".,"}
        )

    def read(self, decimal: str, is_forced: bool) -> np.ndarray:
        values = np.full(len(self.text), np.nan)
        other = "," if decimal == "." else "."
        for mark in (other, decimal):
            fits = self.fits[mark]
            if mark == other and is_forced:
                fits = fits & as_mask(pc.match_substring(self.text, "e", ignore_case=True))
            text = pc.replace_substring_regex(self.text.filter(fits), rf"[^-+\deE{mark}]|^\+", "")
            values[fits] = pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()
        return values


def read_numbers(
    table: Table, names: Sequence[str], decimal: str | None, missing: Sequence[str]
) -> dict[str, Numbers]:
    """Parse the named columns. A column that does not show its decimal mark follows the others."""
    result, waiting = {}, {}
    evidence: Counter[str] = Counter()
    for name in names:
        column = table.columns[name]
        values = _plain_numbers(column, decimal)
        if values is None:
            waiting[name] = cells = _Cells(table.text(name))
            evidence += cells.evidence
        else:
            result[name] = Numbers(values, np.zeros(len(values), dtype=bool), Counter())
            evidence["."] += column.type == TEXT and _shows_point(column)
    for name, cells in waiting.items():
        mark, doubt, guess = decimal or _clear(cells.evidence) or "", "", ""
        if not mark and cells.either.any():
            example = cells.text.filter(cells.either)[0].as_py()
            mark = "" if cells.evidence.total() else _clear(evidence)
            if not mark:
                mark = "" if cells.evidence.total() else _conventional(cells, example, table)
                doubt, guess = ("", example) if mark else (example, "")
        values = cells.read(mark or ".", decimal is not None)
        bad, words = _leftovers(cells, values, missing)
        marked = int((cells.marked & ~np.isnan(values))[cells.codes].sum())
        result[name] = Numbers(values[cells.codes], bad, words, doubt, guess, mark or ".", marked)
    return {name: result[name] for name in names}


def _plain_numbers(column: pa.Array, decimal: str | None) -> np.ndarray | None:
    """Return a column that Arrow can parse and that leaves no doubt; else None."""
    if pa.types.is_timestamp(column.type):
        return None
    if column.type == TEXT:
        if decimal == ",":
            return None
        is_sure = decimal == "." or _shows_point(column)
        if not is_sure and pc.any(pc.match_substring(column, ".")).as_py():
            return None
        column = column if (filled := is_filled(column)).all() else pc.if_else(filled, column, None)
    try:
        column[:100].cast(pa.float64(), safe=False)
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None


def _shows_point(column: pa.Array) -> bool:
    pattern = r"^[-+]?(\d*\.(\d{1,2}|\d{4,})|(0?|\d{4,})\.\d{3})$|^[-+]?\d+\.\d+[eE]"
    some = column[:: max(1, len(column) // 500)]
    return bool(pc.any(pc.match_substring_regex(some, pattern)).as_py())


def _clear(evidence: Counter[str]) -> str:
    """Return the decimal mark that nearly all the evidence is for, if there is one."""
    return next((m for m in ".," if evidence[m] > 0.9 * evidence.total()), "")


def _conventional(cells: _Cells, example: str, table: Table) -> str:
    """Settle a column in which every mark is followed by three digits, if its setting does."""
    mark = "." if "." in example else ","
    # 987 beside 1,234 suggests thousands; three decimals would have been written 987,000.
    whole = cells.text.filter(cells.whole).to_pylist()
    has_whole = any(not re.fullmatch(r"0|-?9{2,}", cell) for cell in whole)
    if table.delimiter == ",":
        return "." if mark == "." or has_whole else ""
    if has_whole or table.delimiter is None:
        return ""
    first_row = (column[0].as_py() for column in table.columns.values())
    is_local = any(re.match(r"\d\d?[./]\d\d?[./]\d\d", str(cell)) for cell in first_row)
    if table.delimiter == ";":
        return "" if mark == "." and is_local else mark
    return "." if mark == "." else ""


def _plain(text: pa.Array) -> pa.Array:
    """Respell numbers that are written with other digits, signs or guards than the usual."""
    odd = as_mask(pc.match_substring_regex(text, r"^-?['=($]|\d-$|\d[dD][-+]|[^\x00-\x7f]"))
    if not odd.any():
        return text
    plain = [unicodedata.normalize("NFKC", cell) for cell in text.filter(odd).to_pylist()]
    for pattern, respelled in _RESPELLINGS.items():
        plain = [re.sub(pattern, respelled, cell) for cell in plain]
    return pc.replace_with_mask(text, pa.array(odd), pa.array(plain, TEXT))


def _without_unit(text: pa.Array) -> pa.Array:
    """Drop a unit that every number carries, as in "5.2 m/s"."""
    cells = [cell for cell in text[:50].to_pylist() if not is_missing(cell)]
    found = [_UNIT.fullmatch(cell) for cell in cells]
    units = {match["unit"] if match else None for match in found}
    if len(cells) < 2 or len(units) != 1 or None in units:
        return text
    return pc.replace_substring_regex(text, rf"(\d)\s?\Q{units.pop()}\E$", r"\1")


def _leftovers(
    cells: _Cells, values: np.ndarray, missing: Sequence[str]
) -> tuple[np.ndarray, Counter[str]]:
    """Mark the cells that are bad, and count the words that mean missing."""
    unread = np.flatnonzero(np.isnan(values))
    counts = np.bincount(cells.codes, minlength=len(values))
    bad = np.zeros(len(values), dtype=bool)
    bad[unread] = True
    words: Counter[str] = Counter()
    # The commonest suffice: a column with more distinct words than this is text.
    unread = unread[np.argsort(-counts[unread], kind="stable")[:5000]]
    patterns = [word.casefold() for word in missing]
    for code, cell in zip(unread, cells.written.take(unread).to_pylist(), strict=True):
        folded = cell.casefold()
        if re.fullmatch(r"[-+]?(inf(inity)?|∞)", folded):
            values[code], bad[code] = np.inf, False
        elif is_missing(cell) or any(folded == p or fnmatchcase(folded, p) for p in patterns):
            bad[code] = False
            words[cell] = int(counts[code])
    del words[""]
    return bad[cells.codes], words
