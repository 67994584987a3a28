"""The contract of a learner on rows of inputs."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Self

import torch
from torch import Tensor, nn

from hybridtorch.core.losses import Loss, solver_loss
from hybridtorch.core.part import Part
from hybridtorch.core.span import Span
from hybridtorch.core.trainer_options import TrainerOptions
from hybridtorch.errors import ConfigError
from hybridtorch.training.rows import train_on_table
from hybridtorch.training.task import Recipe, Task

_RECIPE = Recipe(epochs=100, learning_rate=3e-3, weight_decay=0.01, patience=8)


@dataclass(frozen=True, repr=False)
class Rows:
    """Standardised training rows in time order.

    Attributes:
        x: [N, D] inputs.
        target: [N, O], 0 where it is not known.
        mask: [N, O], True where the target is known. Every row has one that is.
        loss, objective: as in `Span`.
    """

    x: Tensor
    target: Tensor
    mask: Tensor
    loss: str = "mse"
    validation: float = 0.2
    trainer: TrainerOptions = field(default_factory=TrainerOptions)
    objective: Loss | None = None

    def __post_init__(self) -> None:
        if solver_loss(self.loss) != self.loss:
            vars(self).update(loss=solver_loss(self.loss), objective=self.loss)

    @classmethod
    def of(cls, span: Span, x: Tensor, target: Tensor, mask: Tensor) -> Self:
        """Return rows that are to be learnt as the span is."""
        return cls(x, target, mask, span.loss, span.validation, span.trainer, span.objective)

    def train(self, network: nn.Module, recipe: Recipe = _RECIPE, **settings: Any) -> int:
        """Train a network on the rows by gradients, and return the epochs that were run."""
        loss = self.loss if self.objective is None else self.objective
        table = self.x, self.target, self.mask
        settings["validation"] = self.validation
        return train_on_table(network, *table, loss, recipe, self.trainer, **settings)


class Regressor(Task, ABC):
    """A map from inputs [..., D] to outputs [..., O], which `Autoregression` makes a model."""

    @abstractmethod
    def fit(self, rows: Rows) -> None:
        """Fit in place, from scratch."""

    def refit(self, rows: Rows) -> None:
        """Train on from the present weights. By default it is `fit`, as suits a closed form."""
        self.fit(rows)

    @abstractmethod
    def forward(self, x: Tensor) -> Tensor:
        """Map each row on its own."""


def fit_regressor(regressor: Any, rows: Rows, warm: bool) -> None:
    """Fit a `Regressor`, or train a plain module from [N, D] to [N, O] by gradients."""
    if hasattr(regressor, "fit"):
        (getattr(regressor, "refit", regressor.fit) if warm else regressor.fit)(rows)
        return
    if not warm:
        first_pass(regressor.to(rows.x), rows.x, rows.target.shape[1])
    if any(weight.requires_grad for weight in regressor.parameters()):
        rows.train(regressor)


@torch.no_grad()
def first_pass(network: nn.Module, x: Tensor, *widths: int) -> int:
    """Show a plain module the rows x [N, D], so that its lazy and fuzzy layers take their shapes.

    Returns the number of its outputs, which must be one of `widths`.
    """

    def fit(layer: Any, arguments: tuple) -> None:
        layer.fit(arguments[0].flatten(0, -2))

    wanted = f"must map rows [N, {x.shape[1]}] to [N, {' or '.join(map(str, widths))}]"
    with ExitStack() as hooks:
        for layer in network.modules():
            if isinstance(layer, Part) and not isinstance(layer, Task) and hasattr(layer, "fit"):
                hooks.callback(layer.register_forward_pre_hook(fit).remove)
        try:
            result = network.eval()(x[:: 1 + len(x) // 4096])
        except RuntimeError as error:
            raise ConfigError(
                f"{type(network).__name__} {wanted}, and it failed: {error}. Change the size of "
                "its first layer, or use nn.LazyLinear."
            ) from error
    if result.dim() != 2 or result.shape[1] not in widths:
        raise ConfigError(
            f"{type(network).__name__} {wanted}, and it gave {list(result.shape)}. Change the size "
            "of its last layer."
        )
    return result.shape[1]
