"""Many models on the same origins, with tests of significance and a verdict."""

from hybridtorch.comparison.running import against_persistence, compare, run_comparison
from hybridtorch.comparison.scoreboard import Comparison

__all__ = ["Comparison", "against_persistence", "compare", "run_comparison"]
