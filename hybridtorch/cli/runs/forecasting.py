"""Forecasting as the commands do it: with the usual bands, where the data allow."""

from typing import TYPE_CHECKING, Any

from hybridtorch.cli.config.sections import USUAL_LEVELS
from hybridtorch.errors import MissingFutureError, warn

if TYPE_CHECKING:
    import pandas as pd

    from hybridtorch.forecaster import Forecaster


def forecast(forecaster: "Forecaster", data: Any, future: Any, **wanted: Any) -> "pd.DataFrame":
    """Forecast, naming the command line's way to supply missing future covariates."""
    if wanted["level"] == "auto":
        wanted["level"] = usual_levels(forecaster, "forecast")
    try:
        return forecaster.predict(data, future=future, **wanted)
    except MissingFutureError as error:
        raise MissingFutureError(
            f"{error.problem}, in future_file=FILE or as rows after the last observed target."
        ) from None


def usual_levels(forecaster: "Forecaster", use: str) -> list[int]:
    """Return the usual levels that a fitted forecaster can give, and warn of the others."""
    from hybridtorch.forecaster import state_of

    if not forecaster.options.bands:
        return []
    fit = state_of(forecaster).weakest()
    name, highest = fit.history.name, fit.highest_level()
    if lost := [f"{level}%" for level in USUAL_LEVELS if level > highest]:
        reason = (
            f"has enough held-out errors for at most {highest:g}%"
            if highest
            else f"has none, as {fit.pipeline.no_bands or 'it is too short'}"
        )
        warn(
            f"The {use} has no {' or '.join(lost)} band: series {str(name)!r} {reason}. "
            "Give it more history, or set level."
        )
    return [level for level in USUAL_LEVELS if level <= highest]
