"""The contract of a forecasting model."""

from abc import ABC, abstractmethod
from copy import deepcopy

import torch
from torch import Tensor

from hybridtorch.core.part import UNBOUNDED, Part
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, FitError
from hybridtorch.training.chunks import Chunk
from hybridtorch.training.finetuning import FineTuning
from hybridtorch.training.tuning_task import trainable_filters


class Model(Part, ABC):
    """A causal function from a whole series to the forecasts from each of its origins.

    Write `forward`. Write `fit` too, unless gradient descent on the parameters is all that is
    needed. A model is a `LightningModule`: any `Trainer` can train it on the batches of
    `hybridtorch.training.chunk_loader`.

    Attributes:
        warmup: how many leading rows lack the history they need. They are never trained on or
            scored. Set it in `__init__` or in `fit`.
        wants_calendar: whether `Forecaster` should look for cycles and append their harmonics
            to `future`, unless told otherwise.

    Example:
        >>> class Drift(Model):
        ...     def forward(self, y, past, future):
        ...         steps = torch.arange(1, future.shape[1] - y.shape[1] + 1, device=y.device)
        ...         return y[..., None] + y.diff(prepend=y[:, :1])[..., None] * steps
        >>> Drift()(*Span.of([1.0, 3.0], horizon=2).inputs)[0, -1]
        tensor([5., 7.], dtype=torch.float64)
    """

    def __init__(self) -> None:
        super().__init__()
        self.warmup = 0
        self.wants_calendar = False

    @abstractmethod
    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """Map y [B, T], past [B, T, P] and future [B, T + H, F] to forecasts [B, T, H].

        Row t holds the forecasts for t + 1 ... t + H. It may depend on `y` and `past` up to t
        and on `future` up to t + H. The inputs hold no NaN, and P and F may be 0.
        """

    def fit(self, span: Span) -> None:
        """Fit the model in place. By default, train its parameters by gradient descent."""
        self.to(span.y)
        if any(parameter.requires_grad for parameter in self.parameters()):
            FineTuning(epochs=200, learning_rate=1e-2, patience=20).run(self, span)

    def memory(self) -> int:
        """Return how many trailing points determine the last row; that many are saved."""
        return UNBOUNDED

    def _serve_last(self) -> bool:
        """Skip work on all rows but the last from now on, if the model can; return whether."""
        return False

    def named_members(self) -> dict[str, "Model"]:
        """Return the models whose forecasts a container combines."""
        return {}

    def training_step(self, batch: Chunk, batch_index: int) -> Tensor:
        loss = batch.loss_of(self(batch.y, batch.past, batch.future))
        self.log("train_loss", loss, batch_size=len(batch.y))
        return loss

    def validation_step(self, batch: Chunk, batch_index: int) -> None:
        loss = batch.loss_of(self(batch.y, batch.past, batch.future))
        self.log("val_loss", loss, batch_size=int(batch.mask.sum()), sync_dist=True)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        weights = [weight for weight in self.parameters() if weight.requires_grad]
        if not weights:
            raise FitError(
                f"{type(self).__name__} has no trainable parameters. If its `fit` creates them, "
                "call that first; a frozen ARIMA needs `requires_grad_()`."
            )
        return torch.optim.Adam(weights, lr=1e-3)

    def on_fit_start(self) -> None:
        self.train()  # `fit` ends in eval mode, which Lightning would keep

    def on_train_epoch_end(self) -> None:
        for arima in trainable_filters(self):
            arima.refresh()


def adopt(container: Model, member: object) -> Model:
    """Return a container's own copy of a member, so that one object can fill two places."""
    if not isinstance(member, Model):
        hint = f" For a preset, call ht.presets.{member}()." if isinstance(member, str) else ""
        raise ConfigError(f"{type(container).__name__} holds Models, not {member!r}.{hint}")
    container.wants_calendar |= member.wants_calendar
    return deepcopy(member)


def name_of(model: Model) -> str:
    """Return the name of the preset that built a model, or else that of its class."""
    return getattr(model, "preset", None) or type(model).__name__
