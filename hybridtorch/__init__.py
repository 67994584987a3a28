"""Hybrid time-series forecasting in PyTorch, free of look-ahead."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybridtorch.version import __version__ as __version__

# Importing torch takes seconds, so names resolve on first use.
_HOMES = {
    "Forecaster": "forecaster",
    "DataModule": "forecaster.datamodule",
    "FrontEnd": "decomposition",
    "HybridTorchError": "errors",
    "Model": "models",
    "Span": "core.span",
    "audit": "auditing",
    "compare": "comparison",
    "load": "forecaster",
    "power_curve": "frames.power_curve",
    "read": "data",
    "read_weather": "data",
    "register": "storage",
    "score": "forecaster",
    "show_progress": "core.progress",
}
_MODULES = {
    "datasets": "data.datasets",
    "decomposition": "decomposition",
    "errors": "errors",
    "layers": "layers",
    "models": "models",
    "plots": "reporting.plots",
    "presets": "presets",
    "scenarios": "scenarios",
    "testing": "testing",
    "training": "training",
}

__all__ = [
    "DataModule",
    "Forecaster",
    "FrontEnd",
    "HybridTorchError",
    "Model",
    "Span",
    "audit",
    "compare",
    "datasets",
    "decomposition",
    "errors",
    "layers",
    "load",
    "models",
    "plots",
    "power_curve",
    "presets",
    "read",
    "read_weather",
    "register",
    "scenarios",
    "score",
    "show_progress",
    "testing",
    "training",
]

if TYPE_CHECKING:
    from hybridtorch import (
        decomposition,
        errors,
        layers,
        models,
        presets,
        scenarios,
        testing,
        training,
    )
    from hybridtorch.auditing import audit
    from hybridtorch.comparison import compare
    from hybridtorch.core.progress import show_progress
    from hybridtorch.core.span import Span
    from hybridtorch.data import datasets, read, read_weather
    from hybridtorch.decomposition import FrontEnd
    from hybridtorch.errors import HybridTorchError
    from hybridtorch.forecaster import Forecaster, load, score
    from hybridtorch.forecaster.datamodule import DataModule
    from hybridtorch.frames.power_curve import power_curve
    from hybridtorch.models import Model
    from hybridtorch.reporting import plots
    from hybridtorch.storage import register
else:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return import_module(f"{__name__}.{_MODULES[name]}")
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
