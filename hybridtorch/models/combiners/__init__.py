"""Rules that weight the members of a `Parallel`, separately at each step of the horizon."""

from collections.abc import Callable

from hybridtorch.models.combiners.base import Combiner, Mean
from hybridtorch.models.combiners.learnt import Learnt
from hybridtorch.models.combiners.solved import (
    Convex,
    Dominance,
    InverseVariance,
    LeastSquares,
    NonNegative,
)

__all__ = [
    "COMBINERS",
    "Combiner",
    "Convex",
    "Dominance",
    "InverseVariance",
    "Learnt",
    "LeastSquares",
    "Mean",
    "NonNegative",
]

COMBINERS: dict[str, Callable[[], Combiner]] = {
    "mean": Mean,
    "least_squares": LeastSquares,
    "nonnegative": NonNegative,
    "convex": Convex,
    "inverse_variance": InverseVariance,
    "dominance": Dominance,
    "learnt": Learnt,
    "gated": lambda: Learnt(gate=True),
}
