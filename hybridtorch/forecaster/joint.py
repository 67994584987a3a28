"""What takes several forecasts at once: totals over series, and sample paths.

Each series is first forecast alone, with a fine grid of quantiles. The copula then joins them.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import torch

from hybridtorch.core.rows import spread_out
from hybridtorch.data import Step
from hybridtorch.data.messages import counted, listed, when
from hybridtorch.errors import BandsError, ConfigError, HybridTorchError, warn
from hybridtorch.evaluation.copula import Copula, values_at
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.state import State
from hybridtorch.frames import Series
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.origins import origins_of
from hybridtorch.frames.series import ticks
from hybridtorch.frames.tables import forecast_columns, path_column, quantile_column
from hybridtorch.frames.totals import groups_of
from hybridtorch.models.base import origin_limit
from hybridtorch.options import Options, Plan
from hybridtorch.pipeline.quantiles import edges_of
from hybridtorch.process import silenced

_GRID = [0.002, 0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99, 0.998]
_FEWEST_PATTERNS, _MOST_PATTERNS = 10, 600
_BLOCK = 1000
_MOST_VALUES = 200_000_000


def is_joint(options: Options, plan: Plan) -> bool:
    """Return whether the series are joined, so that they must share their origins."""
    return bool(options.total or plan.paths)


def needs_copula(options: Options, plan: Plan) -> bool:
    return bool(plan.paths or (options.total and (plan.level or plan.quantiles)))


def on_common_origins(plan: Plan, panel: Sequence[Series], options: Options, step: Step) -> Plan:
    """Return the plan, with the longest series' cutoffs if the series would have different ones."""
    stamps = []
    for series in sorted(panel, key=len) if is_joint(options, plan) and not plan.cutoffs else ():
        with suppress(HybridTorchError):  # the backtest reports it
            stamps.append(series.ds[origins_of(series, plan, step, options.horizon)])
    if all(each.equals(stamps[-1]) for each in stamps):
        return plan
    return plan.changed(cutoffs=list(stamps[-1]), stride=1, day_ahead=None)


def to_common_end(panel: list[Series], step: Step) -> list[Series]:
    """Lengthen with blanks the series whose last value is older than the others'."""
    latest = max((series.ds[-1:] for series in panel if len(series)), key=ticks, default=None)
    if latest is None:
        return panel
    return [s.through(int(s.rows_at(ticks(latest), step)[0]), step) if len(s) else s for s in panel]


def with_grid(plan: Plan, options: Options, weakest: SeriesFit) -> Plan:
    """Return the plan with the quantiles that joining takes."""
    if not needs_copula(options, plan):
        return plan
    weakest.check_levels(plan.level, [*plan.quantiles, 0.25])
    return plan.changed(quantiles=[*plan.quantiles, *_grid(weakest)])


def _grid(weakest: SeriesFit) -> list[float]:
    return [p for p in _GRID if abs(200 * p - 100) <= weakest.highest_level()]


