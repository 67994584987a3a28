"""Adding new rows to the history that a forecaster keeps."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data import in_order, matches
from hybridtorch.data.messages import counted, listed, when
from hybridtorch.errors import DataError, HybridTorchError, did_you_mean, warn
from hybridtorch.forecaster import screening
from hybridtorch.forecaster.state import State
from hybridtorch.forecaster.workers import for_each
from hybridtorch.frames import Series
from hybridtorch.frames.columns import as_frame, numbers
from hybridtorch.frames.runs import is_runs
from hybridtorch.frames.series import kind_of, padded
from hybridtorch.frames.totals import groups_of

_GIVEN = "<given as data>"


def updated(state: State, data: Any, future: Any) -> State:
    """Return the state with these rows, and future values or runs, among those that it keeps.

    The kept histories become a frame again, in which each new value replaces an old one. That
    frame then takes the path of any other data, so a forecast from it is that from all the rows.
    """
    runs = state.runs
    if data is None and future is None:
        raise DataError("There is nothing to add. Give update new rows, or future=, or both.")
    parts = [_as_rows(fit.history, state) for fit in state.fits.values()]
    if runs is not None and not state.is_beside_runs(future):
        runs = state.runs_with(future)
    elif future is not None:
        parts.append(_future_rows(state, future))
    if data is not None:
        parts.append(_recent(state, new_rows(state, data)).assign(**{_GIVEN: 1.0}))
    rows = pd.concat(parts).groupby(["unique_id", "ds"], sort=False).last().reset_index()
    panel = _ending_with_the_data(state.series(rows, runs), rows, state)
    # A new series must not take a total's name.
    groups_of(state.options.total, [*state.failures, *(series.name for series in panel)])
    _warn_of_gaps(state, panel)
    _warn_of_screened(state, panel)
    return _adopting(state, panel).remembering(panel, runs)


def _ending_with_the_data(panel: list[Series], rows: pd.DataFrame, state: State) -> list[Series]:
    """Count as blank rows only those that were given as data, and not those of `future`."""
    ends = rows[rows[_GIVEN].notna()].groupby("unique_id", sort=False)["ds"].max()

    def ended(series: Series) -> Series:
        stamps = series.stamps(len(series) + series.trailing, state.step)[len(series) :]
        return replace(series, trailing=int((stamps <= ends[series.name]).sum()))

    return [ended(series) if len(series) and series.trailing else series for series in panel]


def _warn_of_screened(state: State, panel: list[Series]) -> None:
    def check(series: Series) -> None:
        fit = state.fits[series.name]
        new = int(series.ds.searchsorted(fit.history.ds[-1], "right"))
        if new < len(series):
            screening.warn_of_findings(state.options, series, fit.limits, new)

    for_each([series for series in panel if series.name in state.fits], check, "Screening")


def _as_rows(series: Series, state: State) -> pd.DataFrame:
    options = state.options
    past = series.past if series.past_after is None else np.vstack([series.past, series.past_after])
    columns = {"y": series.y} | dict(zip(options.past, past.T, strict=True))
    columns |= dict(zip(options.future, series.future.T, strict=True))
    columns |= {name: series.status[name] for name in options.for_forecasting().status}
    columns[_GIVEN] = np.ones(len(series) + series.trailing)
    length = max(map(len, columns.values()))
    keys = {"unique_id": [series.name] * length, "ds": series.stamps(length, state.step)}
    return pd.DataFrame(
        keys | {name: padded([x], np.nan, length)[0] for name, x in columns.items()}
    )


def _future_rows(state: State, future: Any) -> pd.DataFrame:
    options, frame = state.options, as_frame(future)
    names = [*options.future, *[name for name in [options.available] if name and name in frame]]
    if not names or is_runs(future):
        takes = "plain future values, not weather runs" if names else "none"
        raise DataError(
            f"future= does not suit this model, which takes {takes}. Leave it out, or fit a model "
            "with it."
        )
    rows = _checked(state, frame, [name for name in names if name in frame] or names)
    if set(rows["unique_id"]) != {"y"}:
        return _of_known_series(state, rows)
    everyone = pd.Series(list(state.fits), name="unique_id")
    return rows.drop(columns="unique_id").merge(everyone, "cross")


def new_rows(state: State, data: Any) -> pd.DataFrame:
    """Return new data in the history's terms. What is known ahead may have come before."""
    options, frame = state.options, as_frame(data)
    offered = list(map(str, frame))
    ahead = [
        name for name in [*options.future, options.available] if name and matches(name, offered)
    ]
    return _of_known_series(state, _checked(state, frame, ["y", *options.past, *ahead]))


