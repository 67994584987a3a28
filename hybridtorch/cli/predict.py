"""Forecast from a saved model, without a refit.

Without data.path, it forecasts from the history that the model was fitted on.

  hybridtorch predict model_file=run/model.safetensors data.path=newer.csv out=forecast.csv
"""

from typing import TYPE_CHECKING, Any

from hybridtorch.cli.terminal import say, table

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_ROWS = 24


def run(config: dict[str, Any]) -> None:
    from hybridtorch.jobs.saved import predict

    forecast = predict(config, say)
    shown = forecast.head(_SHOWN_ROWS) if config["out"] else forecast
    say(f"\n{_table(shown)}")
    if len(shown) < len(forecast):
        say(f"... and {len(forecast) - len(shown):,} more rows")
    if config["out"]:
        say(f"\nWrote {config['out']}")


def _table(frame: "pd.DataFrame") -> str:
    return table([list(frame.columns), *frame.itertuples(index=False)], left=2)
