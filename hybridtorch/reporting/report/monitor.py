"""monitor.html, and the table that the terminal shows too."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.messages import when
from hybridtorch.monitoring import drift
from hybridtorch.monitoring.review import Review, scores, scores_from
from hybridtorch.reporting.content.cells import Cells, alike, percent, written
from hybridtorch.reporting.content.charts import BLUE, GREY, INK, Chart, Layer, colours_of
from hybridtorch.reporting.report.page import write_page

_MOST_ROWS, _MOST_SERIES, _WINDOW = 12, 12, 7
_PROMISED = "#d9730d"


def cells_of(review: Review) -> Cells:
    """Return the scores in at most a dozen stretches of time, then those of the present fit."""
    rows, current = (each[~each["total"]] for each in (review.rows, review.current))
    periods = drift.periods(rows)
    codes, starts = pd.factorize(periods, sort=True)
    length = math.ceil(len(starts) / _MOST_ROWS)
    length = math.ceil(length / _WINDOW) * _WINDOW if length > 2 else length
    table = scores(rows, starts[codes // length * length]).rename(index=_date)
    if len(current):
        total = scores(current, np.zeros(len(current))).iloc[0]
        promise = total.filter(like="promised_").rename(lambda name: name.removeprefix("promised_"))
        nominal = {f"coverage-{level}": float(level) / 100 for level in drift.levels_in(rows)}
        table.loc["present fit"], table.loc["promised"] = total, {**promise, **nominal, "bias": 0.0}
    size = alike(table["rmse"])
    columns = {
        "forecasts": ("values", "{:,.0f}".format),
        "mae": ("MAE", size),
        "rmse": ("RMSE", size),
    }
    columns |= {"bias": ("bias", size), "skill": ("skill", percent)}
    columns |= {f"coverage-{x}": (f"in {x}% band", percent) for x in drift.levels_in(rows)}
    body = [
        [str(label), *(written(row[name], style) for name, (_, style) in columns.items())]
        for label, row in table.iterrows()
    ]
    notes = [
        "Bias is forecast less measured. Skill is the share of persistence's RMSE that is saved."
    ]
    return Cells(["issued from", *(label for label, _ in columns.values())], body, notes)


def write_monitor_page(path: str | Path, review: Review) -> None:
    """Write the page, whole or not at all. It shows the series with alarms first."""
    names = [*(alarm.series for alarm in review.alarms), *review.rows["unique_id"].unique()]
    views = [_view(review, name) for name in list(dict.fromkeys(names))[:_MOST_SERIES]]
    write_page(path, "monitor.html", review=review, scores=cells_of(review), views=views)


def _view(review: Review, name: str) -> dict[str, Any]:
    rows = review.rows[review.rows["unique_id"] == name]
    means = drift.terms(rows).groupby(drift.periods(review.rows)[rows.index]).mean()
    table = scores_from(means.rolling(_WINDOW, min_periods=1).mean())
    levels = drift.levels_in(rows)

    def chart(label: str, *lines: tuple[str, str, Any]) -> Chart:
        values = pd.DataFrame({text: each for text, _, each in lines}, table.index, dtype=float)
        layers = [Layer("line", text, colour, values[text].to_numpy()) for text, colour, _ in lines]
        return Chart(table.index, [x for x in layers if np.isfinite(x.values).any()], y_label=label)

    over_time = {
        "Error": chart(
            "RMSE",
            ("issued", BLUE, table["rmse"]),
            ("promised", _PROMISED, table["promised_rmse"]),
            ("persistence", GREY, table["persistence_rmse"]),
        ),
        "Bias": chart("bias", ("issued", BLUE, table["bias"]), ("promised", _PROMISED, 0)),
        "Skill over persistence": chart(
            "%",
            ("issued", BLUE, 100 * table["skill"]),
            ("promised", _PROMISED, 100 * table["promised_skill"]),
        ),
    }
    for level in levels[:1]:
        lines = (
            ("issued", BLUE, 100 * table[f"coverage-{level}"]),
            ("promised", _PROMISED, float(level)),
        )
        over_time[f"Values in the {level}% band"] = chart("%", *lines)

    latest = rows.sort_values(["ds", "cutoff"]).drop_duplicates("ds", keep="last").tail(1000)
    layers = [
        Layer(
            "band",
            f"{x}% band",
            BLUE,
            *(latest[f"forecast-{side}-{x}"].to_numpy() for side in ("lo", "hi")),
        )
        for x in levels[::-1]
    ]
    layers += [Layer("line", "forecast", BLUE, latest["forecast"].to_numpy())]
    layers += [Layer("line", "measured", INK, latest["y"].to_numpy())]
    return {
        "name": name,
        "forecasts": Chart(pd.Index(latest["ds"]), layers),
        "over_time": over_time,
        "evidence": _evidence(review.evidence.loc[name]) if name in review.evidence.index else None,
    }


def _evidence(sums: pd.DataFrame) -> Chart:
    colours = colours_of(drift.SIGNALS)
    layers = [Layer("line", name, colours[name], sums[name].to_numpy(float)) for name in colours]
    return Chart(sums.index, [*layers, Layer("line", "limit", INK, np.ones(len(sums)))])


def _date(start: Any) -> str:
    return f"{start:%Y-%m-%d}" if isinstance(start, pd.Timestamp) else when(start)
