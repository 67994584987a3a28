"""Screening a `Series`, and telling the user what it found."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from hybridtorch.data.messages import counted, when
from hybridtorch.errors import warn
from hybridtorch.forecaster import outages
from hybridtorch.frames import Series
from hybridtorch.frames.ids import repeated
from hybridtorch.frames.series import FEWEST_POINTS, padded
from hybridtorch.options import Capacity, Options
from hybridtorch.pipeline import raw, screening
from hybridtorch.pipeline.screening.limits import Limits

Table = list[list[float]]
"""The `Limits` of y, then of each past and each future covariate. Empty if nothing is screened."""

_SHOWN = 5
_RECENT = 24


def limits_of(options: Options, heads: Sequence[Series], tested: bool) -> list[Table]:
    """Learn each series' limits from its training rows, after which it may be `tested`."""
    if not options.screen:
        return [[] for _ in heads]
    if options.pooling == "global":
        # One model reads the covariates of all, and sees nothing after the first test span starts.
        ends = [head.ds[-1] for head in heads if head.count >= FEWEST_POINTS]
        shared = heads
        if tested and ends:
            shared = [h.head(int(h.ds.searchsorted(min(ends), "right")), 0) for h in heads]
        others = [_covariate_limits(options, shared)] * len(heads)
    else:
        others = [_covariate_limits(options, [head]) for head in heads]
    return [_completed(options, head, rest) for head, rest in zip(heads, others, strict=True)]


def limits_of_new_series(options: Options, series: Series, shared: Table) -> Table:
    """Return the limits of a series that a shared model has not seen, from those of one it has."""
    others = [list(Limits(*each)._replace(slope=0.0)) for each in shared[1:]]
    return shared and [limits_of_y(series.y, _capacity(options, series), series.name), *others]


def _completed(options: Options, head: Series, covariates: Table) -> Table:
    """Return the limits of y, then those of the covariates with their slopes on y."""
    table = [limits_of_y(head.y, _capacity(options, head), head.name)]
    if not covariates or not head.count:
        return table + covariates
    y = np.where(rejected(head.y, table[0]), np.nan, head.y)
    level = pd.Series(screening.recent_level(_tensor(y)[None])[0].numpy())
    for place, (x, each) in enumerate(zip(_table(head).T[1:], covariates, strict=True)):
        own, lag = Limits(*each), options.horizon * (place >= len(options.past))
        pairs = pd.DataFrame({"x": x, "level": level.shift(lag)}).dropna()
        pairs = pairs[pairs["x"].between(own.low, own.high)]
        dx, dy = (pairs - pairs.mean()).to_numpy().T
        table.append(list(own._replace(slope=float(dx @ dy / (dy @ dy or np.inf)))))
    return table


def _capacity(options: Options, head: Series) -> Capacity:
    full = outages.full_of(options, head)
    return options.capacity if full is None else full[1]


def limits_of_y(values: np.ndarray, capacity: Capacity, name: object) -> list[float]:
    """Learn the limits of a target. A plant may always go from zero to its capacity, or back."""
    limits = screening.learn_limits(values)
    most = capacity.get(str(name)) if isinstance(capacity, Mapping) else capacity
    if most:
        low, high = min(limits.low, 0.0), max(limits.high, most)
        limits = limits._replace(reach=max(limits.reach, 1.1 * most), low=low, high=high)
    return list(limits)


def _covariate_limits(options: Options, heads: Sequence[Series]) -> Table:
    columns = np.concatenate([_table(head)[:, 1:] for head in heads]).T
    return [
        # Any angle is in range, so a direction is only screened for spikes.
        list(
            (screening.learn_limits if name in options.circular else screening.covariate_limits)(x)
        )
        for name, x in zip(options.past + options.future, columns, strict=True)
    ]


def cleaned(series: Series, limits: Table, horizon: int = 1, full: outages.Full = None) -> Series:
    """Return the series as the pipeline cleans it for a model."""
    if not ((limits or full) and len(series)):
        return series
    [future] = padded([series.future], np.nan, max(len(series), len(series.future)))
    around = outages.availability(series, full, len(series))
    around |= {"limits": _tensor(limits)[None]} if limits else {}
    given = series.y, series.past, future
    clean = raw.cleaned(*(_tensor(x)[None] for x in given), around, horizon)  # type: ignore[call-arg, arg-type]
    # An infinite value stays, to be refused by name.
    y, past, future = (
        np.where(np.isinf(x), x, new[0].numpy()) for x, new in zip(given, clean, strict=True)
    )
    return replace(series, y=y, past=past, future=future[: len(series.future)])


