"""Read stamps written as text.

A long column has few distinct dates and few distinct times of day, so each stamp is cut in two
and each distinct half is parsed once.
"""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.dates import FULL_DATE, PERIOD, WEEKDAY, read_dates, unswapped
from hybridtorch.data.step import DAY, HOUR, MINUTE, SECOND
from hybridtorch.data.table import encode
from hybridtorch.data.zones import offset_of, zone_named_in

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+Z?)?")
_HALVES = rf"(?i)^{WEEKDAY}(?P<date>{FULL_DATE}|(?:{PERIOD})$)(?P<clock>.*)$"
_INTERVAL_END = r"\s+(-|–|—|to|bis)\s+\S*\d.*$|/\d{4}-\d\d-.*$|-\d\d?[./]\d\d?[./]\d+ .*$"
# The day that databases and spreadsheets put before a bare time of day.
DAY_ZERO = re.compile(r"(1899-12-3[01]|1900-01-01|30[./]12[./]1899|12/30/1899)[ T]?")
_REWRITES = {
    r"^(\d\d?:\d\d\S*(?: +[AaPp][Mm])?),? +(.*\d[-/.].*)$": r"\2 \1",  # the time comes first
    r"^(?:\w{3} )?([A-Za-z]{3}) +(\d\d?) (\d\d:\d\d.*) (\d{4})$": r"\2 \1 \4 \3",  # as `date` does
    r"(?:上午|午前|오전) ?([\d:]+)": r"\1 am",
    r"(?:下午|午後|오후) ?([\d:]+)": r"\1 pm",
}
_CLOCK = re.compile(
    r"(?i)[t\s_:,-]*(?:kl\.? ?|at )?"
    # 2A:00 and 2B:00 are the two passes of the hour that autumn repeats.
    r"(?:(?P<h>\d\d?)(?:[ab]?[:.h时時] ?(?P<m>\d\d?)?分?(?:[:.](?P<s>\d\d?(?:[.,:]\d+)?))?)?"
    r"|(?P<h2>\d\d?)(?P<m2>\d\d)(?P<s2>\d\d)?)(?!\d)"
    r"\s*(?P<half>[ap](?:\.?\s?m)?\b\.?)?\s*(?:uhr|h\b)?"
    r"\s*(?P<zone>[-+][\d:]+(?: ?[(\[]?[a-z/_]+[)\]]?)?|\(?[a-z][a-z/_]*(?: ?[-+][\d:]+)?\)?)?"
    r"(?: \([a-z ]+\))?"
)


@dataclass
class Times:
    """Clock times as written (NaT where unreadable), or whole numbers, and what zone they are in.

    `offsets` holds each row's microseconds ahead of UTC, NaN where the row states none.
    """

    wall: np.ndarray
    offsets: np.ndarray | None = None
    zone: dt.tzinfo | None = None
    form: str = ""


