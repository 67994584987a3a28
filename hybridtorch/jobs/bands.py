"""The levels of bands: those that were asked for, or the usual two where the data allow."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from hybridtorch.errors import DataError, HybridTorchError, HybridTorchWarning

if TYPE_CHECKING:
    from hybridtorch.forecaster import Forecaster

USUAL = [80, 95]
Backtest = tuple[pd.DataFrame, "Forecaster"]


def forecast_levels(forecaster: "Forecaster", level: Any) -> Any:
    """Return the `level` argument of a fitted forecaster's forecast."""
    if level != "auto":
        return level
    return _supported(forecaster, "forecast") if forecaster.options.bands else None


def with_usual_levels(run: Callable[[pd.DataFrame, Any], Backtest], data: pd.DataFrame) -> Backtest:
    """Return `run(data, levels)` for as many of the usual levels as every series supports.

    Only a fit shows which those are. Series that fall short are quick to fit, so all levels are
    tried first, and the series that fail are tried without any.
    """
    result, failed = None, data
    with warnings.catch_warnings(record=True) as log:
        try:
            result = run(data, USUAL)
            failed = data[data["unique_id"].isin(list(result[1].failures))]
        except DataError:
            pass
    rescued = None
    with warnings.catch_warnings(record=True):
        try:
            rescued = run(failed, None)[1] if len(failed) else None
        except HybridTorchError:
            if result is None:
                raise
    if result is None or (rescued and _highest_level(rescued) < USUAL[-1]):
        return run(data, _supported(rescued, "backtest") if rescued else None)
    for entry in log:
        warnings.warn(entry.message, stacklevel=2)
    return result


def _highest_level(forecaster: "Forecaster") -> float:
    from hybridtorch.forecaster import state_of

    return min(fit.highest_level() for fit in state_of(forecaster).fits.values())


def _supported(forecaster: "Forecaster", use: str) -> list[int]:
    """Return the usual levels that a fitted forecaster can give, and warn of the others."""
    from hybridtorch.forecaster import state_of

    fits = state_of(forecaster).fits
    weakest = min(fits, key=lambda name: fits[name].highest_level())
    highest = fits[weakest].highest_level()
    if lost := [f"{level}%" for level in USUAL if level > highest]:
        reason = (
            f"has enough held-out errors for at most {highest:g}%"
            if highest
            else f"has none, as {fits[weakest].pipeline.no_bands or 'it is too short'}"
        )
        warnings.warn(
            f"The {use} has no {' or '.join(lost)} band: series {str(weakest)!r} {reason}. Give "
            "it more history, or set level.",
            HybridTorchWarning,
            stacklevel=3,
        )
    return [level for level in USUAL if level <= highest]
