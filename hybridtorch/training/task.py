"""The one Lightning task: how everything that learns by gradients takes a step."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import torch
from torch import Tensor, nn

from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.part import Part
from hybridtorch.errors import FitError

_WARM_UP = 0.1


class Batch(Protocol):
    """Data that knows how to score a module."""

    @property
    def size(self) -> int:
        """How many targets it holds."""

    @property
    def weight(self) -> float:
        """The factor on its loss, which makes each target count alike over an epoch."""

    def loss_for(self, module: Any) -> Tensor:
        """Return the mean loss [M] of each of the module's M members; most have one."""

    def to(self, *args: Any, **kwargs: Any) -> Self:
        """Return the batch on another device, or with its real numbers in another type."""


@dataclass(frozen=True)
class Recipe:
    """How a part asks to be trained. The user's `TrainerOptions` override it.

    Attributes:
        patience: stop after this many epochs without a better validation loss.
        one_cycle: the rate rises over the first tenth of the steps, and then falls to 0.
        logs: whether callbacks listen to `self.log`, which costs as much as a small step. It is
            None under the user's own `Trainer`, whose loggers listen too.
    """

    epochs: int = 1
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    patience: float = math.inf
    one_cycle: bool = False
    optimizer: Callable[..., torch.optim.Optimizer] | None = None
    scheduler: Callable[[torch.optim.Optimizer], Any] | None = None
    logs: bool | None = None


class Task(Part):
    """A part that any Lightning `Trainer` can train, on batches that know their own loss.

    Override `training_step`, `validation_step` or `configure_optimizers` as in any Lightning
    module. A `Forecaster` uses them too.
    """

    _recipe: Any = Recipe()
    _unrounded: Any = None
    _trained = False

    def optimise_with(
        self,
        optimizer: Callable[..., torch.optim.Optimizer],
        scheduler: Callable[[torch.optim.Optimizer], Any] | None = None,
    ) -> Self:
        """Choose what `configure_optimizers` gives your own `Trainer`, in place of Adam at 0.001.

        Args:
            optimizer: makes the optimiser from the parameters.
            scheduler: makes a scheduler, or Lightning's dict for one, from the optimiser.
        """
        self._recipe = replace(self._recipe, optimizer=optimizer, scheduler=scheduler)
        return self

    def __prepare_scriptable__(self) -> Self:
        twin = super().__prepare_scriptable__()
        vars(twin).pop("_recipe", None)  # which TorchScript has no type for
        return twin

    def training_step(self, batch: Any, batch_index: int) -> Tensor:
        loss = batch.loss_for(self).mean()
        self._note("train_loss", loss, batch)
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            # DDP wants a gradient for every weight, and a point loss leaves out the quantiles'.
            loss = loss + 0 * sum(x.sum() for x in self.parameters() if x.requires_grad)
        return loss * batch.weight

    def validation_step(self, batch: Any, batch_index: int) -> Tensor | None:
        if overrides(self, "training_step") and self.automatic_optimization:
            result: Any = self.training_step(batch, batch_index)  # the user's own objective
            losses = (result["loss"] if isinstance(result, dict) else result).view(1)
        else:
            losses = batch.loss_for(self)
        self._note("val_loss", losses.mean(), batch, sync_dist=True)
        return losses

    def _note(self, name: str, loss: Tensor, batch: Batch, **more: Any) -> None:
        if self._recipe.logs is not False:
            self.log(name, loss, batch_size=batch.size, logger=self._recipe.logs and False, **more)

    def configure_optimizers(self) -> Any:
        recipe, weights = self._recipe, [x for x in self.parameters() if x.requires_grad]
        if not weights:
            raise FitError(
                f"{type(self).__name__} has no trainable parameters. If its `fit` creates them, "
                "call that first; a frozen ARIMA needs `requires_grad_()`."
            )
        if recipe.optimizer:
            optimizer = recipe.optimizer(weights)
        else:
            # Lightning cannot clip the gradients of a fused step under float16.
            fused = self._unrounded is None or None
            optimizer = torch.optim.AdamW(
                weights, recipe.learning_rate, weight_decay=recipe.weight_decay, fused=fused
            )
        if recipe.scheduler:
            made = recipe.scheduler(optimizer)
            schedule = made if isinstance(made, dict) else {"scheduler": made}
            return {"optimizer": optimizer, "lr_scheduler": {"monitor": "val_loss"} | schedule}
        if recipe.one_cycle:
            cycle = _one_cycle(optimizer, self.trainer.estimated_stepping_batches)
            return {
                "optimizer": optimizer,
                "lr_scheduler": {"scheduler": cycle, "interval": "step"},
            }
        return optimizer

    def setup(self, stage: str) -> None:
        # Autocast leaves float64 alone, and a fit leaves a model in float64.
        if "mixed" in str(self.trainer.precision) and self._unrounded is None:
            self._unrounded = {name: x.detach().clone() for name, x in tensors_of(self).items()}
            self.float()

    def teardown(self, stage: str) -> None:
        if self._unrounded is not None:
            for name, x in tensors_of(self).items():
                x.data = unrounded(x.data, self._unrounded.get(name, x))
            del self._unrounded

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        like = next((x for x in self.parameters() if x.is_floating_point()), None)
        return batch.to(like.dtype) if like is not None and hasattr(batch, "loss_for") else batch

    def on_fit_start(self) -> None:
        self._trained = True
        self.train()  # `fit` ends in eval mode, which Lightning would keep

    def on_train_epoch_end(self) -> None:
        for arima in trainable_filters(self):
            arima.refresh()


class PlainTask(Task):
    """The task of a plain module, for as long as it is trained."""

    def __init__(self, module: nn.Module) -> None:
        super().__init__()
        self.module = module

    def forward(self, *inputs: Tensor) -> Tensor:
        return self.module(*inputs)


def overrides(part: Task, *methods: str) -> bool:
    """Return whether any of these methods is the user's own."""
    own = (getattr(getattr(part, name), "__module__", "") for name in methods)
    return not all(module.startswith("hybridtorch.") for module in own)


def was_trained(part: Task) -> bool:
    """Return whether a `Trainer` has trained the part as a whole."""
    return part._trained


def tensors_of(module: nn.Module) -> dict[str, Tensor]:
    """Return a module's parameters and buffers."""
    return dict(module.named_parameters()) | dict(module.named_buffers())


def unrounded(new: Tensor, old: Tensor) -> Tensor:
    """Undo the rounding of training in float32, wherever training has changed nothing."""
    old = old.to(new.device)
    if new.shape != old.shape:
        return new.to(old.dtype)
    return torch.where(new == old.to(new.dtype), old, new.to(old.dtype))


def trainable_filters(model: nn.Module) -> list[ARIMAFilter]:
    """Return the ARIMA filters whose coefficients take gradients."""
    filters = [module for module in model.modules() if isinstance(module, ARIMAFilter)]
    return [each for each in filters if any(p.requires_grad for p in each.parameters())]


def _one_cycle(optimizer: torch.optim.Optimizer, steps: float) -> torch.optim.lr_scheduler.LambdaLR:
    def pace(step: int) -> float:
        rising = (step + 1) / (_WARM_UP * steps)
        return min(rising, (1 + math.cos(math.pi * min(step / steps, 1))) / 2)

    return torch.optim.lr_scheduler.LambdaLR(optimizer, pace)
