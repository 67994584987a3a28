"""The default model."""

from hybridtorch.models import MLP, Model, Residual, Ridge
from hybridtorch.presets.registry import preset


@preset
def auto() -> Model:
    """The default: a ridge regression, plus networks on its errors."""
    return Residual(Ridge(relative=True), MLP(optimizer="adam"), sees="series")
