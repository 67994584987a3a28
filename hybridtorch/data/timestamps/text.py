"""Read stamps written as text.

A long column has few distinct dates and few distinct times of day, so each stamp is cut in two
and each distinct half is parsed once. The order of day, month and year is one for the column.
"""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.files.cells import FULL_DATE, MONTH_NAME, PERIOD, WEEKDAY, month_number
from hybridtorch.data.files.table import encode
from hybridtorch.data.grid.step import DAY, HOUR, MINUTE, SECOND, firsts_of, infer_step, split
from hybridtorch.data.messages import option
from hybridtorch.data.names import offset_of, zone_named_in
from hybridtorch.data.timestamps.written import Times, after, full_years, make_days
from hybridtorch.errors import DataError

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
    r"\s*(?P<half>[ap](?:\.?\s?m)?\b\.?)?\s*(?:uhr|h\b|\*)?"
    r"\s*(?P<zone>[-+][\d:]+(?: ?[(\[]?[a-z/_]+[)\]]?)?|\(?[a-z][a-z/_]*(?: ?[-+][\d:]+)?\)?)?"
    r"(?: \([a-z ]+\))?"
)
_DATE = re.compile(rf"(?i){FULL_DATE}|{PERIOD}")
_FIXED, _OPEN, _MONTH_NAMED = range(3)
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}


