"""Training a combiner on all of its members' out-of-sample forecasts at once."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

from torch import Tensor

from hybridtorch.core.span import Span
from hybridtorch.training.running import train
from hybridtorch.training.task import Recipe, Task


class _Everything(NamedTuple):
    """The one batch. Its tensors stay with the function that scores a combiner on them."""

    loss: Callable[[], Tensor]
    size: int
    weight: float = 1.0

    def loss_for(self, combiner: Any) -> Tensor:
        return self.loss().view(1)

    def to(self, *args: Any, **kwargs: Any) -> Self:
        return self


def train_combiner(
    combiner: Task, loss: Callable[[], Tensor], steps: int, rate: float, span: Span
) -> None:
    """Take `steps` steps down `loss`, in the combiner's own type whatever the precision."""
    recipe, batches = Recipe(1, rate), [_Everything(loss, 1)] * steps
    train(combiner, batches, [], recipe, span.trainer, span.y.device, "combiner", precision=None)
