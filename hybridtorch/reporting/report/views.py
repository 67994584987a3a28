"""What the report shows of each series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.messages import listed, when
from hybridtorch.decomposition import FrontEnd
from hybridtorch.errors import HybridTorchError
from hybridtorch.forecaster import Forecaster, state_of
from hybridtorch.frames import Panel, Series
from hybridtorch.frames.tables import paths_in, without_quantiles
from hybridtorch.frames.totals import including_totals, totals_in
from hybridtorch.models.base import origin_limit
from hybridtorch.process import silenced
from hybridtorch.reporting.content import cells, charts
from hybridtorch.reporting.content.charts import Chart
from hybridtorch.reporting.content.residuals import Residuals, diagnose

MOST_SERIES = 100
_MOST_VALUES = 700_000  # in all backtest charts together; it bounds the size of the file
_MOST_MODELS = 4
_MOST_STEPS = 3
_MOST_TABLE_ROWS = 5_000
_PART_POINTS = 300


@dataclass(frozen=True)
class View:
    """One series' charts and tables. Each is empty where there is nothing to show.

    Attributes:
        backtests: by the step that they show.
        cut: how many points they show, if that is not all.
        parts: the components, or else the members' forecasts; `no_parts` says why there are none.
    """

    name: str
    forecast: Chart | None
    forecast_table: cells.Cells | None
    backtests: dict[str, Chart]
    cut: int | None
    parts: list[Chart]
    no_parts: str
    tree: str
    weights: Chart | None
    residuals: Residuals | None


def decomposes(forecaster: Forecaster) -> bool:
    """Return whether a fitted forecaster has a front-end."""
    model = next(iter(forecaster.models.values()))
    return any(isinstance(part, FrontEnd) for part in model.modules())


def has_parts(forecaster: Forecaster) -> bool:
    """Return whether a fitted forecaster has components or members to show."""
    return decomposes(forecaster) or bool(next(iter(forecaster.models.values())).named_members())


def views_of(
    backtest: pd.DataFrame,
    data: Any,
    forecaster: Forecaster,
    forecast: pd.DataFrame | None,
    hybrid: Forecaster,
    colours: dict[str, str],
) -> list[View]:
    """Return the views of the first series, with the parts of `hybrid`.

    The forecaster comes first in `colours`.
    """
    panel = Panel.of(data, hybrid.options.columns)
    panel, totals = including_totals(backtest, panel)[0], totals_in(backtest)
    histories = {series.name: series for series in panel.series()}
    backtest = without_quantiles(backtest)  # they would multiply the size of the file
    groups = list(backtest.groupby("unique_id", sort=False, observed=True))
    groups = sorted(groups, key=lambda group: group[0] not in totals)[:MOST_SERIES]
    places = panel.frame.groupby("unique_id", observed=True).indices
    alias, fits = forecaster.alias, state_of(forecaster).fits
    shown = dict(list(colours.items())[:_MOST_MODELS])
    per_point = 1 + _MOST_STEPS * (len(shown) + 2 * len(charts.levels_in(backtest, alias)))
    most = _MOST_VALUES // (per_point * len(groups))
    views = []
    for name, rows in groups:
        ahead = None if forecast is None else forecast[forecast["unique_id"] == name]
        ahead = ahead if ahead is not None and len(ahead) else None
        steps = charts.steps_in(rows)
        leads = np.unique(steps)
        spans = {
            f"step {n}": rows[steps == n] for n in leads[cells.spread(len(leads), _MOST_STEPS)]
        }
        if len(spans) > 1 and charts.is_tiled(rows):
            spans = {"all steps": rows} | spans
        first, fit = rows[steps == 1], fits.get(name)
        read = panel.frame if hybrid.options.neighbours else panel.frame.iloc[places[name]]
        parts, no_parts = _parts(hybrid, replace(panel, frame=read), histories[name])
        absent = "Not fitted."
        if name in totals:
            absent = no_parts = f"It is the sum of {listed(totals[name], 20)}, and has no model."
        views.append(
            View(
                str(name),
                None
                if ahead is None
                else charts.forecast(ahead, histories[name], {alias: shown[alias]}),
                None if ahead is None else _table(ahead, _MOST_TABLE_ROWS // len(groups)),
                {key: charts.backtest(span.tail(most), shown, 1) for key, span in spans.items()},
                most if max(map(len, spans.values())) > most else None,
                parts,
                no_parts,
                "\n".join([repr(fit.pipeline.model), *fit.pipeline.notes]) if fit else absent,
                charts.weights(fit.pipeline.model) if fit and forecaster.horizon > 1 else None,
                diagnose(first["y"].to_numpy(float), first[alias].to_numpy(float)),
            )
        )
    return views


def _table(rows: pd.DataFrame, most: int) -> cells.Cells:
    values = rows.drop(columns=["unique_id", "ds"])
    values = values.drop(columns=paths_in(values.columns, values.columns[0]))
    style = cells.alike(values.iloc[:, 0])
    lines = [
        [when(stamp), *(cells.written(value, style) for value in line)]
        for stamp, line in zip(rows["ds"].head(most), values.to_numpy(), strict=False)
    ]
    alias, *edges = values.columns
    header = ["Time", alias, *(edge.removeprefix(f"{alias}-") for edge in edges)]
    return cells.Cells(header, lines, [f"The first {most:,} steps."] * (len(rows) > most))


def _parts(forecaster: Forecaster, panel: Panel, series: Series) -> tuple[list[Chart], str]:
    """Chart the end of the components, or else of the members' one-step forecasts."""
    model, horizon = forecaster.models.get(series.name), forecaster.horizon
    if model is None:
        return [], f"The model could not be fitted. {forecaster.failures.get(series.name)}"
    if not has_parts(forecaster):
        return [], "This model does not split the series, and has no members."
    # Decomposing years of history, only to show its end, could take minutes.
    needed = _PART_POINTS + horizon + max(model.memory(), model.warmup + 1)
    rows, options = panel.frame, state_of(forecaster).options
    if needed < len(series):
        rows = rows[rows["ds"] >= series.ds[-needed]]
    if options.future and not decomposes(forecaster):
        # The last rows then serve as the covariates' future.
        rows = rows.assign(y=rows["y"].mask(rows["ds"] > series.ds[-1 - horizon]))
    end = replace(
        panel, frame=rows, future=panel.future if options.future or options.runs else None
    )
    try:
        with silenced():
            if decomposes(forecaster):
                return charts.components(
                    _own(forecaster.components(end), series).tail(_PART_POINTS)
                ), ""
            return charts.components(_member_forecasts(forecaster, end, series)), ""
    except HybridTorchError as error:
        return [], f"They could not be computed. {error}"


def _own(rows: pd.DataFrame, series: Series) -> pd.DataFrame:
    return rows[rows["unique_id"] == series.name]


def _member_forecasts(forecaster: Forecaster, end: Panel, series: Series) -> pd.DataFrame:
    origins = origin_limit(forecaster.models[series.name]) or _PART_POINTS
    members = _own(forecaster.members(end, origins=origins), series)
    members = members[(charts.steps_in(members) == 1) & (members["ds"] <= series.ds[-1])]
    names = [name for name in members.columns[4:] if "-possible-" not in name]
    actual = series.y[series.ds.get_indexer(members["ds"])]
    return members.assign(y=actual)[["unique_id", "ds", "y", *names]]