def read_stamps(text: pa.Array, name: str, dayfirst: bool | None, has_clock: bool = False) -> Times:
    """Read a column of dates, with or without times of day. An interval counts as its start."""
    some = [cell for cell in text[:: max(1, len(text) // 20)].to_pylist() if cell]
    if some and all(map(_ISO.fullmatch, some)) and (iso := _read_iso(text, some[0][-1] == "Z")):
        days = iso.wall.view(np.int64) // DAY
        distinct = np.unique(days[firsts_of(days)]).astype("datetime64[D]")
        is_subdaily = has_clock or len({cell[10:] for cell in some}) > 1
        if (_unswapped(distinct, True, name, dayfirst, is_subdaily) == distinct).all():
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
        wall = after(days[date_codes], since_midnight)
        if not np.isnat(wall).any():
            break
    form = ", ".join(filter(None, [order, *forms]))
    periods = name if (since_midnight == DAY).any() else ""
    return Times(wall, offsets, zone, form, order_guess(order, dayfirst), periods=periods)


def read_clocks(text: pa.Array, may_be_empty: bool = False) -> tuple[np.ndarray, np.ndarray | None]:
    """Return microseconds since midnight (NaN where unreadable), and the offsets if any."""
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
    return since[codes], None if np.isnan(offsets).all() else offsets[codes]


def read_offsets(labels: list[str]) -> np.ndarray:
    """Return the offset that each label stands for, or NaN."""
    # On its own CST may be China's; beside CDT it is America's.
    unclear = () if any("cdt" in label.casefold() for label in labels) else ("cst", "(cst)")
    offsets = [None if label.casefold() in unclear else offset_of(label) for label in labels]
    return np.array(
        [np.nan if offset is None else offset / dt.timedelta.resolution for offset in offsets],
        dtype=float,
    )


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


def read_dates(
    texts: Sequence[str], name: str, dayfirst: bool | None, is_subdaily: bool
) -> tuple[np.ndarray, str]:
    """Return the day that each distinct text means, or NaT, and the order, if that was open."""
    fields = np.array([_fields(text) for text in texts], dtype=np.int64).reshape(-1, 4)
    is_open = fields[:, 3] != _FIXED

    def days(order: str) -> np.ndarray:
        years, months, day = np.where(is_open[:, None], fields[:, _ORDERS[order]], fields[:, :3]).T
        return make_days(full_years(years), months, day)

    if not is_open.any():
        return _unswapped(days("year first"), ~is_open, name, dayfirst, is_subdaily), ""
    orders = list(_ORDERS)[: 3 if fields[is_open, 2].max() < 100 else 2]
    has_names = bool((fields[:, 3] == _MONTH_NAMED).any())
    if has_names:
        orders.remove("month first")
    if dayfirst or (dayfirst is False and not has_names):
        orders = orders[:1] if dayfirst else orders[1:]
    readings = {order: days(order) for order in orders}
    failures = {order: np.isnat(dates).sum() for order, dates in readings.items()}
    orders = [order for order in orders if failures[order] == min(failures.values())]
    example = texts[int(is_open.argmax())]
    if len(orders) > 1 and not failures[orders[0]]:
        orders = _settle({o: readings[o] for o in orders}, name, example, is_subdaily)
        if dayfirst is False:
            orders = [order for order in orders if order != "day first"][:1] or orders
    first = readings[orders[0]]
    for other in () if failures[orders[0]] else orders[1:]:
        for row in np.flatnonzero(first != readings[other])[:1]:
            raise DataError(
                f"The dates in {name!r} read both ways: {texts[row]} may be {first[row]} or "
                f"{readings[other][row]}. Pass {option('dayfirst', True)}, or false if the month "
                "comes before the day."
            )
    order = "" if has_names and orders[0] == "day first" else orders[0]
    return _unswapped(first, ~is_open, name, dayfirst, is_subdaily), order


def order_guess(order: str, dayfirst: bool | None) -> str:
    """Say in which order dates were read, unless the caller settled it."""
    return f"dates read {order}" if order and dayfirst is None else ""


def _unswapped(
    days: np.ndarray,
    is_fixed: np.ndarray | bool,
    name: str,
    dayfirst: bool | None,
    is_subdaily: bool,
) -> np.ndarray:
    """Catch dates whose day and month a spreadsheet has exchanged, wherever both are under 13."""
    if dayfirst is False or np.isnat(days).any():
        return days
    months = days.astype("datetime64[M]")
    years, month = np.divmod(months.view(np.int64), 12)
    swapped = make_days(years + 1970, (days - months).view(np.int64) + 1, month + 1)
    swapped = np.where(is_fixed & ~np.isnat(swapped), swapped, days)
    moved = np.flatnonzero(swapped != days)
    if len(moved) < 3 or (fill := _fill(days, is_subdaily)) > 0.8:
        return days
    if _fill(swapped, is_subdaily) < max(0.95, 1.2 * fill):
        return days
    if dayfirst:
        return swapped
    raise DataError(
        f"The dates in {name!r} are consecutive only if {days[moved[0]]} means "
        f"{swapped[moved[0]]}, as when a spreadsheet has exchanged day and month. Pass "
        f"{option('dayfirst', True)} to exchange them back, or false to keep them."
    )


def _settle(
    readings: dict[str, np.ndarray], name: str, example: str, is_subdaily: bool
) -> list[str]:
    """Narrow down orders that all give real dates: by the header, by regularity, by the dots."""
    for order, sign in zip(_ORDERS, (r"[dt]+\Wm+\W[yj]", r"m+\Wd+\Wy", r"y+\Wm+\Wd"), strict=True):
        if order in readings and re.search(sign, name.casefold()):
            return [order]
    fills = {order: _fill(days, is_subdaily) for order, days in readings.items()}
    orders = [order for order in readings if fills[order] > max(fills.values()) / 3]
    if "year first" in orders and len(orders) > 1:
        # A two-digit year seldom leads: it is kept only where it gives the closer dates.
        spans = {order: np.ptp(readings[order]) for order in orders}
        orders.remove("year first")
        if spans["year first"] < min(spans[order] for order in orders):
            is_clear = fills["year first"] > 1.2 * max(fills[order] for order in orders)
            return ["year first"] if is_clear else [*orders, "year first"]
    return ["day first"] if "day first" in orders and "." in example else orders


def _fill(days: np.ndarray, is_subdaily: bool) -> float:
    """Return the share of their own grid that the dates fill."""
    stamps = pd.DatetimeIndex(np.unique(days).astype("datetime64[s]"))
    step = infer_step(stamps, np.zeros(len(stamps), dtype=np.int64))
    if step is None:
        return 1.0
    if is_subdaily:
        return len(stamps) / ((stamps[-1] - stamps[0]).days + 1)
    ticks = split(step.kind, stamps)[0]
    on_grid = ((ticks - ticks[0]) % step.count == 0).mean()
    return float(on_grid * min(1, len(ticks) / ((ticks[-1] - ticks[0]) // step.count + 1)))


def _fields(text: str) -> tuple[int, int, int, int]:
    """Return year, month and day and `_FIXED`; or the numbers as written, and what is open."""
    if not _DATE.fullmatch(text):
        return 0, 0, 0, _FIXED
    text = text.casefold()
    digits = re.findall(r"\d+", text)
    numbers = [int(part) for part in digits]
    year_leads = len(digits[0]) == 4
    word = re.search(MONTH_NAME, text)
    if word:
        month = month_number(word[0]) or 0
        if re.fullmatch(r"\d\d?\W\w+\W\d\d", text):
            return numbers[0], month, numbers[1], _MONTH_NAMED
        year, *day = numbers if year_leads else numbers[::-1]
        return year, month, day[0] if day else 1, _FIXED
    if len(digits) == 1:
        return numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100, _FIXED
    if len(digits) == 3:
        return numbers[0], numbers[1], numbers[2], _FIXED if year_leads else _OPEN
    year, part = numbers if year_leads else numbers[::-1]
    if "w" not in text:
        return year, 3 * part - 2 if "q" in text else part, 1, _FIXED
    try:
        monday = dt.date.fromisocalendar(year, part, 1)
    except ValueError:
        return 0, 0, 0, _FIXED
    return monday.year, monday.month, monday.day, _FIXED
