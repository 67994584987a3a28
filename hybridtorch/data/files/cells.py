"""Tell by its look what one cell holds. Finding the table rests on this; values do not."""

import re
from functools import lru_cache
from typing import Literal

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
# The first letters of the months in English, German, French, Spanish, Italian, Dutch,
# Portuguese and the Scandinavian languages.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic|des",
)
MONTH_NAME = rf"(?:{'|'.join(_MONTHS)})[a-zäéû]{{0,7}}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|(?:mo|di|mi|do|fr|sa|so)\.?,? +)?"
# These patterns are for both Python and Arrow, so they keep to the syntax that the two share.
FULL_DATE = "|".join(
    [
        r"\d{4}[-/.年 _] ?\d\d?[-/.月 _] ?\d\d?日?",
        rf"\d\d?[-/. ] ?\d\d?[-/. ] ?{_YEAR}\.?",
        rf"\d{{4}}[-/. ]?{MONTH_NAME}[-/. ]?\d\d?",
        rf"{_DAY}[-/. ]*{MONTH_NAME}[-/, ]*{_YEAR}",
        rf"{MONTH_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
        r"[12]\d{3}[01]\d[0-3]\d",
    ]
)
PERIOD = "|".join(
    [
        r"[12]\d{3}[-/ ]?[qwm]\d\d?",
        r"q[1-4][-/ ]?[12]\d{3}",
        r"[12]\d{3}[-/年]\d\d?月?",
        r"\d\d?[-/.][12]\d{3}",
        rf"{MONTH_NAME}[-/, ]*{_YEAR}",
        rf"[12]\d{{3}}[-/ ]?{MONTH_NAME}",
    ]
)
_DATE = re.compile(
    rf"(?i)(?:\d\d?:\d\d\S* +(?:[ap]m +)?)?{WEEKDAY}"
    rf"(?:(?:{FULL_DATE})(?:$|[tz\s_:,+-]|\d\d?[:时時])"
    rf"|(?:{PERIOD})(?:$| +[-–] )|{MONTH_NAME} +\d\d? \d\d:\d\d.* \d{{4}}$)"
)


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
    if _DATE.match(cell):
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


def month_number(word: str) -> int | None:
    """Return the number of a month from its name."""
    return next((k for k, name in enumerate(_MONTHS, 1) if re.match(name, word.casefold())), None)
