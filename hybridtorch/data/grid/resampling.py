"""Average series onto a coarser step."""

import re

import numpy as np
import pandas as pd

from hybridtorch.data.grid.merging import average, is_number
from hybridtorch.data.grid.step import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    Kind,
    Step,
    firsts_of,
    infer_step,
    join,
    off_grid,
    shifts,
    split,
)
from hybridtorch.data.messages import counted, listed
from hybridtorch.data.notes import Notes
from hybridtorch.errors import ConfigError, DataError

_UNITS = {
    r"s|secs?|seconds?": Step("elapsed", SECOND),
    r"t|mins?|minutes?": Step("elapsed", MINUTE),
    r"h|hours?|hourly": Step("elapsed", HOUR),
    r"d|days?|daily": Step("elapsed", DAY),
    r"w|weeks?|weekly": Step("elapsed", 7 * DAY),
    r"ms|months?|monthly": Step("month"),
    r"qs?|quarters?": Step("month", 3),
    r"ys?|years?|yearly": Step("month", 12),
    r"me": Step("month_end"),
    r"qe": Step("month_end", 3),
    r"ye": Step("month_end", 12),
}
_FIRST_MONDAY = 4 * DAY


def step_of(rule: object) -> Step:
    """Return the step that a rule such as 10min, 1h, 1D or 1MS asks for."""
    match = re.fullmatch(r"([1-9]\d{0,4})? ?([A-Za-z]+)", str(rule).strip())
    if match and match[2] != "ms":
        for names, step in _UNITS.items():
            if re.fullmatch(names, match[2].casefold()):
                return Step(step.kind, step.count * int(match[1] or 1))
    raise ConfigError(
        f"resample={rule!r} is not a step. Use a form such as 30s, 10min, 1h, 1D, 1W, 1MS or 1YS."
    )


def resample(
    frame: pd.DataFrame, codes: np.ndarray, step: Step, target: str, notes: Notes
) -> tuple[pd.DataFrame, np.ndarray, Step]:
    """Put the mean of each interval [t, t + step) at t. Also return its series and the step."""
    stamps = pd.Index(frame["ds"])
    if not isinstance(stamps, pd.DatetimeIndex):
        raise ConfigError("resample needs times, but these rows are only numbered. Drop it.")
    own = infer_step(stamps, codes)
    if own is not None and (own.seconds or 0) > 1.5 * (step.seconds or 0):
        raise DataError(
            f"The data have a step of {own}, so resampling to {step} would invent values. "
            "Choose a step at least as long."
        )
    if step.fixed and step.count % DAY == 0 and shifts(stamps.tz):
        step = Step("clock", step.count)
    ticks = split(step.kind, stamps)[0]
    origin = 0
    if step.kind in ("elapsed", "clock"):
        origin = _FIRST_MONDAY if step.count % (7 * DAY) == 0 else 0
        origin += int(ticks[0] - split("clock", stamps[:1])[0][0])  # start at local midnight
    ticks = ticks - (ticks - origin) % step.count + (step.count - 1) * (step.kind == "month_end")
    is_new = firsts_of(codes, ticks)
    groups = np.cumsum(is_new) - 1
    means, directions = average(frame, groups, target)
    phase = np.zeros(len(means), dtype=np.int64)
    if own is not None and own.fixed:
        kind: Kind = "month" if step.kind == "month_end" else step.kind
        first = ticks[is_new] - (step.count - 1) * (step.kind == "month_end")
        edges = [split("elapsed", join(kind, first + k, phase, stamps))[0] for k in (0, step.count)]
        means = _weighted_by_time(means, frame, codes, groups, edges, own, target)
    means["ds"] = join(step.kind, ticks[is_new], phase, stamps)

    text = f"{counted(len(frame), 'row')} averaged to {step}"
    text += f", {listed(directions, 4)} as directions" if directions else ""
    if "y" in frame:
        sizes = np.bincount(groups, frame["y"].notna().to_numpy())
        thin = int(((sizes > 0) & (sizes < np.median(sizes) / 2)).sum())
        text += f", {counted(thin, 'mean')} from under half the usual values" if thin else ""
    notes.repair("Resampled", text)
    return means, codes[is_new], step


def _weighted_by_time(
    means: pd.DataFrame,
    frame: pd.DataFrame,
    codes: np.ndarray,
    groups: np.ndarray,
    edges: list[np.ndarray],
    own: Step,
    target: str,
) -> pd.DataFrame:
    """Return the means with each row counted for as long as it lasts in each interval.

    `groups` numbers each row's interval, and `edges` holds when those begin and end. A row lasts
    one step, or where the times are irregular until the next row.
    """
    begins, ends = edges
    starts, phase = split("elapsed", pd.Index(frame["ds"]))
    is_last = np.append(codes[1:] != codes[:-1], True)
    gaps = np.diff(starts, append=starts[-1])
    is_on_grid = off_grid(starts, phase, own.count, codes).mean() < 0.1
    is_regular = is_on_grid and (gaps[~is_last] == own.count).mean() > 0.3
    usual = own.count if is_regular else int(np.median(gaps[~is_last]))
    lasts = np.where(is_last, usual, np.minimum(gaps, usual if is_regular else 10 * usual))
    inside = np.minimum(lasts, ends[groups] - starts)
    if (inside == usual).all():
        return means
    # What runs over goes to the next row's interval, if that is the very next one.
    following = np.minimum(groups + 1, len(ends) - 1)
    over = np.flatnonzero((lasts > inside) & ~is_last & (begins[following] == ends[groups]))
    order = np.argsort(intervals := np.append(groups, following[over]), kind="stable")
    rows = frame.take(np.append(np.arange(len(frame)), over)[order]).reset_index(drop=True)
    weights = np.append(inside, (lasts - inside)[over])[order] / usual
    weighted = average(rows, intervals[order], target, weights)[0]
    for name in means.columns.drop(["unique_id", "ds"]):
        if is_number(means[name]):  # a neighbour's remainder does not fill a gap
            means[name] = weighted[name].where(means[name].notna())
    return means
