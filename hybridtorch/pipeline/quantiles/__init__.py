"""The quantiles of any model: taken from it or learnt from its errors, and then calibrated."""

from hybridtorch.pipeline.quantiles.cases import Cases
from hybridtorch.pipeline.quantiles.layer import Quantiles, edges_of

__all__ = ["Cases", "Quantiles", "edges_of"]
