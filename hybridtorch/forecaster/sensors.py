"""Warnings about a history that a forecast should not be trusted on."""

import numpy as np
import pandas as pd

from hybridtorch.core.part import UNBOUNDED
from hybridtorch.data import Step
from hybridtorch.data.messages import counted, listed, when
from hybridtorch.errors import warn
from hybridtorch.forecaster import screening
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.state import State
from hybridtorch.frames import Series
from hybridtorch.frames.series import ticks

_SHORTEST_STUCK = 12
_FEWEST_RUNS = 10


def check_history(state: State, fit: SeriesFit, series: Series) -> None:
    """Warn of screened values, a stuck sensor, and a history that is stale or too short."""
    options = state.options
    _warn_if_stale(series, state.step)
    screening.warn_of_findings(options, series, fit.limits, len(series) - fit.memory(), fit.history)
    _warn_if_stuck(series, fit.history, options.past)
    _warn_if_short(series, fit.pipeline.model.memory(), len(fit.history))


def warn_of_laggards(panel: list[Series], step: Step) -> None:
    """Warn of the series whose last value is older than the others', where all share an origin."""
    lasts = [(s, s.ds[~np.isnan(s.y)][-1:]) for s in panel if s.count]
    latest = max((last for _, last in lasts), key=ticks, default=pd.Index([]))
    late = [
        str(s.name)
        for s, last in lasts
        if s.rows_at(ticks(latest), step) - s.rows_at(ticks(last), step) >= 1
    ]
    if late:
        warn(
            f"{listed(late)} had no value at {when(latest[0])}, where the others end. To join "
            "them, their last values stand in up to there, and their bands may be too narrow."
        )


def _warn_if_stuck(series: Series, trained: Series, past: list[str]) -> None:
    columns = zip([series.y, *series.past.T], [trained.y, *trained.past.T], strict=True)
    for name, (values, known) in zip(["y", *past], columns, strict=True):
        count = stuck_for(values, known)
        if count:
            rows = np.flatnonzero(~np.isnan(values))[-count:]
            brief = f"{values[rows[0]]:.10g} since {when(series.ds[rows[0]])}"
            text = (
                f"The sensor of {name!r} looks stuck: its last {count:,} values are all {brief}. "
                "If it is, blank them. The forecast takes them as real."
            )
            warn(text, topic=name, brief=brief)


def stuck_for(values: np.ndarray, known: np.ndarray) -> int:
    """Return how many values at the end are equal, if the series is never so still; else 0.

    It may rest at zero, at its lowest values and at a ceiling that it often reaches: that is a
    calm, a stopped turbine or rated power. `known` shows its habits if `values` are too few.
    """
    levels, lengths = _runs(values)
    if not len(levels) or lengths[-1] < _SHORTEST_STUCK:
        return 0
    level, count = levels[-1], int(lengths[-1])
    levels, lengths = (
        np.concatenate([own[:-1], more[:-1]])
        for own, more in zip((levels, lengths), _runs(known), strict=True)
    )
    if len(levels) < _FEWEST_RUNS:
        return 0
    low, high = np.quantile(np.repeat(levels, lengths), [0.005, 0.995])
    near = 0.02 * (high - low)

    def resting(x: np.ndarray) -> np.ndarray:
        rated = lengths[np.abs(levels - high) <= near].sum() > 0.01 * lengths.sum()
        calm = (np.abs(x) <= near) | ((x >= 0) & (x <= min(low + near, high / 10)))
        return calm | (rated & (np.abs(x - high) <= near))

    moving = lengths[~resting(levels)]
    usual = np.quantile(moving, 0.99) if len(moving) else np.inf
    return 0 if resting(level) or count < 4 * usual else count


def _warn_if_stale(series: Series, step: Step) -> None:
    if blanks := series.trailing:
        last, end = when(series.ds[-1]), when(step.after(series.ds[-1], blanks)[-1])
        text = (
            f"The data ends in {counted(blanks, 'blank row')}, at {end}, but the forecast starts "
            f"after the last value, at {last}. To forecast from the data's end, use from_end=True."
        )
        warn(text, brief=counted(blanks, "row"))


def _warn_if_short(series: Series, memory: int, trained: int) -> None:
    """Warn of a history far shorter than the model's `memory`, and than the `trained` rows."""
    if memory < UNBOUNDED and 4 * len(series) < min(memory, trained):
        text = (
            f"The history has {counted(len(series), 'row')}, and the model reads up to {memory:,}, "
            "so the forecast may be poor. Pass more history."
        )
        warn(text, brief=counted(len(series), "row"))


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the value and the length of each run of equal values, gaps aside."""
    values = values[~np.isnan(values)]
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    return values[starts], np.diff(starts, append=len(values))
