"""Files to tidy frames on a regular time grid, and the shipped data sets. Needs no torch."""

from hybridtorch.data import datasets
from hybridtorch.data.reader import read

__all__ = ["datasets", "read"]
