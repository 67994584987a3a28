"""Tell the numbers that loggers write for "no value" from real ones."""

import re

import numpy as np

from hybridtorch.data.averaging import is_direction_name

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 11) for part in range(5)]
_CODES = [6999, 7999, 7777, 8888, 888.8, 88888, 32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1]
_SIZES = np.array([*_NINES, *_CODES, 9998, 99990, 99900, 999.8])
_NEGATIVE = (-9.0, -9.9, -9.99, -9.999, -273.15, -273.2, -999.25, -1000.0, -9990.0, -10_000.0)
_VARIABLE_WIND = 990.0
_HUGE = 1e20
_PERCENT = re.compile(r"%|percent|pct|humid|feucht|avail|cloud|(?<![a-z])(rh|rhum|soc)(?![a-z])")


def find_sentinels(name: str, values: np.ndarray) -> tuple[list[float], list[float]]:
    """Return the values that stand for missing, and those that look so but may be real.

    A usual code is a sentinel when it lies well clear of all the other values of its column.
    """
    present = values[np.isfinite(values)]
    if not len(present):
        return [], []
    is_direction = is_direction_name(name)
    usual = np.concatenate([_SIZES, -_SIZES, _NEGATIVE, [_VARIABLE_WIND] * is_direction])
    is_code = np.abs(present) >= _HUGE
    with np.errstate(over="ignore"):
        # Single precision, because loggers store 99.9 as 99.900002.
        rounded = present.astype(np.float32)
    large = np.flatnonzero((present >= 98) | (present <= -8))
    is_code[large] |= np.isin(rounded[large], usual.astype(np.float32))
    others = present[~is_code] if is_code.any() else present
    if len(others) and np.abs(others).max() > _HUGE / 1e3:
        return [], []
    codes, counts = np.unique(present[is_code], return_counts=True)
    ceiling = 360 if is_direction else 100 if _PERCENT.search(name.casefold()) else 0
    sentinels, doubtful = [], _far_repeats(others)
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        if 0 < code <= ceiling:
            continue
        if _stands_clear(code, count, others):
            sentinels.append(code)
        elif abs(code) > 10 and count >= 3 and _is_spike(code, count, others):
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


def _far_repeats(values: np.ndarray) -> list[float]:
    """Return the extremes that recur, far beyond all else: codes of a logger's own, perhaps."""
    found = []
    for extreme in {values.min(), values.max()} if len(values) else ():
        is_rest = values != extreme
        if len(values) - is_rest.sum() >= 3 and abs(extreme) > 90:
            rest = values[is_rest]
            if len(np.unique(rest[:5000])) >= 10 and np.abs(rest).max() < abs(extreme) / 5:
                found.append(float(extreme))
    return found


def _is_spike(code: float, count: int, others: np.ndarray) -> bool:
    """Tell whether a value is far more common than those around it."""
    near = others[np.abs(others - code) < 0.05 * abs(code)]
    return not len(near) or count > 5 * np.unique(near, return_counts=True)[1].max()
