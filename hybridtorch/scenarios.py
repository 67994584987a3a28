"""Questions that only whole paths can answer. Each takes a forecast or a backtest with `paths`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.interchange import any_frame
from hybridtorch.errors import ConfigError, DataError, check_choice, check_count
from hybridtorch.frames.tables import paths_in, quantile_column
from hybridtorch.options import checks

__all__ = ["energy_quantiles", "ramp_probability"]


@any_frame
def ramp_probability(
    frame: pd.DataFrame, size: float, within: Any, *, direction: str = "both"
) -> pd.DataFrame:
    """Return the share of paths that change by `size` or more, somewhere in the horizon.

    Args:
        size: the least change, in y's units, between two of the forecast's times.
        within: how far apart those may be: a number of steps, or a time such as "3h".
        direction: "up", "down" or "both".

    Returns:
        `probability` for each series, and in a backtest for each cutoff. There `happened` says
        whether the actual values had such a ramp; it is blank if a gap may hide one.
    """
    check_choice("direction", direction, ["up", "down", "both"])
    if not (checks.is_number(size) and size > 0):
        raise ConfigError(f"size must be a positive number in y's units, not {size!r}.")
    keys, columns, rows = _keys(frame), _paths(frame)[1], []
    for key, forecast in frame.groupby(keys, sort=False, observed=True):
        values = forecast.sort_values("ds")[columns + ["y"] * ("y" in frame)].to_numpy(float)
        found = np.zeros(values.shape[1], bool)
        for lag in range(1, min(_steps(within, forecast["ds"]), len(values) - 1) + 1):
            change = values[lag:] - values[:-lag]
            moved = {"up": change, "down": -change, "both": np.abs(change)}[direction]
            found |= (moved >= size).any(0)
        row = dict(zip(keys, key, strict=True)) | {"probability": found[: len(columns)].mean()}
        if "y" in frame:
            hidden = np.isnan(values[:, -1]).any() and not found[-1]
            row["happened"] = np.nan if hidden else float(found[-1])
        rows.append(row)
    return pd.DataFrame(rows)


@any_frame
def energy_quantiles(
    frame: pd.DataFrame,
    quantiles: Sequence[float] = (0.1, 0.5, 0.9),
    *,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Return the quantiles of each day's energy, which is power times hours: kW gives kWh.

    Args:
        timezone: whose days. By default those of the forecast's times.

    Returns:
        For each series, `day` and any cutoff: the `hours` that the forecast covers, which may be
        less than the whole day, the paths' mean and their quantiles. A backtest has the actual `y`.
    """
    probabilities = checks.probabilities("quantiles", quantiles)
    (alias, columns), keys = _paths(frame), _keys(frame)
    hours = _interval(frame["ds"]) / pd.Timedelta(hours=1)
    try:
        local = frame["ds"].dt.tz_convert(timezone) if timezone else frame["ds"]
    except (TypeError, KeyError) as error:
        raise ConfigError(
            f"timezone={timezone!r} needs a name such as Europe/Paris, and times that have a zone."
        ) from error
    day = local.dt.tz_localize(None).dt.normalize().rename("day")
    days = frame.groupby([*keys, day], sort=False, observed=True)
    energy = days[columns].sum() * hours
    result = {"hours": days.size() * hours}
    if "y" in frame:
        result["y"] = days["y"].sum().where(days["y"].count() == days.size()) * hours
    result[alias] = energy.mean(axis=1)
    values = np.quantile(energy, probabilities, 1, method="hazen")
    result |= {quantile_column(alias, p): x for p, x in zip(probabilities, values, strict=True)}
    return pd.DataFrame(result).reset_index()


def _keys(frame: Any) -> list[str]:
    if not (isinstance(frame, pd.DataFrame) and {"unique_id", "ds"} <= set(frame.columns)):
        raise DataError("Pass the frame that predict or backtest returned with paths=100, say.")
    return ["unique_id"] + ["cutoff"] * ("cutoff" in frame)


def _paths(frame: Any) -> tuple[str, list[str]]:
    _keys(frame)
    models = [name.removesuffix("-path-1") for name in map(str, frame) if name.endswith("-path-1")]
    if len(models) != 1:
        raise DataError(
            f"The frame has the paths of {len(models)} models. Pass one model's forecast, made "
            "with paths=100, say."
        )
    return models[0], paths_in(frame.columns, models[0])


def _interval(stamps: pd.Series) -> pd.Timedelta:
    if not pd.api.types.is_datetime64_any_dtype(stamps) or stamps.nunique() < 2:
        raise DataError("This takes a forecast of at least two steps, whose ds are times.")
    return stamps.drop_duplicates().sort_values().diff().min()


def _steps(within: Any, stamps: pd.Series) -> int:
    if checks.is_number(within):
        return check_count("within", within)
    try:
        steps = int(pd.Timedelta(within) / _interval(stamps))
    except ValueError as error:
        if isinstance(error, DataError):
            raise
        steps = 0
    if steps < 1:
        raise ConfigError(f"within must be at least one step, such as 3 or '3h', not {within!r}.")
    return steps
