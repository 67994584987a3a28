"""The calibration of any model's quantiles: its own, or those learnt from its errors."""

from hybridtorch.pipeline.quantiles.calibrator import Calibrator, edges_of

__all__ = ["Calibrator", "edges_of"]
