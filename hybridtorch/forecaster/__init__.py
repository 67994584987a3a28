"""The one object that knows about frames, ids and timestamps."""

from hybridtorch.forecaster.forecaster import Forecaster, load
from hybridtorch.forecaster.scores import score

__all__ = ["Forecaster", "load", "score"]
