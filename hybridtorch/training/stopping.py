"""Stopping by validation, and keeping the weights that did best."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from lightning import Callback, Trainer
from torch import Tensor

from hybridtorch.training.task import Batch, overrides, tensors_of

_SMALLEST_GAIN = 1e-4  # a smaller relative gain does not renew the patience


@dataclass
class Record:
    """What a run has reached.

    Attributes:
        losses: the best validation loss of each member.
        weights: those that had it; none while the start is the best.
    """

    epochs: int = 0
    waited: int = 0
    skipped_steps: int = 0
    losses: list[float] = field(default_factory=lambda: [math.inf])
    weights: dict[str, Tensor] = field(default_factory=dict)


class KeepBest(Callback):
    """Records the weights that validate best, logs each epoch, and stops when none does better.

    Args:
        held_out: the validation batches. Without any, the last weights count as the best.
        separate: the weights whose first dimension counts members, each of which keeps its own.
        prefix: goes before the names of the logged losses.
    """

    def __init__(
        self, held_out: Iterable[Batch], patience: float, separate: Sequence[Tensor], prefix: str
    ) -> None:
        self.held_out, self.patience, self.prefix = held_out, patience, prefix
        self.separate = {id(weight) for weight in separate}
        self.record = Record()
        # Summed on the device, and read once an epoch.
        self.trained: Any = 0.0
        self.scored: Any = 0.0
        self.steps = self.targets = 0

    @torch.no_grad()
    def on_train_start(self, trainer: Trainer, task: Any) -> None:
        if self.record.epochs or not self.held_out or overrides(task, *_OWN_OBJECTIVE):
            return
        task.eval()
        for batch in self.held_out:
            batch = task.on_after_batch_transfer(batch.to(task.device), 0)
            self._add(batch.loss_for(task), batch)
        task.train()
        self.record.losses = self._validation_losses(trainer)
        if self.separate:
            self.record.weights = _copied(task)
        self._log(trainer, val_loss=_mean(self.record.losses))

    def on_train_batch_end(self, trainer: Trainer, task: Any, outputs: Any, *_: Any) -> None:
        if trainer.logger is not None and outputs and "loss" in outputs:
            self.trained += outputs["loss"].detach().nan_to_num(posinf=0.0)
            self.steps += 1

    def on_validation_batch_end(
        self,
        trainer: Trainer,
        task: Any,
        outputs: Any,
        batch: Any,
        batch_idx: int,
        dataloader_idx: int = 0,
    ) -> None:
        if not trainer.sanity_checking:
            self._add(outputs if isinstance(outputs, Tensor) else batch.loss_for(task), batch)

    def _add(self, losses: Tensor, batch: Batch) -> None:
        self.scored += losses.detach().double().flatten() * batch.size
        self.targets += batch.size

    def _validation_losses(self, trainer: Trainer) -> list[float]:
        sums = torch.cat([self.scored, self.scored.new_tensor([self.targets])])
        sums = trainer.strategy.reduce(sums, reduce_op="sum")
        self.scored, self.targets = 0.0, 0
        losses = (sums[:-1] / sums[-1]).nan_to_num(math.inf, math.inf)
        return losses.tolist() if self.separate else [float(losses.mean())]

    def on_train_epoch_end(self, trainer: Trainer, task: Any) -> None:
        record, logged = self.record, {}
        record.epochs += 1
        if self.steps:
            mean = trainer.strategy.reduce(self.trained / self.steps, reduce_op="mean")
            logged["train_loss"], self.trained, self.steps = float(mean), 0.0, 0
        if isinstance(self.scored, Tensor):
            losses = self._validation_losses(trainer)
            logged["val_loss"] = _mean(losses)
            self._keep(task, losses)
        elif not (self.held_out and trainer.enable_validation):
            record.weights = _copied(task)
        self._log(trainer, **logged)
        trainer.should_stop |= record.waited >= self.patience

    def _keep(self, task: Any, losses: list[float]) -> None:
        record = self.record
        before = record.losses * (len(losses) // len(record.losses))
        better = [new < old for new, old in zip(losses, before, strict=True)]
        record.losses = list(map(min, losses, before))
        gained = sum(record.losses) < sum(before) * (1 - _SMALLEST_GAIN)
        record.waited = 0 if gained else record.waited + 1
        if all(better) or (any(better) and not record.weights):
            record.weights = _copied(task)
        elif any(better):
            for name, x in tensors_of(task).items():
                if id(x) in self.separate:
                    record.weights[name][better] = x.detach()[better].cpu()

    def _log(self, trainer: Trainer, **losses: float) -> None:
        for logger in trainer.loggers:
            logger.log_metrics({self.prefix + k: v for k, v in losses.items()}, self.record.epochs)
            logger.save()

    def on_save_checkpoint(self, trainer: Trainer, task: Any, checkpoint: dict[str, Any]) -> None:
        checkpoint["record"] = vars(self.record)

    def on_load_checkpoint(self, trainer: Trainer, task: Any, checkpoint: dict[str, Any]) -> None:
        self.record = Record(**checkpoint["record"])


_OWN_OBJECTIVE = ("training_step", "validation_step")


def _copied(task: Any) -> dict[str, Tensor]:
    return {name: x.detach().to("cpu", copy=True) for name, x in tensors_of(task).items()}


def _mean(losses: list[float]) -> float:
    return sum(losses) / len(losses)
