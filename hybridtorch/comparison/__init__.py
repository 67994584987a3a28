"""Many models on the same origins, with tests of significance and a verdict."""

from hybridtorch.comparison.comparing import against_persistence, compare, run_comparison
from hybridtorch.comparison.result import Comparison

__all__ = ["Comparison", "against_persistence", "compare", "run_comparison"]