def _recent(state: State, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that a forecast can depend on."""
    if rows.empty:
        return rows
    starts = {k: f.history.ds[0] for k, f in state.fits.items() if len(f.history) >= f.memory()}
    first = rows["ds"].min()
    too_old = rows["ds"] < rows["unique_id"].map(lambda name: starts.get(name, first))
    if too_old.all():
        warn(
            f"The new rows end at {when(rows['ds'].max())}, before the history that forecasts "
            f"depend on, which starts at {when(min(starts.values()))}. They change nothing."
        )
    return rows[~too_old]


def _checked(state: State, frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return the named columns as numbers, at times of the kept history's kind and zone."""
    kept = next(iter(state.fits.values())).history.ds
    rows = numbers(frame, names)
    if rows.empty:
        return rows.assign(ds=kept[:0])
    rows = in_order(rows, "error")[0]
    stamps = pd.Index(rows["ds"])
    for name in names:
        if (infinite := np.isinf(rows[name].to_numpy(float))).any():  # no blank could undo it
            row = rows.iloc[infinite.argmax()]
            raise DataError(
                f"The new rows of {str(row['unique_id'])!r} have {row[name]} in {name!r} at "
                f"{when(row['ds'])}. Correct it, or make it NaN to have it treated as a gap."
            )
    if kind_of(stamps) != kind_of(kept):
        raise DataError(
            f"The new rows' times are {kind_of(stamps)}, and those of the history are "
            f"{kind_of(kept)}. Give both the same kind, as by reading with the same timezone."
        )
    return rows.assign(ds=stamps.tz_convert(kept.tz)) if getattr(kept, "tz", None) else rows


def _of_known_series(state: State, rows: pd.DataFrame) -> pd.DataFrame:
    """Give the series their fitted names, and leave out those that no model can forecast."""
    given, known = rows["unique_id"].unique(), {str(name): name for name in state.fits}
    if len(given) == len(known) == 1 and "y" in [str(given[0]), *known]:  # data without a name
        known[str(given[0])] = next(iter(state.fits))
    if state.options.pooling == "global":
        known = {str(name): name for name in given} | known
    if unknown := [str(name) for name in given if str(name) not in known]:
        problem = (
            f"No model was fitted for {counted(len(unknown), 'series')} of the new rows: "
            f"{listed(unknown, 5)}. {did_you_mean(unknown[0], known)} To forecast a new series, "
            "fit again."
        )
        if len(unknown) == len(given):
            raise DataError(problem)
        warn(f"Left out. {problem}")
    rows = rows[~rows["unique_id"].astype(str).isin(unknown)]
    return rows.assign(unique_id=[known[str(name)] for name in rows["unique_id"]])


def _adopting(state: State, panel: list[Series]) -> State:
    """Return the state with a fit for each new series, which a shared model can forecast."""
    fits = dict(state.fits)
    for series in panel:
        if series.name not in fits:
            try:
                fit = state.fit_for(series, len(panel))
            except HybridTorchError as error:
                warn(f"Left out. {error}")
            else:
                fits[series.name] = replace(fit, validation=None, by_lead=None)
    failures = {name: error for name, error in state.failures.items() if name not in fits}
    return replace(state, fits=fits, failures=failures)


def _warn_of_gaps(state: State, panel: list[Series]) -> None:
    """Warn if the new values do not join on to the old ones, as when a day's file was skipped."""
    gaps = {}
    for series in panel:
        if series.name in state.fits:
            first = int(series.ds.searchsorted(state.fits[series.name].history.ds[-1], "right"))
            if missing := int(np.isnan(np.append(series.y[first:], 0)).argmin()):
                gaps[series.name] = missing, series.ds[first]
    if gaps:
        name = max(gaps, key=lambda each: gaps[each][0])
        others = f", and {counted(len(gaps) - 1, 'other series')} has a gap too" * (len(gaps) > 1)
        warn(
            f"Series {str(name)!r} lacks {counted(gaps[name][0], 'value')} from "
            f"{when(gaps[name][1])} on{others}. A later update may supply them."
        )
