"""Files to tidy frames on a regular time grid, and the shipped data sets. Needs no torch.

`reader` runs the stages in order: `files`, `timestamps`, `columns`, `grid`. The names below
resolve on first use, so that the modules `limits` and `messages` load without pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_HOMES = {
    **dict.fromkeys(("Reading", "read", "read_future", "read_with_report"), "reader"),
    **dict.fromkeys(("Step", "in_order", "to_grid"), "grid"),
    **dict.fromkeys(("match_column", "matches"), "names"),
    "convert_units": "weather.units",
    "read_sites": "weather.sites",
    "read_weather": "weather.reader",
    "write_csv": "writing",
}
__all__ = [*_HOMES, "datasets"]

if TYPE_CHECKING:
    from hybridtorch.data import datasets
    from hybridtorch.data.grid import Step, in_order, to_grid  # noqa: F401
    from hybridtorch.data.names import match_column, matches  # noqa: F401
    from hybridtorch.data.reader import Reading, read, read_future, read_with_report  # noqa: F401
    from hybridtorch.data.weather.reader import read_weather  # noqa: F401
    from hybridtorch.data.weather.sites import read_sites  # noqa: F401
    from hybridtorch.data.weather.units import convert_units  # noqa: F401
    from hybridtorch.data.writing import write_csv  # noqa: F401
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f"{__name__}.{_HOMES.get(name, name)}")
        return getattr(module, name) if name in _HOMES else module
