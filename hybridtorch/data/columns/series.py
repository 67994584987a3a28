"""Find the column that tells the series of a long panel apart."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hybridtorch.data.files.cells import kind_of
from hybridtorch.data.files.table import Table, encode
from hybridtorch.data.messages import listed, option
from hybridtorch.data.names import fold, is_id_name
from hybridtorch.data.options import BY_FILE
from hybridtorch.data.timestamps import Timeline
from hybridtorch.errors import DataError

# How many numbered parts a year, a month and a day may have, with a long day at the clock change.
_CYCLES = {"Y": (12, 52, 53, 365, 366), "M": (30, 31), "D": (24, 25, 48, 50, 96, 144, 288)}
_NUMBERED = re.compile(r"(?i)(h|he|hr|hour|sp|p|k?w|m)? ?\d{1,3}(\D.*)?")


def find_series(timeline: Timeline, names: Sequence[str]) -> list[str]:
    """Return the series column among `names`, if there is one."""
    table, moments = timeline.table, timeline.moments()
    if "unique_id" in names:
        return ["unique_id"]
    labels = {name: table.encoded(name) for name in names if _could_label(table, name)}
    labels = {
        name: coded for name, coded in labels.items() if len(coded[1]) <= max(1, len(table) / 2)
    }
    named = [name for name in labels if is_id_name(name)]
    if labels and moments is not None and not (moments[1:] > moments[:-1]).all():
        slots, distinct = pd.factorize(moments)
        if len(distinct) < 0.8 * len(table):
            found = _separating(labels, named, slots, len(distinct))
            if found and found[0] not in named:
                _check_not_time(found[0], labels[found[0]][1], distinct, timeline.columns)
            if found:
                return found
    # A zone that never shares a stamp with another is a tariff or a clock's, not a place.
    named = [name for name in named if fold(name) != "zone" or len(labels[name][1]) == 1]
    named = [name for name in named if not _is_measured(*labels[name])]
    # Series that do not overlap in time, or just one, are known by the column's name alone.
    return sorted(named, key=lambda name: -len(labels[name][1]))[:1]


def series_ids(table: Table, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Return a code for each row's series, and the ids."""
    if list(names) == [BY_FILE] and BY_FILE not in table.columns:
        stems = [PurePath(re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)).stem for name in table.files]
        if len(set(stems)) < len(stems):
            raise DataError("Files that are to be series of their own need different names.")
        return table.origins, stems
    columns = [table.text(name) for name in names]
    separator = pc.cast(" / ", columns[0].type)
    if len(names) == 1:
        codes, cells = table.encoded(names[0])
    else:
        codes, cells = encode(pc.binary_join_element_wise(*columns, separator))
    ids = [_as_id(cell) for cell in cells.to_pylist()]
    if "" in ids:
        where = table.where(int((codes == ids.index("")).argmax()))
        raise DataError(
            f"{names[0]!r} names no series on {where}. "
            f"Fill it in, or pass {option('series', 'none')} if the file holds one series."
        )
    return codes, ids


def _as_id(cell: str) -> str:
    """Drop a spreadsheet's guard, and differences that do not show."""
    text = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    return re.sub(r"^(-?\d+\.\d+)e0$", r"\1", re.sub(r"^'(?=[-=+@])", "", text))


def _check_not_time(name: str, labels: pa.Array, moments: np.ndarray, dates: list[str]) -> None:
    """Refuse to take for ids what may as well number the hours of a day or the weeks of a year."""
    if moments.dtype.kind != "M" or not all(map(_NUMBERED.fullmatch, labels.to_pylist())):
        return
    unit = next((u for u in _CYCLES if (moments == moments.astype(f"datetime64[{u}]")).all()), "")
    if len(labels) in _CYCLES.get(unit, ()):
        raise DataError(
            f"{name!r} may be part of the time or name {len(labels)} series. List it after the "
            f"date, as in {option('time', '+'.join([*dates, name]))}, or pass "
            f"{option('series', name)}."
        )


def _could_label(table: Table, name: str) -> bool:
    cells = table.sample(name)
    kinds = ("text", "missing", "date") if is_id_name(name) else ("text", "missing")
    is_label = [kind_of(cell) in kinds or cell.isdecimal() for cell in cells]
    return len(cells) >= 0.9 * min(len(table), 60) and all(is_label)


def _is_measured(codes: np.ndarray, cells: pa.Array) -> bool:
    """Tell whole-numbered values from ids, which come in blocks or take turns."""
    if not all(cell.isdecimal() for cell in cells[:20].to_pylist()):
        return False
    counts, blocks = np.bincount(codes), np.count_nonzero(codes[1:] != codes[:-1]) + 1
    return bool(blocks > len(cells) and counts.min() < 0.8 * counts.max())


def _count_distinct(keys: np.ndarray, size: int) -> int:
    if size > 20 * len(keys):
        return len(pd.unique(keys))
    is_used = np.zeros(size, dtype=bool)
    is_used[keys] = True
    return int(np.count_nonzero(is_used))


def _separating(labels: dict, named: list[str], slots: np.ndarray, n_slots: int) -> list[str]:
    """Return the column that leaves the fewest repeated stamps, if it is like an id."""
    kept = {}
    for name, (codes, cells) in labels.items():
        is_text = not all(cell.isdecimal() for cell in cells[:20].to_pylist())
        pairs = _count_distinct(slots * len(cells) + codes, n_slots * len(cells))
        # Each series should be there at most stamps; a measurement or a status is not.
        least_fill = 0 if name in named else 0.3 if is_text else 0.9
        if pairs >= 1.2 * n_slots and pairs >= least_fill * n_slots * len(cells):
            kept[name] = pairs
    if not kept:
        return []
    best = [name for name in kept if kept[name] >= 0.99 * max(kept.values())]
    best = [name for name in best if name in named] or best
    first = labels[best[0]][0]
    rivals = [name for name in best if not np.array_equal(labels[name][0], first)]
    if not rivals and kept[best[0]] < 0.9 * len(slots):
        # Stamps still repeat; if a second column would part them, the key has two columns.
        slots = pd.factorize(slots * len(labels[best[0]][1]) + first)[0]
        others = {name: labels[name] for name in kept if name != best[0]}
        rivals = _separating(others, named, slots, kept[best[0]])
    if rivals:
        both = [best[0], *rivals]
        raise DataError(
            f"Several columns could name the series: {listed(both)}. Choose one, or join them, "
            f"as in {option('series', '+'.join(both))}."
        )
    return best[:1]
