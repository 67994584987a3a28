"""From a forecast with paths, give each day's energy and the probability of a ramp.

hybridtorch train horizon=24 paths=200 out=run
hybridtorch scenarios forecast=run/forecast.csv ramp=2000 within=3h
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from hybridtorch.cli.config.keys import key
from hybridtorch.cli.runs.folder import output_file
from hybridtorch.cli.terminal import say, table
from hybridtorch.errors import ConfigError, DataError
from hybridtorch.options import checks

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_ROWS = 24


@dataclass(frozen=True)
class Keys:
    forecast: str | Path | None = key(None, "A forecast.csv or backtest.csv, made with paths=N.")
    ramp: float | None = key(
        None, "The size of a ramp, in y's units; null gives each day's energy."
    )
    within: int | str = key(1, "The time that a ramp may take: steps, or a time such as 3h.")
    direction: str = key("both", "up, down or both.", checks.one_of("up", "down", "both"))
    quantiles: list[float] = key([0.1, 0.5, 0.9], "Those of a day's energy.", checks.probabilities)
    timezone: str | None = key(None, "Whose days, such as Europe/Paris; null is UTC.")
    out: str | None = key(None, "A CSV file; null only prints the result.")


def run(keys: Keys) -> None:
    if keys.forecast is None or not Path(keys.forecast).expanduser().is_file():
        raise ConfigError(
            f"forecast={keys.forecast} is no file. Give one that was made with paths=N."
        )
    if keys.out:
        output_file(keys.out, keys.forecast)

    from hybridtorch import scenarios
    from hybridtorch.data import write_csv

    frame = _read(keys.forecast)
    if keys.ramp is None:
        result = scenarios.energy_quantiles(frame, keys.quantiles, timezone=keys.timezone)
    else:
        result = scenarios.ramp_probability(frame, keys.ramp, keys.within, direction=keys.direction)
    shown = result.head(_SHOWN_ROWS) if keys.out else result
    say(table([list(shown.columns), *shown.itertuples(index=False)]))
    if keys.out:
        write_csv(result, keys.out)
        say(f"\nWrote {len(result):,} rows to {keys.out}")


def _read(path: str | Path) -> "pd.DataFrame":
    import pandas as pd

    try:
        frame = pd.read_csv(path, dtype={"unique_id": str}, keep_default_na=False, na_values=[""])
        for name in frame.columns.intersection(["ds", "cutoff"]):
            if not pd.api.types.is_numeric_dtype(frame[name]):
                zoned = pd.Timestamp(frame[name].iloc[0]).tz is not None
                frame[name] = pd.to_datetime(frame[name], format="ISO8601", utc=zoned)
    except (ValueError, IndexError) as error:
        raise DataError(f"{path} is not a forecast that train or predict wrote: {error}") from None
    return frame
