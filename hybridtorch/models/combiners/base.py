"""The contract of a combiner, and the one that learns nothing."""

from abc import ABC, abstractmethod

from torch import Tensor

from hybridtorch.core.span import Span
from hybridtorch.training.task import Task


class Combiner(Task, ABC):
    """Maps the members' forecasts [B, T, H, M] and the series [B, T] to forecasts [B, T, H].

    Attributes:
        names: the members' names.
        needs_validation: False if it learns nothing, which saves fitting the members twice.
        optional: whether it can do without, on a span that is too short to hold any rows out. Its
            `fit` is then given no rows.
    """

    optional: bool = False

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

    def fit_quantiles(
        self, points: Tensor, offsets: Tensor, probabilities: list[float], span: Span, mask: Tensor
    ) -> None:
        """Learn what `quantiles` needs. By default that is nothing."""

    def quantiles(self, points: Tensor, offsets: Tensor, combined: Tensor) -> Tensor:
        """Return the quantiles [B, T, H, K] of the `combined` forecasts [B, T, H].

        `offsets` [B, T, H, K, J] are the quantiles of the J members that have any, less their own
        `points`. By default their mean is laid around the combined forecast.
        """
        return combined[..., None] + offsets.mean(-1)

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