def rejected(values: np.ndarray, limits: Sequence[float]) -> np.ndarray:
    """Mark the screened values [T], but for the first few of a jump that then lasted."""
    marks = screening.implausible(_tensor(values)[None], _tensor([limits]))[0].numpy()
    rows = np.flatnonzero(np.isfinite(values))
    edges = np.flatnonzero(np.diff(marks[rows], prepend=False, append=False))
    for begin, end in edges.reshape(-1, 2):
        if begin > 0 and end < len(rows):
            before, last, after = values[rows[[begin - 1, end - 1, end]]]
            marks[rows[begin:end]] = abs(after - before) <= min(abs(after - last), 3 * limits[0])
    return marks


def without_rejected(backtest: pd.DataFrame, series: Series, limits: Table) -> pd.DataFrame:
    """Return a series' backtest with its rejected targets blank."""
    stamps = series.ds[rejected(series.y, limits[0])] if limits else []
    return backtest.assign(y=backtest["y"].mask(backtest["ds"].isin(stamps)))


def yardstick(series: Series, end: int, capacity: Capacity, backtest: pd.DataFrame) -> np.ndarray:
    """Return `y` as persistence sees it in a backtest whose training rows lie before `end`."""
    if not backtest.attrs.get("screen", True):
        return series.y
    return cleaned(series, [limits_of_y(series.y[:end], capacity, series.name)]).y


def findings(options: Options, series: Series, limits: Table) -> pd.DataFrame:
    """Return `unique_id`, `ds`, `column` and `value` of each rejected value, in order of time."""
    table, names = _table(series), np.array(["y", *options.past, *options.future], object)
    marks = np.zeros(table.shape, bool)
    for place, own in enumerate(limits):
        marks[:, place] = rejected(table[:, place], own)
    rows, columns = marks.nonzero()
    found = {"ds": series.ds[rows], "column": names[columns], "value": table[marks]}
    return pd.DataFrame({"unique_id": repeated(series.name, len(rows))} | found)


def warn_of_findings(
    options: Options, series: Series, limits: Table, since: int = 0, told: Series | None = None
) -> None:
    """Warn of the values from the row `since` on that are screened, or out of range.

    Those that the series `told` has too were reported then, and are repeated only if recent.
    """
    if not limits:
        return
    found = findings(options, series, limits)
    if told is not None and len(found):
        old = findings(options, told, limits)
        again = found["ds"].isin(old["ds"]) & found["value"].isin(old["value"])
        found = found[~again | (found["ds"] >= series.ds[-_RECENT:][0])]
    for column, rows in found[found["ds"] >= series.ds[max(since, 0)]].groupby("column"):
        _warn_of_values(str(column), rows)
    columns = [*series.past.T, *series.future[: len(series) + options.horizon].T]
    for name, values, own in zip(options.past + options.future, columns, limits[1:], strict=True):
        _warn_of_range(name, series, values, Limits(*own), max(since, 0))


def warn_of_training(options: Options, series: Series, limits: Table) -> None:
    """Warn of what is screened, and of a covariate whose values differ in their last digits."""
    warn_of_findings(options, series, limits)
    for name, (_, _, low, high, *_) in zip(options.past + options.future, limits[1:], strict=False):
        if 0 < high - low < 1e-4 * abs(high):
            text = (
                f"The covariate {name!r} is nearly constant in training, from {low:.10g} to "
                f"{high:.10g}, so it can teach little. Check the sensor, or leave it out."
            )
            warn(text, topic=name)


def _warn_of_values(column: str, rows: pd.DataFrame) -> None:
    shown = [f"{row.value:.10g} at {when(row.ds)}" for row in rows[:_SHOWN].itertuples()]
    more = f" and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
    listing = " Forecaster.screened, or screened.csv of a run, lists all." * bool(more)
    text = (
        f"Screening treats {counted(len(rows), 'implausible value')} of {column!r} as missing: "
        f"{', '.join(shown)}{more}.{listing} To keep such values, use screen=False."
    )
    brief = shown[0] + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else "")
    warn(text, topic=column, brief=brief)


def _warn_of_range(name: str, series: Series, x: np.ndarray, limits: Limits, since: int) -> None:
    values, own = _tensor(x)[None], _tensor([limits])
    out = screening.out_of_range(values, screening.implausible(values, own), own)[0].numpy()
    if out[since:].any():
        row = since + int(out[since:].argmax())
        count = counted(int(out[since:].sum()), "row")
        start = f"at {when(series.ds[row])}" if row < len(series) else "within the horizon"
        text = (
            f"The covariate {name!r} leaves its training range, {limits.low:.6g} to "
            f"{limits.high:.6g}, or jumps, {start}, and is ignored for {count}. Check "
            "its unit and its sensor, or fit again on data that holds such values."
        )
        warn(text, topic=name)


def _table(series: Series) -> np.ndarray:
    [future] = padded([series.future[: len(series)]], np.nan, len(series))
    return np.column_stack([series.y, series.past, future])


def _tensor(values: object) -> torch.Tensor:
    return torch.from_numpy(np.array(values, np.float64))
