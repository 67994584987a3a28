"""Files to tidy frames on a regular time grid, and the shipped data sets. Needs no torch."""

from hybridtorch.data import datasets
from hybridtorch.data.grid import Step, to_grid
from hybridtorch.data.names import match_column
from hybridtorch.data.reader import read, read_with_report
from hybridtorch.data.reading import Reading
from hybridtorch.data.writing import write_csv

__all__ = [
    "Reading",
    "Step",
    "datasets",
    "match_column",
    "read",
    "read_with_report",
    "to_grid",
    "write_csv",
]
