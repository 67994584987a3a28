"""The contract of a decomposition front-end."""

from abc import ABC, abstractmethod

from torch import Tensor

from hybridtorch.core.part import Part
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError


class FrontEnd(Part, ABC):
    """A causal split of a series into components that add up to it.

    Attributes:
        names: the K components' names. The slowest one, last, is "trend" by convention.
            Left empty, they become `default_names` when a container is fitted.
    """

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self.warmup = 0

    @abstractmethod
    def forward(self, y: Tensor) -> Tensor:
        """Map y [B, T] to components [B, T, K], row t depending on y up to t alone."""

    def fit(self, span: Span) -> None:
        """Estimate whatever the split needs from the usable points of the span."""

    def whole_series(self, y: Tensor) -> Tensor:
        """Return the two-sided split [B, T, K] that look-ahead studies use. It leaks."""
        raise ConfigError(
            f"{type(self).__name__} has no whole-series form, so it cannot run under "
            "protocol=lookahead. Define its `whole_series` method, or use protocol=causal."
        )


def default_names(count: int) -> list[str]:
    """Return "component1", "component2" and so on, and "trend" for the last."""
    return [f"component{index + 1}" for index in range(count - 1)] + ["trend"]


def usable_length(span: Span) -> int:
    """Return how many usable points a typical series of the span has: the upper median."""
    return int(span.usable().sum(1).sort().values[len(span.y) // 2])
