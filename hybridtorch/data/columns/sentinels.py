"""Tell the numbers that loggers write for "no value" from real ones."""

import re

import numpy as np

from hybridtorch.data.names import is_direction_name

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 11) for part in range(5)]
_CODES = [6999, 7999, 7777, 8888, 888.8, 88888, 32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1]
_SIZES = np.array([*_NINES, *_CODES, 9998, 99990, 99900, 999.8])
_NEGATIVE = (-9.0, -9.9, -9.99, -9.999, -273.15, -273.2, -999.25, -9990.0)
_VARIABLE_WIND = 990.0
_HUGE = 1e20
_PERCENT = re.compile(r"%|percent|pct|humid|feucht|avail|cloud|(?<![a-z])(rh|rhum|soc)(?![a-z])")


def find_sentinels(name: str, values: np.ndarray) -> tuple[list[float], list[float]]:
    """Return the values that stand for missing, and those that look so but may be real.

    A usual code is a sentinel when it lies well clear of all the other values of its column.
    """
    values = values if not np.isinf(values).any() else values[np.isfinite(values)]
    if np.isnan(values).all():
        return [], []
    is_direction = is_direction_name(name)
    usual = np.concatenate([_SIZES, -_SIZES, _NEGATIVE, [_VARIABLE_WIND] * is_direction])
    low, high = np.nanmin(values), np.nanmax(values)
    is_code = np.abs(values) >= _HUGE if max(-low, high) >= _HUGE else np.zeros(len(values), bool)
    slack = 1e-6 * np.abs(usual)
    in_range = usual[(usual > low - slack) & (usual < high + slack)].astype(np.float32)
    with np.errstate(over="ignore"):
        # Single precision, because loggers store 99.9 as 99.900002.
        rounded = values.astype(np.float32) if len(in_range) else values
    for code in in_range:
        is_code |= rounded == code
    codes, counts = np.unique(values[is_code], return_counts=True)
    others = values
    if low in codes or high in codes:
        others = values[~is_code & ~np.isnan(values)]
        low, high = (others.min(), others.max()) if len(others) else (np.inf, -np.inf)
    if max(-low, high) > _HUGE / 1e3:
        return [], []
    ceiling = 360 if is_direction else 100 if _PERCENT.search(name.casefold()) else 0
    sentinels, doubtful = [], [end for end in {low, high} if _is_far_repeat(end, others)]
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        if 0 < code <= ceiling:
            continue
        if not low < code < high and _stands_clear(code, count, others):
            sentinels.append(code)
        elif (
            abs(code) > 10 and count >= max(3, len(others) / 1e4) and _is_spike(code, count, others)
        ):
            doubtful.append(code)
    return sentinels, doubtful


def _stands_clear(code: float, count: int, others: np.ndarray) -> bool:
    size, toward = abs(code), others * np.sign(code)
    if size < 10:
        return count > 1 and len(others) > count and toward.max() <= 0
    if not len(others) or toward.max() < size / 2:
        return True
    if (size < 900 and count < 2) or toward.max() > 0.9 * size:
        return False
    tail = min(len(toward), max(5, len(toward) // 100))
    spread = toward.max() - np.partition(toward, -tail)[-tail]
    return bool(size - toward.max() > 3 * spread and len(others) >= 20)


def _is_far_repeat(extreme: float, values: np.ndarray) -> bool:
    """Tell whether an extreme recurs far beyond all else: a code of the logger's own, perhaps."""
    if abs(extreme) < 90 or np.count_nonzero(values == extreme) < 3:
        return False
    some = values[:: max(1, len(values) // 20_000)]
    rest = np.unique(some[(some != extreme) & ~np.isnan(some)])
    return len(rest) >= 10 and bool(np.abs(rest).max() < abs(extreme) / 5)


def _is_spike(code: float, count: int, others: np.ndarray) -> bool:
    """Tell whether a value is far more common than those around it."""
    reach = 0.05 * abs(code)
    near = others[(others > code - reach) & (others < code + reach) & (others != code)]
    return not len(near) or count > 5 * np.unique(near, return_counts=True)[1].max()
