"""Files to tidy frames on a regular time grid, and the shipped data sets. Needs no torch.

Other packages import the names below, and the modules `limits` and `messages`. Those two load
without pandas, which is why the names here resolve on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_HOMES = {
    "Reading": "reading",
    "Step": "grid",
    "in_order": "grid",
    "match_column": "names",
    "matches": "names",
    "read": "reader",
    "read_with_report": "reader",
    "to_grid": "grid",
    "write_csv": "writing",
}

__all__ = [
    "Reading",
    "Step",
    "datasets",
    "in_order",
    "match_column",
    "matches",
    "read",
    "read_with_report",
    "to_grid",
    "write_csv",
]

if TYPE_CHECKING:
    from hybridtorch.data import datasets
    from hybridtorch.data.grid import Step, in_order, to_grid
    from hybridtorch.data.names import match_column, matches
    from hybridtorch.data.reader import read, read_with_report
    from hybridtorch.data.reading import Reading
    from hybridtorch.data.writing import write_csv
else:

    def __getattr__(name: str) -> Any:
        if name == "datasets":
            return import_module(f"{__name__}.datasets")
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
