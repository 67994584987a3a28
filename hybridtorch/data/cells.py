"""Tell by its look what one cell holds. Finding the table rests on this; values do not."""

import re
from functools import lru_cache
from typing import Literal

from hybridtorch.data.dates import looks_like_date

CellKind = Literal["missing", "number", "date", "clock", "text"]

MISSING_WORDS = frozenset(
    {
        *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "none", "nil"),
        *("n/e", "n/d", "nd", "n.d.", "n.v.", "k.a.", "m", "mm", "missing", "no data", "nodata"),
        *("\\n", "error", "err", "invalid", "bad", "undefined", "unknown", "x"),
    }
)
_MARKS_ONLY = re.compile(
    r"[-–—−.*?/_#]+|#[\w/ ¡¿]+[!?]|#n/?[a-z]|#name\?|#value|-?1\.#(qnan|ind)0*"
)
_NUMBER = re.compile(
    r"[-+−]?(\d+|\d{1,3}([.,'’ \xa0\u202f]\d{3})+)?([.,]\d*)?(?<=[\d.,])([eE][-+]?\d+)?"
)
_CLOCK = re.compile(r"\d{1,2}:\d\d")


def is_missing(cell: str) -> bool:
    """Tell whether a trimmed cell is a usual way to write "no value"."""
    folded = cell.casefold()
    return folded in MISSING_WORDS or bool(_MARKS_ONLY.fullmatch(folded))


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> CellKind:
    """Classify a trimmed cell."""
    if is_missing(cell):
        return "missing"
    if len(cell) > 100:
        return "text"
    if _NUMBER.fullmatch(cell):
        return "number"
    if looks_like_date(cell):
        return "date"
    return "clock" if _CLOCK.match(cell) else "text"


def is_value(cell: str) -> bool:
    """Tell whether a trimmed cell holds a number, a date or a time of day."""
    return kind_of(cell) not in ("missing", "text")


def is_comment(cell: str) -> bool:
    """Tell whether a line that starts with this cell is a comment."""
    if not cell.startswith(("#", "//", "```")):
        return False
    return not (len(cell) > 3 and is_missing(cell)) and not re.fullmatch(r"#\d{1,3}", cell)
