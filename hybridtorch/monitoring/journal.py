"""The forecasts that were issued and the values that were measured, in Parquet files by month."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.core.files import replacing
from hybridtorch.errors import DataError
from hybridtorch.forecaster.screening import rejected
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.state import State
from hybridtorch.forecaster.updating import new_rows
from hybridtorch.frames.origins import DayAhead
from hybridtorch.frames.series import kind_of, ticks
from hybridtorch.frames.totals import groups_of, totals_in

_KEYS = {"forecasts": ["unique_id", "cutoff"], "measured": ["unique_id", "ds"]}
_STEPS_A_FILE, _LONGEST_SPIKE = 10_000, 3


@dataclass(frozen=True)
class Journal:
    """A folder with the tables `forecasts` and `measured`. Its writer must hold a lock on it."""

    folder: Path

    def add(self, table: str, rows: pd.DataFrame) -> None:
        """Add rows, which replace those of the same series and origin, or series and time."""
        for half_written in (self.folder / table).glob(".*.parquet"):
            half_written.unlink()
        keys = _KEYS[table]
        rows = rows.astype({"unique_id": str})
        times = rows[keys[1]]
        timed = pd.api.types.is_datetime64_any_dtype(times)
        for part, new in rows.groupby(
            times.dt.strftime("%Y-%m") if timed else times // _STEPS_A_FILE
        ):
            path = self.folder / table / f"{part}.parquet"
            both = self._joined([_read(path), new] if path.exists() else [new])
            is_new = np.arange(len(both)) >= len(both) - len(new)
            again = pd.Series(is_new).groupby([both[key] for key in keys]).transform("any")
            both = both[is_new | ~again].sort_values(list(dict.fromkeys([*keys, "ds"])))
            with replacing(path, DataError) as draft:
                both.to_parquet(draft, index=False)

    def outcomes(self, state: State, measured: pd.DataFrame | None = None) -> pd.DataFrame:
        """Return the forecasts with `y`: what this journal or `measured` has for their times."""
        issued, values = (
            [_read(path) for path in sorted((self.folder / table).glob("[!.]*.parquet"))]
            for table in _KEYS
        )
        if not issued:
            raise DataError(
                f"{self.folder} holds no forecasts yet. `hybridtorch predict` keeps them once "
                "`hybridtorch update` has been run on the model, or with keep=true."
            )
        values += [] if measured is None else [measured.astype({"unique_id": str})]
        none_yet = issued[-1][:0][_KEYS["measured"]].assign(y=0.0)
        rows, actual = self._joined(issued), self._joined([*filter(len, values), none_yet])
        actual = actual.drop_duplicates(_KEYS["measured"], keep="last")
        actual = _without_spikes(actual.sort_values(_KEYS["measured"]), state)
        for name, members in groups_of(state.options.total, [*state.fits, *state.failures]).items():
            parts = actual[actual["unique_id"].isin(members)].groupby("ds")["y"]
            sums = parts.sum(min_count=len(members)).reset_index().assign(unique_id=name)
            actual = pd.concat([actual, sums])
        return rows.merge(actual, "left", _KEYS["measured"])

    def _joined(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        """Join frames in the time zone of the last one."""
        latest = pd.Index(frames[-1]["ds"])
        if kinds := {kind_of(pd.Index(each["ds"])) for each in frames} - {kind_of(latest)}:
            raise DataError(
                f"{self.folder} cannot join times that are {kinds.pop()} to times that are "
                f"{kind_of(latest)}. Read the data as before, or move that folder away."
            )
        if zone := getattr(latest, "tz", None):
            frames = [
                each.assign(
                    **{k: each[k].dt.tz_convert(zone) for k in ("ds", "cutoff") if k in each}
                )
                for each in frames
            ]
        return pd.concat(frames, ignore_index=True)


def _read(path: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {error}. Restore it, or move it away.") from None


def _without_spikes(measured: pd.DataFrame, state: State) -> pd.DataFrame:
    """Drop the odd value that screening rejects. Many in a row may be the very drift to be seen."""
    limits = {str(name): fit.limits[0] for name, fit in state.fits.items() if fit.limits}
    values, spike = measured["y"].to_numpy(float), np.zeros(len(measured), bool)
    for name, rows in measured.groupby("unique_id").indices.items():
        if name in limits:
            marks = pd.Series(rejected(values[rows], limits[name]))
            spike[rows] = marks & (
                marks.rolling(2 * _LONGEST_SPIKE + 1, 1, True).sum() <= _LONGEST_SPIKE
            )
    return measured[~spike]


def fit_name(state: State) -> str:
    """Return a name for a fit, which updates leave as it is and a refit changes."""
    first = next(iter(state.fits.values())).pipeline
    scores = [fit.validation for fit in state.fits.values() if fit.validation]
    digest = hashlib.sha256(repr(scores).encode())
    for values in (*first.parameters(), *first.buffers()):
        digest.update(values.detach().cpu().numpy().tobytes())
    return f"{state.options.alias}-{digest.hexdigest()[:8]}"


def measurements(state: State, data: Any) -> pd.DataFrame:
    """Return `unique_id`, `ds` and `y` of the values in new rows, as the model names them."""
    rows = new_rows(state, data) if data is not None else pd.DataFrame()
    return rows.reindex(columns=["unique_id", "ds", "y"]).dropna()


def entries(
    state: State,
    forecast: pd.DataFrame,
    day_ahead: str | None = None,
    future: Any = None,
    from_end: bool = False,
) -> pd.DataFrame:
    """Return a forecast from the kept history with all that it takes to judge it later."""
    schedule = DayAhead(day_ahead) if day_ahead else None
    panel, alias = state.histories(None, future, schedule, from_end), state.options.alias
    histories, pieces = {series.name: series for series in panel}, []
    totals, forecast = totals_in(forecast), forecast.filter(regex=r"(?s)^(?!.*-path-\d+$)")
    names = forecast["unique_id"].astype(str)
    for name, rows in forecast[~names.isin(totals)].groupby("unique_id", sort=False, observed=True):
        history = histories[name]
        places = history.rows_at(ticks(pd.Index(rows["ds"])), state.step).round().astype(int)
        origin = len(history) - 1 if day_ahead else places[0] - 1
        known = {
            "cutoff": history.stamps(origin + 1, state.step)[-1],
            "persistence": pd.Series(history.y).ffill().iloc[-1],
        }
        pieces.append(rows.assign(**known, **promises(state.fits[name], places - origin)))
    rows = pd.concat(pieces).assign(total=False)
    for name, members in totals.items():  # no validation has scored a total, so it has no promise
        parts = rows[rows["unique_id"].astype(str).isin(members)].groupby("ds")
        shared = parts.agg({"cutoff": "max", "step": "min", "persistence": "sum"})
        rows = pd.concat([rows, forecast[names == name].join(shared, "ds").assign(total=True)])
    rows = rows.assign(fit=fit_name(state))
    own = {name: "forecast" + name.removeprefix(alias) for name in forecast.columns[2:]}
    return rows.rename(columns=own)


def promises(fit: SeriesFit, steps: np.ndarray) -> dict[str, np.ndarray]:
    """Return the errors that validation found at these steps ahead; NaN where it did not look."""
    if fit.by_lead is not None:
        count, absolute, squared, naive = fit.by_lead[steps - 1].T
    else:  # an older file, which has one figure for all steps
        count, absolute, squared = np.tile((fit.validation or [0.0] * 3)[:3], (len(steps), 1)).T
        naive = np.full(len(steps), np.nan)
    count = np.where(count > 0, count, np.nan)
    return {
        "step": steps,
        "promised_mae": absolute / count,
        "promised_rmse": np.sqrt(squared / count),
        "promised_persistence_rmse": np.sqrt(naive / count),
    }
