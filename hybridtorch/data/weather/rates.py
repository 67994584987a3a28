"""Turn sums and means since a run began into the mean rate over each step."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridtorch.data.weather.piece import KEYS, Piece, Request, hours_of
from hybridtorch.data.weather.units import hourly, quantity_of

_HOUR = pd.Timedelta("1h")
_AMOUNT = re.compile(
    r"(?i)accumulated|^integral_of|(precipitation|fall)_amount|(time|step)\w*: sum"
    r"|^((total|convective|large.scale) precipitation|snowfall|sunshine duration)$"
)
_PACKING_ERROR = 0.005  # of the largest sum


def is_amount(unit: str, *descriptions: str) -> bool:
    """Tell whether a variable's unit or its long names show that it is a sum over time."""
    if quantity_of(unit) in ("irradiance", "rainfall"):
        return False
    return quantity_of(unit) == "irradiation" or any(map(_AMOUNT.search, descriptions))


def as_rates(piece: Piece, request: Request) -> Piece:
    """Return sorted rows in which each sum is the rate over the step that ends at `ds`."""
    if not piece.gathered:
        return piece
    rows, units, rates = piece.rows, dict(piece.units), {}
    keys = [key for key in KEYS[:-1] if key in rows]
    runs = rows.groupby(keys).ngroup() if keys else pd.Series(0, rows.index)
    # Hours since the run began, or else since the first row.
    ends = (rows["ds"] - rows.get("issued", rows["ds"].iloc[0])) / _HOUR
    for name, kind in piece.gathered.items():
        values = rows[name].dropna()
        run, end = runs[values.index], ends[values.index]
        before = end.groupby(run).shift()
        if hours_of(name) in rows and rows[hours_of(name)][values.index].notna().all():
            start = (end - rows[hours_of(name)][values.index]).round(6)
        elif "issued" in rows and not _falls(values, run):
            start = 0 * end
        else:
            start = before.fillna(2 * end - end.groupby(run).shift(-1))
            start = start.clip(lower=0) if "issued" in rows else start
            request.notes.fact("Rates", f"{name} taken for the sum of each step alone")
            if "issued" in rows:
                request.warn(
                    f"{name!r} falls within a run, and {piece.name} does not say which hours it "
                    "sums. It was read as the sum of each step alone. If it restarts every few "
                    "steps, read the GRIB files, or give its times bounds."
                )
        rates[name] = _rates(values * (end - start) if kind == "mean" else values, start, end, run)
        if kind == "sum":
            units[name], size = hourly(units.get(name, ""))
            rates[name] *= size
        unit = f" in {units[name]}" if units.get(name) else ""
        request.notes.fact("Rates", f"{name} is the mean{unit} of the step that ends at each time")
    rows = rows.assign(**rates).drop(columns=map(hours_of, rates), errors="ignore")
    return replace(piece, rows=rows, units=units, gathered={})


def _falls(sums: pd.Series, run: pd.Series) -> bool:
    """Tell whether an amount drops within a run, as no sum since its start can."""
    slack = _PACKING_ERROR * sums.abs().max()
    return bool(sums.min() >= -slack and sums.groupby(run).diff().min() < -slack)


def _rates(sums: pd.Series, start: pd.Series, end: pd.Series, run: pd.Series) -> pd.Series:
    """Take off each sum the one before it, if both were counted from the same start."""
    periods = [run, start]
    amounts = sums - sums.groupby(periods).shift(fill_value=0)
    hours = end - end.groupby(periods).shift().fillna(start)
    slack = _PACKING_ERROR * sums.abs().max()
    if sums.min() >= -slack:
        amounts = amounts.mask(amounts.between(-slack, 0), 0)
    # Where a run's first steps are left out, its first sum spans them all.
    is_first = end.groupby(periods).shift().isna()
    is_too_long = is_first & (hours > 1.5 * hours.groupby(periods).shift(-1))
    return amounts / hours.where((hours > 0) & ~is_too_long, np.nan)
