"""Forecast from a saved model, without a refit.

Without data.path, it forecasts from the history that the model was fitted on.

  hybridtorch predict model_file=run/model.safetensors data.path=newer.csv out=forecast.csv
"""

from dataclasses import dataclass
from pathlib import Path

from hybridtorch.cli.config.keys import key, section
from hybridtorch.cli.config.sections import LEVEL, Data, Trainer
from hybridtorch.cli.runs.folder import output_file
from hybridtorch.cli.runs.forecasting import forecast
from hybridtorch.cli.runs.saved import Saved
from hybridtorch.cli.runs.source import read_future
from hybridtorch.cli.terminal import say, table
from hybridtorch.options import checks

_SHOWN_ROWS = 24


@dataclass(frozen=True)
class Keys:
    model: Saved = Saved.field()
    data: Data = Data.field("file")
    future_file: str | Path | None = key(
        None, "Future covariates, unless the data has them in rows after its last value."
    )
    level: list[float] | str = key(*LEVEL)
    quantiles: list[float] = key(
        None, "The quantiles to forecast, such as [0.1,0.5,0.9].", checks.probabilities
    )
    trainer: Trainer = section(Trainer.keys, Trainer.of)
    out: str | None = key(None, "A CSV file; null only prints the forecast.")


def run(keys: Keys) -> None:
    if keys.out:
        output_file(keys.out, keys.model.path, keys.data.path, keys.future_file)
    if named := [name for name, value in keys.data.columns.items() if value is not None]:
        say(f"The model knows its covariates, so data.{named[0]} is not needed.")

    from hybridtorch.data import write_csv

    forecaster = keys.model.load(keys.trainer)
    if keys.data.path is None and keys.data.name is None:
        say("No data.path is given, so this forecasts from the end of the training data.")
        history, data = None, keys.model.as_trained(keys.data)
    else:
        source = keys.model.read(keys.data, list(map(str, forecaster.models)))
        say(source.reading.short())
        history, data = source.frame, source.data
    future = read_future(keys.future_file, data, forecaster.options.future)
    frame = forecast(forecaster, history, future, keys.level, keys.quantiles)
    if keys.out:
        write_csv(frame, keys.out)

    shown = frame.head(_SHOWN_ROWS) if keys.out else frame
    say(f"\n{table([list(shown.columns), *shown.itertuples(index=False)], left=2)}")
    if len(shown) < len(frame):
        say(f"... and {len(frame) - len(shown):,} more rows")
    if keys.out:
        say(f"\nWrote {keys.out}")