def with_copula(state: State, panel: Sequence[Series], until: Any = None) -> State:
    """Learn how the fits' errors move together, from targets up to the time `until`."""
    horizon, grid = state.options.horizon, _grid(state.weakest())
    region, own = Region(panel), [series for series in panel if series.name in state.fits]
    seen = [s if until is None else s.head(s.ds.searchsorted(until, "right"), horizon) for s in own]
    fits = [state.fits[series.name] for series in seen]
    usable = [s.ds[f.pipeline.model.warmup : -horizon] for s, f in zip(seen, fits, strict=True)]
    stamps = usable[0]
    for each in usable[1:]:
        stamps = stamps.intersection(each)
    if len(grid) < 3 or len(stamps) < _FEWEST_PATTERNS:
        return state
    gaps = sum(np.isnan(series.y[series.ds.get_indexer(stamps)]) for series in seen)
    most = origin_limit(fits[0].pipeline.model) or max(30_000 // horizon, 200)
    whole = torch.from_numpy(gaps <= np.median(gaps))
    stamps = stamps[spread_out(whole, min(most, _MOST_PATTERNS)).numpy()]
    outcomes = {}
    for series, fit in zip(seen, fits, strict=True):
        rows = series.ds.get_indexer(stamps)
        with silenced():
            known = fit.within(region, series).head(int(rows[-1]) + 1, horizon)
            quantiles = fit.forecast(known, rows.tolist(), [], grid)[..., 1:]
        outcomes[str(series.name)] = quantiles, series.y[rows[:, None] + np.arange(1, horizon + 1)]
    return replace(state, copula=Copula.of(outcomes, state.options.seed))


def joined_up(frame: pd.DataFrame, state: State, plan: Plan, seed: int) -> pd.DataFrame:
    """Add the paths and the totals to forecasts with `cutoff`, `step` and the grid of quantiles."""
    options, attrs = state.options, dict(frame.attrs)
    if not is_joint(options, plan):
        return frame.drop(columns="step")
    alias, names = options.alias, frame["unique_id"].astype(str).to_numpy()
    grid = _grid(state.weakest()) if needs_copula(options, plan) else []
    quantiles = frame[[quantile_column(alias, p) for p in grid]].to_numpy()
    places = _places_in_copula(state, names) if grid else np.zeros(len(frame), int)
    steps = frame["step"].to_numpy() - 1
    frame = frame.drop(columns=[quantile_column(alias, p) for p in grid if p not in plan.quantiles])
    if plan.paths and state.copula:
        if len(frame) * plan.paths > _MOST_VALUES:
            raise ConfigError(
                f"paths={plan.paths:,} for {len(frame):,} forecasts would take over 1.6 GB. Ask "
                "for fewer paths, or for fewer origins with stride."
            )
        paths, times = np.empty((len(frame), plan.paths)), ticks(pd.Index(frame["cutoff"]))
        for time, at in frame.groupby(times).indices.items():
            # Seeded by the origin's time, so that a path does not depend on which others are drawn.
            scores = state.copula.draw(plan.paths, np.random.default_rng([seed, int(time) % 2**64]))
            paths[at] = values_at(quantiles[at], grid, scores[:, places[at], steps[at]].T)
        labels = [path_column(alias, number + 1) for number in range(plan.paths)]
        frame = pd.concat([frame, pd.DataFrame(paths, frame.index, labels)], axis=1)

    known = [*state.fits, *state.failures, *attrs.get("failures", {}), *names]
    groups, totals = groups_of(options.total, known), []
    keys = frame.groupby(["cutoff", "ds"]).ngroup().to_numpy()
    for name, members in groups.items():
        rows = _complete_rows(name, members, names, keys)
        if rows.shape[1] == 0:
            absent = listed([each for each in members if each not in names] or members)
            reason = f"The total {name!r} is left out, as it lacks forecasts of {absent}."
            attrs["failures"] = attrs.get("failures", {}) | {name: reason}
            warn(f"{reason} To do without a series, name the others in total={{{name!r}: [...]}}.")
            continue
        total = _summed(frame, rows, alias, plan).assign(unique_id=name)
        if (plan.level or plan.quantiles) and state.copula:
            spread = _spread(state.copula, quantiles, grid, rows, places, steps, plan)
            values = np.column_stack([total[alias], spread])
            columns = forecast_columns(values, alias, plan.level, plan.quantiles)
            total = pd.concat([total.drop(columns=alias), pd.DataFrame(columns)], axis=1)
        totals.append(total)
    frame = pd.concat([frame, *totals], ignore_index=True).drop(columns="step")
    frame.attrs = attrs | ({"totals": groups} if groups else {})
    return frame


def _places_in_copula(state: State, names: np.ndarray) -> np.ndarray:
    if state.copula is None and not (state.options.total or state.options.scenarios):
        raise BandsError("Paths need a forecaster that was fitted with scenarios=True.")
    if state.copula is None:
        raise BandsError(
            "Paths, and a total's bands, need a span in which all series have values, of at least "
            f"{_FEWEST_PATTERNS} origins. Leave out the series that start late or end early."
        )
    places = pd.Index(state.copula.names).get_indexer(names)
    if (places < 0).any():
        raise BandsError(
            f"How the errors of {listed(list(dict.fromkeys(names[places < 0])))} move with the "
            "others' is not known. Fit on all of the series, or ask for point forecasts only."
        )
    return places


def _complete_rows(
    name: str, members: list[str], names: np.ndarray, keys: np.ndarray
) -> np.ndarray:
    """Return the frame's rows [members, n] for the n forecasts that every member has."""
    member = pd.Index(members).get_indexer(names)
    rows = np.full((len(members), keys.max() + 1), -1)
    rows[member[member >= 0], keys[member >= 0]] = np.flatnonzero(member >= 0)
    there = rows >= 0
    if there.any(1).all() and (partly := there.any(0) & ~there.all(0)).any():
        lacking = [
            each for each, has in zip(members, there[:, partly], strict=True) if not has.all()
        ]
        warn(
            f"The total {name!r} leaves out {counted(int(partly.sum()), 'forecast')}, for times "
            f"that {listed(lacking)} did not reach."
        )
    return rows[:, there.all(0)]


def _summed(frame: pd.DataFrame, rows: np.ndarray, alias: str, plan: Plan) -> pd.DataFrame:
    """Add up the members' actual values, point forecasts and paths."""
    columns = ["y"] * ("y" in frame) + [
        alias,
        *(path_column(alias, n + 1) for n in range(plan.paths)),
    ]
    values = frame[columns].to_numpy(float)
    total = pd.DataFrame(sum(values[own] for own in rows), columns=columns)
    total = pd.concat([frame[["ds", "cutoff"]].iloc[rows[0]].reset_index(drop=True), total], axis=1)
    if "y" in total and (blank := total["y"].isna().to_numpy()).any():
        gaps = np.isnan(values[rows[:, blank], 0]).any(1)
        warn(
            f"A total's actual value is blank, and not scored, where a member's is: at "
            f"{counted(total['ds'][blank].nunique(), 'time')} from {when(total['ds'][blank].min())}"
            f" on, for {listed(list(map(str, frame['unique_id'].iloc[rows[gaps, 0]])))}."
        )
    return total


def _spread(
    copula: Copula,
    quantiles: np.ndarray,
    grid: list[float],
    rows: np.ndarray,
    places: np.ndarray,
    steps: np.ndarray,
    plan: Plan,
) -> np.ndarray:
    """Return a total's edges and quantiles [n, 2L + Q], from its sums under every past pattern."""
    wanted = [*edges_of(plan.level), *plan.quantiles]
    result = np.empty((rows.shape[1], len(wanted)))
    for step in np.unique(steps[rows[0]]):
        same = np.flatnonzero(steps[rows[0]] == step)
        for block in np.array_split(same, -(-len(same) // _BLOCK)):
            sums = sum(
                values_at(quantiles[own], grid, copula.scores[None, :, places[own[0]], step])
                for own in rows[:, block]
            )
            result[block] = np.quantile(np.sort(sums, 1), wanted, 1, method="hazen").T
    return result
