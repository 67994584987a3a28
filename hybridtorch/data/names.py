"""Match column names regardless of case and spacing, and recognise usual names and zone labels."""

import datetime as dt
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from zoneinfo import ZoneInfo, available_timezones

from hybridtorch.data.messages import listed
from hybridtorch.errors import DataError, did_you_mean

_TIME = re.compile(
    r"date|datum|dato|fecha|time|zeit|tijd|stamp|epoch|unix|日期|时间|日時|дата|время"
    r"|(?<![a-z])(ds|dt|ts|tid|aika|mtu|utc|valid|period|tarih|y{2,4}(mm\w*)?|year|jahr)(?![a-z])"
    r"|(aaaa|jjjj)mm"
)
_ID = re.compile(
    r"(unique|item|ts|turb)?id|(wind)?(series|turbine|wtg|wea|station|stn|site|asset|farm|park|plant"
    r"|anlage|mast|zone|device)s?[-.]?(id|name|no|nr|number|code|abbr)?"
)
_HOURS = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "west", "bst"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    **{"eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8},
}
_SEASONAL = {
    r"cet/cest|mez/mesz": "Europe/Brussels",
    r"eet/eest": "Europe/Athens",
    r"wet/west": "Europe/Lisbon",
    r"gmt/bst": "Europe/London",
}
_CONTINENTS = ("Africa/", "America/", "Asia/", "Atlantic/", "Australia/", "Europe/", "Pacific/")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?")
_DIRECTION = re.compile(
    r"dir(ection|ecci[oó]n|ezione|e[cç][aã]o)?(?![a-z])|richt[ui]ng|r[ie]k?tning|suunta|azimuth"
    r"|bearing|heading|yaw|vane|nacelle.?(pos|ang)|\(°\)|\[°\]|[(\[]deg(rees?)?[)\]]"
    r"|(?<![a-z])(m?wd|wr|dd?|drct|wa|ya|dkl)(?![a-z])|(?<![a-z])(wd|dir)\d"
)
_NOT_A_DIRECTION = re.compile(
    r"std|stdev|temp|power|speed|sigma|deviation|(?<![a-z])sd(?![a-z])|pitch|blade"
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
        longer = [c for c in known if fold(str(name)) and fold(c).startswith(fold(str(name)))]
        hint = f"Did you mean {' or '.join(map(repr, longer[:5]))}?" if longer else ""
        raise DataError(f"There is no column {str(name)!r}. {hint or did_you_mean(name, known)}")
    return found[0]


def matches(name: object, columns: Sequence[str]) -> list[str]:
    """Return the columns that match `name` at the strictest level at which any does."""
    text = str(name)
    return (
        [column for column in columns if column == text]
        or [column for column in columns if column.strip() == text.strip()]
        or [column for column in columns if fold(column) == fold(text)]
        or [column for column in columns if bare(column) == fold(text) != ""]
        or _nth(text, columns)
    )


def _nth(name: str, columns: Sequence[str]) -> list[str]:
    """Take `Speed (2)` for the second of `Speed (80)` and `Speed (100)`."""
    match = re.fullmatch(r"(.+) \(([1-9]\d?)\)", name)
    alike = [column for column in columns if match and bare(column) == fold(match[1])]
    return alike[int(match[2]) - 1 :][:1] if match and len(alike) > 1 else []


def fold(name: str) -> str:
    """Drop case, spaces, underscores and a comment mark."""
    return re.sub(r"[\s_\u200b\ufeff]+|^#", "", unicodedata.normalize("NFKC", name).casefold())


def bare(name: str) -> str:
    """Fold a name and drop what follows it in brackets."""
    return fold(re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", unicodedata.normalize("NFKC", name)))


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


def split_names(given: Sequence[str], columns: list[str]) -> list[str]:
    """Resolve names, of which one may join several with "+"; "none" stands for no column."""
    if len(given) == 1 and not matches(given[0], columns):
        if given[0].casefold() in ("none", "false"):
            return []
        for parts in (given[0].split("+"), given[0].split(","), given[0].split()):
            if parts and all(matches(part, columns) for part in parts):
                given = parts
                break
    return [match_column(name, columns) for name in given]


def is_direction_name(name: object) -> bool:
    """Tell whether a column is named like a compass direction."""
    folded = str(name).casefold()
    return bool(_DIRECTION.search(folded)) and not _NOT_A_DIRECTION.search(folded)


def offset_of(label: str) -> dt.timedelta | None:
    """Return how far a label such as +01:00 or CEST is ahead of UTC."""
    folded = label.casefold().strip(" ()[]")
    match = _OFFSET.match(folded)
    if match and int(match[2]) <= 14 and not folded[match.end() : match.end() + 1].isdigit():
        return int(match[1] + "1") * dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return dt.timedelta(hours=_HOURS[folded]) if folded in _HOURS else None


def zone_named_in(text: str) -> dt.tzinfo | None:
    """Return the zone that a column's name or a stamp declares beyond doubt."""
    place = re.search(r"\b[A-Z][a-z]+(/[A-Z][A-Za-z_-]+)+", text)
    if place and place[0].startswith(_CONTINENTS) and place[0] in available_timezones():
        return ZoneInfo(place[0])
    folded = words(text)
    for label, zone in _SEASONAL.items():
        if re.search(label, folded):
            return ZoneInfo(zone)
    match = re.search(r"(?<![a-z])(utc|gmt)(?![a-z])( ?[+-][\d:]+)?", folded)
    offset = offset_of(match[0]) if match else None
    return None if offset is None else dt.timezone(offset)
