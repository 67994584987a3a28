"""The levels of bands: those that were asked for, or the usual two where the data allow."""

import warnings
from typing import TYPE_CHECKING, Any

from hybridtorch.errors import HybridTorchWarning

if TYPE_CHECKING:
    from hybridtorch.forecaster import Forecaster

USUAL = [80, 95]


def highest_level(forecaster: "Forecaster") -> float:
    """Return the highest level that every series of a fitted forecaster can give."""
    return min(fit.highest_level() for fit in forecaster._fitted().fits.values())


def supported(forecaster: "Forecaster", use: str) -> list[int]:
    """Return the usual levels that a fitted forecaster can give, and warn of the others."""
    highest = highest_level(forecaster)
    lost = [f"{level}%" for level in USUAL if level > highest]
    if lost:
        limit = f", enough for at most {highest:g}%" if highest else ""
        warnings.warn(
            f"The {use} has no {' or '.join(lost)} band: the data is too short to calibrate "
            f"on{limit}. Give more history, or set level.",
            HybridTorchWarning,
            stacklevel=2,
        )
    return [level for level in USUAL if level <= highest]


def forecast_levels(forecaster: "Forecaster", level: Any) -> Any:
    """Return the `level` argument of a fitted forecaster's forecast."""
    if level != "auto":
        return level
    return supported(forecaster, "forecast") if forecaster._settings.bands else None
