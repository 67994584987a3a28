"""The contract of a forecasting model."""

from abc import ABC, abstractmethod
from copy import deepcopy
from typing import Any

import torch
from torch import Tensor

from hybridtorch.core.part import Part
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, FitError
from hybridtorch.training.chunks import Chunk
from hybridtorch.training.finetuning import FineTuning, trainable_filters


class Model(Part, ABC):
    """A causal function from a whole series to the forecasts from each of its origins.

    Write `forward`. Write `fit` too, unless gradient descent on the parameters is all that is
    needed. `warmup`, `memory` and the obstacles to saving and export are those of every `Part`.
    A model is a `LightningModule`: any `Trainer` can train it on the batches of
    `hybridtorch.training.chunk_loader`.

    Attributes:
        wants_calendar: whether `Forecaster` should look for cycles and append their harmonics
            to `future`, unless told otherwise.
        takes_blocks: whether it can be given the weather runs and neighbours that a `Span` names.
            If not, `Forecaster` puts it inside a model that reads them.
        keeps_zero: whether series that are fitted together should be scaled but not centred, so
            that it can take their logarithm.
        probabilities: the rising probabilities of the model's own quantiles, if it has any.
        most_origins: for a costly model, at how many origins a fit may ask it; 0 for no limit.
        preset: the name of the preset that built it, if one did.

    Example:
        >>> class Drift(Model):
        ...     def forward(self, y, past, future):
        ...         steps = torch.arange(1, future.shape[1] - y.shape[1] + 1, device=y.device)
        ...         return y[..., None] + y.diff(prepend=y[:, :1])[..., None] * steps
        >>> Drift()(*Span.of([1.0, 3.0], horizon=2).inputs)[0, -1]
        tensor([5., 7.], dtype=torch.float64)
    """

    preset: str = ""
    takes_blocks: bool = False
    keeps_zero: bool = False
    probabilities: list[float] = []  # noqa: RUF012 - replaced, never changed
    most_origins: int = 0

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

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        """Return `forward(...)[:, rows]` [B, R, H] for rising rows [R]. Override it to do less."""
        return self.forward(y, past, future).index_select(1, rows)

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        """Return the model's own quantiles [B, R, H, K] at its `probabilities`, if it has any.

        The pipeline calibrates and interpolates them. Without them, it learns the model's errors.
        """
        return y.new_zeros([y.shape[0], rows.shape[0], future.shape[1] - y.shape[1], 0])

    def fit(self, span: Span) -> None:
        """Fit the model in place. By default, train its parameters by gradient descent."""
        self.to(span.y)
        if any(parameter.requires_grad for parameter in self.parameters()):
            FineTuning(epochs=200, learning_rate=1e-2, patience=20).run(self, span)

    def named_members(self) -> dict[str, "Model"]:
        """Return the models whose forecasts a container combines."""
        return {}

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        # A shortcut that was written for an ancestor's `forward` does not hold for a new one.
        nearest = next(c for c in cls.__mro__ if vars(c).keys() & {"forward", "forecast_at"})
        if "forecast_at" not in vars(nearest):
            cls.forecast_at = Model.forecast_at  # type: ignore[method-assign]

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


def origin_limit(model: Model) -> int:
    """Return the least `most_origins` among a model and its parts; 0 if none has a limit."""
    limits = [part.most_origins for part in model.modules() if isinstance(part, Model)]
    return min(filter(None, limits), default=0)


def name_of(model: Model) -> str:
    """Return the name of the preset that built a model, or else that of its class."""
    return model.preset or type(model).__name__
