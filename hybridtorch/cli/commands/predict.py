"""Forecast from a saved model, without a refit.

Without data.path, it forecasts from the history that the model keeps, which `update` extends.

  hybridtorch predict model_file=run/model.safetensors data.path=newer.csv out=forecast.csv
  hybridtorch predict model_file=run 'quantiles=[0.1,0.5,0.9]' 'day_ahead=09:00 Europe/Paris'
"""

from dataclasses import dataclass
from typing import Any

from hybridtorch.cli.config.keys import key, section
from hybridtorch.cli.config.sections import LEVEL, Data, Trainer, arguments_field
from hybridtorch.cli.runs.folder import claimed, output_file
from hybridtorch.cli.runs.forecasting import forecast
from hybridtorch.cli.runs.saved import Saved
from hybridtorch.cli.terminal import say, table
from hybridtorch.errors import ConfigError
from hybridtorch.options import checks

_SHOWN_ROWS = 24


@dataclass(frozen=True)
class Keys:
    model: Saved = Saved.field()
    data: Data = Data.field("file", future=True)
    wanted: dict[str, Any] = arguments_field("predict", "data", "future", level=LEVEL)
    keep: bool | None = key(
        None,
        "Whether the forecast goes to the model's journal, for monitor. By default it does if "
        "there is a journal, which update starts, and no data.path.",
        checks.optional(checks.switch),
    )
    trainer: Trainer = section(Trainer.keys, Trainer.of)
    out: str | None = key(None, "A CSV file; null only prints the forecast.")


def run(keys: Keys) -> None:
    model, own_history = keys.model, keys.data.path is None and keys.data.name is None
    if keys.keep and not own_history:
        raise ConfigError(
            "Only a forecast from the model's own history is kept. Add the rows with `hybridtorch "
            "update`, and leave out data.path here."
        )
    if keys.out:
        output_file(keys.out, model.path, keys.data.path, keys.data.future["path"])

    from hybridtorch.data import write_csv

    forecaster = model.load(keys.trainer)
    if own_history:
        say("No data.path is given, so this forecasts from the history that the model keeps.")
    data, future = model.inputs(keys.data, forecaster)
    frame = forecast(forecaster, data, future, **keys.wanted)
    if keys.out:
        write_csv(frame, keys.out)
    keep = own_history and model.journal.is_dir() if keys.keep is None else keys.keep
    if keep:
        from hybridtorch.forecaster import state_of
        from hybridtorch.monitoring.journal import Journal, entries

        with claimed(model.journal, wait=True) as folder:
            day_ahead, from_end = keys.wanted["day_ahead"], keys.wanted["from_end"]
            rows = entries(state_of(forecaster), frame, day_ahead, future, from_end)
            Journal(folder).add("forecasts", rows)

    shown = frame.head(_SHOWN_ROWS) if keys.out else frame
    say(f"\n{table([list(shown.columns), *shown.itertuples(index=False)], left=2)}")
    if len(shown) < len(frame):
        say(f"... and {len(frame) - len(shown):,} more rows")
    if keys.out:
        say(f"\nWrote {keys.out}")
    if keep:
        say(f"Kept the forecast in {model.journal}.")
