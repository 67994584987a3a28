"""The contract of a combiner, and the one that learns nothing."""

from abc import ABC, abstractmethod

from torch import Tensor

from hybridtorch.core.part import Part
from hybridtorch.core.span import Span


class Combiner(Part, ABC):
    """Maps the members' forecasts [B, T, H, M] and the series [B, T] to forecasts [B, T, H].

    Attributes:
        names: the members' names.
        needs_validation: False if it learns nothing, which saves fitting the members twice.
    """

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self.needs_validation = True

    @abstractmethod
    def fit(self, forecasts: Tensor, span: Span, mask: Tensor) -> None:
        """Learn from the forecasts of `span.target` that `mask` [B, T, H] marks out of sample."""

    @abstractmethod
    def forward(self, forecasts: Tensor, y: Tensor) -> Tensor:
        """Combine causally."""

    def memory(self) -> int:
        """Return how many rows before the last one it looks at."""
        return 0

    def describe(self, weights: Tensor) -> str:
        """Return lines that give the weights [H, M] at the first and the last step."""
        lines = [""]
        for step in sorted({0, len(weights) - 1}):
            pairs = zip(self.names, weights[step].tolist(), strict=False)
            lines.append(f"step {step + 1}: " + ", ".join(f"{n} {w:.3f}" for n, w in pairs))
        return "\n".join(lines)


class Mean(Combiner):
    """Equal weights."""

    def __init__(self) -> None:
        super().__init__()
        self.needs_validation = False

    def fit(self, forecasts: Tensor, span: Span, mask: Tensor) -> None:
        """There is nothing to learn."""

    def forward(self, forecasts: Tensor, y: Tensor) -> Tensor:
        return forecasts.mean(-1)
