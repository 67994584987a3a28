"""The default model."""

from hybridtorch.models import Model
from hybridtorch.models.auto.recipe import Automatic
from hybridtorch.presets.registry import preset


@preset
def auto(hidden: int = 32, restarts: int = 6) -> Model:
    """The default: regressions and small networks that follow the series' level and scale.

    It adapts to the series' length, cycles and covariates; printing it shows what it chose.

    Args:
        hidden: units in each network.
        restarts: networks in each ensemble.
    """
    return Automatic(hidden, restarts)
