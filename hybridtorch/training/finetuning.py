"""End-to-end training of a fitted model."""

from dataclasses import dataclass
from typing import Any

from hybridtorch.core.span import Span


@dataclass(frozen=True)
class FineTuning:
    epochs: int = 20
    learning_rate: float = 1e-3
    patience: int = 5
    unfreeze_arima: bool = False

    def run(self, model: Any, span: Span) -> Any:
        raise NotImplementedError