def read_stamps(text: pa.Array, name: str, dayfirst: bool | None, has_clock: bool = False) -> Times:
    """Read a column of dates, with or without times of day. An interval counts as its start."""
    some = [cell for cell in text[:: max(1, len(text) // 20)].to_pylist() if cell]
    if some and all(map(_ISO.fullmatch, some)) and (iso := _read_iso(text, some[0][-1] == "Z")):
        days = iso.wall.view(np.int64) // DAY
        distinct = np.unique(days[np.append(True, days[1:] != days[:-1])]).astype("datetime64[D]")
        is_subdaily = has_clock or len({cell[10:] for cell in some}) > 1
        if (unswapped(distinct, True, name, dayfirst, is_subdaily) == distinct).all():
            return iso
    is_foreign = any(re.search("[午오]", cell) for cell in some)
    zone = None
    forms = []
    if any(re.search(_INTERVAL_END, cell) for cell in some):
        zone = zone_named_in(some[0].rpartition(" ")[2])
        text = pc.replace_substring_regex(text, _INTERVAL_END, "")
        forms.append("start of each interval")
    elif some and "/" in some[0].rpartition(":")[2]:
        zone = zone_named_in(some[0].rpartition(":")[2])
    for pattern, rewritten in _REWRITES.items():
        if any(re.search(pattern, cell) for cell in some) or (is_foreign and not pattern.isascii()):
            text = pc.replace_substring_regex(text, pattern, rewritten)

    for dates, clocks in filter(None, (cut(text) for cut in (_cut_at_column, _cut_by_pattern))):
        date_codes, date_texts = encode(dates)
        since_midnight, offsets = read_clocks(clocks, may_be_empty=True)
        is_subdaily = has_clock or bool((since_midnight != since_midnight[0]).any())
        days, order = read_dates(date_texts.to_pylist(), name, dayfirst, is_subdaily)
        wall = days.astype("datetime64[us]")[date_codes] + since_midnight
        if not np.isnat(wall).any():
            break
    return Times(wall, offsets, zone, ", ".join(filter(None, [order, *forms])))


def read_clocks(text: pa.Array, may_be_empty: bool = False) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the time since midnight (NaT where unreadable) and the offsets, if there are any."""
    codes, distinct = encode(text)
    cells = [re.sub(_INTERVAL_END, "", cell) for cell in distinct.to_pylist()]
    is_dated = np.array([bool(DAY_ZERO.match(cell)) for cell in cells])
    cells = [DAY_ZERO.sub("", cell) or ("00:00" if cell else "") for cell in cells]
    parsed = [(0, "") if may_be_empty and not cell else _clock(cell) for cell in cells]
    since = np.array([time for time, _ in parsed], dtype=float)
    if is_dated.sum() == 1 < len(cells):  # among bare times, a spreadsheet shows 24:00 so
        since[is_dated & (since == 0)] = DAY
    offsets = read_offsets([label for _, label in parsed])
    # In "01:00-02:00" the second time ends an interval; it only looks like an offset.
    ends = np.array([_clock(label[1:])[0] if label[:1] == "-" else np.nan for _, label in parsed])
    if len(cells) > 2 and len(set((ends - since) % DAY)) == 1:
        offsets[:] = np.nan
    is_read = ~np.isnan(since)
    durations = np.where(is_read, since, 0).astype(np.int64).astype("timedelta64[us]")
    durations[~is_read] = np.timedelta64("NaT")
    return durations[codes], None if np.isnan(offsets).all() else offsets[codes]


def read_offsets(labels: list[str]) -> np.ndarray:
    """Return the offset that each label stands for, or NaN."""
    # On its own CST may be China's; beside CDT it is America's.
    unclear = () if any("cdt" in label.casefold() for label in labels) else ("cst", "(cst)")
    offsets = [None if label.casefold() in unclear else offset_of(label) for label in labels]
    return np.array([np.nan if offset is None else offset for offset in offsets], dtype=float)


def _read_iso(text: pa.Array, is_utc: bool) -> Times | None:
    """Let Arrow read a column that is plain ISO throughout, which is many times quicker."""
    try:
        stamps = text.cast(pa.timestamp("us", "UTC" if is_utc else None))
    except pa.ArrowInvalid:
        return None
    if is_utc and not pc.all(pc.ends_with(text, "Z")).as_py():
        return None
    wall = stamps.to_numpy()
    return Times(wall, np.zeros(len(wall)) if is_utc else None)


def _cut_at_column(text: pa.Array) -> tuple[pa.Array, pa.Array] | None:
    """Cut stamps that all have the same length where the first one's date ends."""
    lengths = pc.min_max(pc.binary_length(text))
    first = re.match(_HALVES, text[0].as_py())
    if lengths["min"] != lengths["max"] or not first or not first["clock"]:
        return None
    start, end = first.span("date")
    return pc.utf8_slice_codeunits(text, start, end), pc.utf8_slice_codeunits(text, end, 200)


def _cut_by_pattern(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    dates, clocks = pc.extract_regex(text, _HALVES).flatten()
    return pc.fill_null(dates, ""), pc.fill_null(clocks, "")


def _clock(text: str) -> tuple[float, str]:
    """Return the microseconds since midnight, or NaN, and the zone's label."""
    if text.upper() == "Z":
        return 0, text
    match = _CLOCK.fullmatch(text)
    if not match:
        return np.nan, ""
    hours, minutes = int(match["h"] or match["h2"]), int(match["m"] or match["m2"] or 0)
    seconds = float(re.sub("[,:]", ".", match["s"] or match["s2"] or "0"))
    if match["half"]:
        if hours > 12:
            return np.nan, ""
        hours = hours % 12 + 12 * (match["half"][0] in "pP")
    since = hours * HOUR + minutes * MINUTE + round(seconds * SECOND)
    is_real = minutes < 60 and seconds < 61 and since <= DAY
    return since if is_real else np.nan, match["zone"] or ""
