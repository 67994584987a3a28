"""Match column names regardless of case and spacing, and recognise the usual ones."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from hybridtorch.data.messages import listed
from hybridtorch.errors import DataError, did_you_mean

__all__ = ["match_column"]

_TIME = re.compile(
    r"date|datum|dato|fecha|time|zeit|tijd|stamp|epoch|unix|日期|时间|日時|дата|время"
    r"|(?<![a-z])(ds|dt|ts|tid|aika|mtu|utc|valid|period|tarih|y{2,4}(mm\w*)?|year|jahr)(?![a-z])"
    r"|(aaaa|jjjj)mm"
)
_ID = re.compile(
    r"(unique|item|ts|turb)?id|(wind)?(series|turbine|wtg|wea|station|stn|site|asset|farm|park|plant"
    r"|anlage|mast|zone|device)s?[-.]?(id|name|no|nr|number|code|abbr)?"
)


def match_column(name: object, columns: Iterable[object]) -> str:
    """Return the column that `name` means, regardless of case and spacing.

    An exact match wins. Failing all else, a name matches without the unit that follows it in
    brackets, so `Power` finds `Power (kW)`.

    Raises:
        DataError: If no column matches, with the nearest one, or if several do.
    """
    known = [str(column) for column in columns]
    found = matches(name, known)
    if len(found) > 1:
        raise DataError(f"{str(name)!r} could be any of {listed(found)}. Give the exact name.")
    if not found:
        raise DataError(f"There is no column {str(name)!r}. {did_you_mean(name, known)}")
    return found[0]


def matches(name: object, columns: Sequence[str]) -> list[str]:
    """Return the columns that match `name` at the strictest level at which any does."""
    text = str(name)
    return (
        [column for column in columns if column == text]
        or [column for column in columns if column.strip() == text.strip()]
        or [column for column in columns if fold(column) == fold(text)]
        or [column for column in columns if bare(column) == fold(text) != ""]
    )


def fold(name: str) -> str:
    """Drop case, spaces, underscores and a comment mark."""
    return re.sub(r"[\s_\u200b\ufeff]+|^#", "", unicodedata.normalize("NFKC", name).casefold())


def bare(name: str) -> str:
    """Fold a name and drop what follows it in brackets."""
    return fold(re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", name))


def is_time_name(name: str) -> bool:
    """Tell whether a name has a word for a date or a time in it."""
    return bool(_TIME.search(name.casefold()))


def is_id_name(name: str) -> bool:
    """Tell whether a name is a usual one for the column that names the series."""
    return bool(_ID.fullmatch(fold(name)))


def words(name: str) -> str:
    """Return the words of a name in lower case, so that `HourUTC` gives `hour utc`."""
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def distinct(names: Sequence[str]) -> list[str]:
    """Name the blanks by position, and number the names that occur more than once."""
    named = [name or f"column {position}" for position, name in enumerate(names, 1)]
    counts, taken, result = Counter(named), set(named), []
    last: Counter[str] = Counter()
    for name in named:
        unique = name
        while counts[name] > 1 and unique in taken:
            last[name] += 1
            unique = f"{name} ({last[name]})"
        taken.add(unique)
        result.append(unique)
    return result
