"""Read offsets and zone labels, and place local stamps across both clock changes."""

import datetime as dt
import re
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from hybridtorch.data.names import words
from hybridtorch.data.step import HOUR, MINUTE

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


def offset_of(label: str) -> int | None:
    """Return the microseconds by which a label such as +01:00 or CEST is ahead of UTC."""
    folded = label.casefold().strip(" ()[]")
    match = _OFFSET.match(folded)
    if match and int(match[2]) <= 14 and not folded[match.end() : match.end() + 1].isdigit():
        return int(match[1] + "1") * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)
    return _HOURS[folded] * HOUR if folded in _HOURS else None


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
    return None if offset is None else dt.timezone(dt.timedelta(microseconds=offset))


def localize(
    wall: np.ndarray, zone: dt.tzinfo, groups: np.ndarray
) -> tuple[pd.DatetimeIndex, int, bool]:
    """Place clock times in a zone; a time that the zone skips becomes NaT.

    In the hour that autumn repeats, the order of the rows in each group tells which pass a row
    belongs to. Also returns how many rows fell in that hour, and whether their order was usable.
    """
    naive = pd.DatetimeIndex(wall)
    stamps = naive.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if not stamps.hasnans:
        return stamps, 0, True
    is_summer = np.ones(len(wall), dtype=bool)
    exists = naive.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT").notna()
    rows = np.flatnonzero(stamps.isna() & exists)
    moves = pd.Series(wall.view(np.int64)).groupby(groups).diff()
    forward, backward = int((moves > 0).sum()), int((moves < 0).sum())
    rows = rows[::-1] if backward > forward else rows
    repeated = pd.DataFrame(
        {"group": groups[rows], "day": wall[rows].astype("datetime64[D]"), "wall": wall[rows]}
    )
    is_again = repeated.duplicated()
    has_gone_back = repeated["wall"] < repeated.groupby(["group", "day"])["wall"].cummax()
    is_summer[rows] = ~(is_again | has_gone_back).to_numpy()
    is_ordered = min(forward, backward) <= max(forward, backward) / 3 or not is_again.any()
    return naive.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT"), len(rows), is_ordered
