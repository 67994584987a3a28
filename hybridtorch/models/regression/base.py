"""The contract of a learner on rows of inputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from torch import Tensor

from hybridtorch.core.devices import TrainerOptions
from hybridtorch.core.part import Part


@dataclass(frozen=True, repr=False)
class Rows:
    """Standardised training rows in time order.

    Attributes:
        x: [N, D] inputs.
        target: [N, O], 0 where it is not known.
        mask: [N, O], True where the target is known. Every row has one that is.
    """

    x: Tensor
    target: Tensor
    mask: Tensor
    loss: str = "mse"
    validation: float = 0.2
    trainer: TrainerOptions = field(default_factory=TrainerOptions)


class Regressor(Part, ABC):
    """A map from inputs [..., D] to outputs [..., O], which `Autoregression` makes a model."""

    @abstractmethod
    def fit(self, rows: Rows) -> None:
        """Fit in place, from scratch."""

    @abstractmethod
    def forward(self, x: Tensor) -> Tensor:
        """Map each row on its own."""
