"""Scores as rows of plain text, for the terminal and for the report alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hybridtorch.comparison import Comparison
from hybridtorch.frames.totals import totals_in
from hybridtorch.reporting.content.residuals import Residuals

BLANK = "–"
Format = Callable[[float], str]


@dataclass(frozen=True)
class Cells:
    """A table whose first column holds labels. `notes` go under it."""

    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)


def printable(text: str) -> str:
    """Blank the characters that a terminal or a browser would obey, or that cannot be encoded."""
    return "".join(each if each.isprintable() else " " for each in text)


def alike(values: pd.Series | float) -> Format:
    """Return a format that gives the typical value four digits, and all the same decimals."""
    sizes = np.abs(np.atleast_1d(np.asarray(values, float)))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    power = math.floor(math.log10(np.median(sizes))) if len(sizes) else 3
    decimals = max(3 - power, 0)
    pattern = f"z,.{decimals}f" if -4 <= power < 7 else ".3e"
    return lambda value: format(value, pattern if abs(value) < 1e12 else ".3e")


def percent(value: float) -> str:
    """Write a share in percent."""
    return f"{value:z,.1%}"


def p_value(value: float) -> str:
    """Write a p-value with three decimals."""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def written(value: float, style: Format) -> str:
    """Write a number, or a dash for one that is undefined."""
    return style(value) if math.isfinite(value) else BLANK


def levels_of(scores: pd.DataFrame) -> list[str]:
    """Return the levels of the bands that were scored, as written in the columns' names."""
    named = [name.removeprefix("coverage-") for name in scores if name.startswith("coverage-")]
    return sorted(named, key=float)


def overall(result: Comparison, brief: bool = False) -> Cells:
    """Return one row a model. The `brief` form fits a terminal of 80 columns."""
    scores = result.scored
    size = alike(scores["rmse"])
    styles: dict[str, tuple[str, Format]] = {
        "mae": ("MAE", size),
        "rmse": ("RMSE", size),
        "rmse_std": ("± seeds", size),
        "skill": ("Skill", percent),
        "dm_p": ("p", p_value),
        "welch_p": ("p seeds", p_value),
        **{f"coverage-{level}": (f"In {level}%", percent) for level in levels_of(scores)},
        "pinball": ("Pinball", alike(scores.get("pinball", 1.0))),
        "crps": ("CRPS", size),
        "energy_score": ("Energy score", size),
        "variogram_score": ("Variogram score", alike(scores.get("variogram_score", 1.0))),
        "nrmse": ("nRMSE", percent),
        "mape": ("MAPE", percent),
        "mase": ("MASE", "{:,.3f}".format),
        "bias": ("Bias", size),
        "fit_seconds": ("Fit s", "{:,.1f}".format),
    }
    shown = [name for name in styles if name in scores and scores[name].notna().any()]
    if brief:
        spare = {"bias", "mase", "crps", "energy_score", "variogram_score"}
        spare |= {"mape", "nrmse"} if "fit_seconds" in shown else set()
        spare |= {"pinball"} if len(set(shown) - spare) > 8 else set()
        shown = [name for name in shown if name not in spare]
    rows = [
        [row["model"], *(written(row[name], styles[name][1]) for name in shown)]
        for row in scores.to_dict("records")
    ]
    return Cells(["Model", *(styles[name][0] for name in shown)], rows, _notes(result, shown))


def by_step(result: Comparison, score: str = "rmse", most: int = 9) -> Cells:
    """Return one row a model and one column a step, for up to `most` evenly spread steps."""
    table = result.by_step.pivot(index="model", columns="step", values=score)
    table = table.loc[result.scored["model"], table.columns[spread(table.shape[1], most)]]
    style = alike(result.by_step[score])
    rows = [[str(name), *(written(v, style) for v in row)] for name, row in table.iterrows()]
    return Cells([f"{score.upper()} at step", *map(str, table.columns)], rows)


def by_series(result: Comparison, most: int = 200) -> Cells:
    """Return the RMSE of each series under each model."""
    table = result.by_series.pivot(index="unique_id", columns="model", values="rmse")
    table = table.loc[result.by_series["unique_id"].unique(), result.scored["model"]]
    rows = []
    for name, row in table.head(most).iterrows():
        style = alike(row)
        rows.append([str(name), *(written(value, style) for value in row)])
    notes = [f"The first {most} of {len(table):,} series."] * (len(table) > most)
    return Cells(["RMSE of series", *table.columns], rows, notes)


def bands(result: Comparison) -> Cells:
    """Return the coverage, width and interval score of each model's bands."""
    size = alike(result.scored["rmse"])
    of_totals = [
        row | {"model": f"{row['model']}, for {row['unique_id']}"}
        for row in result.by_series.to_dict("records")
        if row["unique_id"] in totals_in(result.backtest)
    ]
    rows = [
        [
            row["model"],
            f"{level}%",
            percent(row[f"coverage-{level}"]),
            *(written(row[f"{name}-{level}"], size) for name in ("width", "interval_score")),
        ]
        for row in [*result.scored.to_dict("records"), *of_totals]
        for level in levels_of(result.scores)
        if math.isfinite(row[f"coverage-{level}"])
    ]
    return Cells(["Model", "Band", "Coverage", "Mean width", "Interval score"], rows)


def ljung_box(found: Residuals) -> Cells:
    """Return the test's statistic and p-value at a few lags."""
    lags = sorted({1, found.tested_lag, min(24, len(found.acf)), len(found.acf)})
    rows = [
        ["Q", *(f"{found.q[lag - 1]:,.1f}" for lag in lags)],
        ["p", *(p_value(found.p[lag - 1]) for lag in lags)],
    ]
    return Cells(["Ljung-Box to lag", *map(str, lags)], rows)


def spread(count: int, most: int) -> list[int]:
    """Return up to `most` evenly spread places among `count`, with the first and the last."""
    return sorted({round(place) for place in np.linspace(0, count - 1, min(count, most))})


def _notes(result: Comparison, shown: list[str]) -> list[str]:
    meanings = {
        "skill": "Skill: how far the RMSE is below that of persistence.",
        "pinball": "Pinball: the quantiles' mean loss.",
        "crps": "CRPS: like the MAE, but for the whole distribution.",
        "nrmse": "nRMSE: the RMSE as a share of capacity.",
        "dm_p": f"p: Diebold-Mariano test against {result.reference}"
        + (", Holm-adjusted." if result.scores["dm_p"].count() > 1 else "."),
        "rmse_std": "± seeds: the standard deviation of the RMSE.",
        "welch_p": "p seeds: Welch's t-test over the seeds.",
    }
    notes = [meanings[name] for name in shown if name in meanings]
    if any(name.startswith("coverage-") for name in shown):
        notes.append("In N%: the share of actual values inside that band.")
    if totals_in(result.backtest):
        notes.append("Totals are scored by series only.")
    if (result.backtest["y"] == 0).any():
        notes.append("MAPE is undefined here, as some actual values are zero.")
    if "skill" not in shown:
        notes.append("Skill is undefined here, as persistence makes no error.")
    return notes
