"""Minibatch training of a batch of networks, each stopped early on its own held-out block."""

import math
from collections.abc import Iterator
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor

from hybridtorch.core.devices import TrainerOptions
from hybridtorch.core.losses import pointwise_loss
from hybridtorch.core.random import generator, permutation
from hybridtorch.training.trainer import Adam, quiet_trainer

_BATCH_SIZE = 512
_STEPS_PER_EPOCH = (8, 64)
_PATIENCE = 8
_ENSEMBLE_BATCH_SIZE = 1024
_ENSEMBLE_PATIENCE = 4
_SMOOTHING = 0.9
_MOST_OVERRUN = 1.05
_LEAST_PROGRESS = 3e-4


class _Batches:
    """Shuffled row indices. An epoch has a bounded number of steps, whatever the rows."""

    def __init__(self, rows: int, size: int) -> None:
        self.rows = rows
        fewest, most = _STEPS_PER_EPOCH
        self.size = min(size, math.ceil(rows / fewest))
        self.steps = min(math.ceil(rows / self.size), most)

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Tensor]:
        return iter(permutation(self.rows).split(self.size)[: self.steps])


class _Task(LightningModule):
    """Each network keeps the weights of its own best epoch."""

    patience = _PATIENCE

    def __init__(
        self, network: Any, x: Tensor, target: Tensor, mask: Tensor, held: Tensor, **settings: Any
    ) -> None:
        super().__init__()
        self.network, self.settings = network, settings
        self.x, self.target = x.float(), target.float()
        self.known, self.learnt = mask.float(), (~held).float()[..., None]
        self.held = [block.nonzero()[:, 0] for block in held]
        self.best_loss = self.x.new_full((len(held),), math.inf)
        self.best = {name: value.detach().clone() for name, value in network.named_parameters()}
        self.waited = 0

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return Adam(
            self.network.parameters(),
            lr=self.settings["learning_rate"],
            weight_decay=self.settings["weight_decay"],
            decoupled_weight_decay=True,
            fused=True,
        )

    def training_step(self, rows: Tensor, batch_index: int) -> Tensor:
        x = self.x[rows]
        if self.settings["noise"]:
            noise = torch.randn(x.shape, generator=generator(), dtype=x.dtype, device="cpu")
            x = x.add_(noise.to(x.device, non_blocking=True), alpha=self.settings["noise"])
        error = self.network.each(x) - self.target[rows]
        weight = self.known[rows] * self.learnt[:, rows]
        return (pointwise_loss(error, self.settings["loss"]) * weight).mean()

    def on_train_start(self) -> None:
        self._keep_best()

    def on_train_epoch_end(self) -> None:
        self.waited = 0 if self._keep_best() else self.waited + 1
        self.trainer.should_stop = self.waited >= self.patience
        if self.logger is not None:
            self.log("val_loss", self.best_loss.mean())

    def _held_out_losses(self) -> Tensor:
        losses = []
        for restart, rows in enumerate(self.held):
            error = (self._answer(restart, self.x[rows]) - self.target[rows]) * self.known[rows]
            losses.append(pointwise_loss(error, self.settings["loss"]).mean())
        return torch.stack(losses)

    def _answer(self, restart: int, x: Tensor) -> Tensor:
        if not hasattr(self.network, "only"):
            return self.network(x)
        self.network.only = restart
        answer = self.network(x)
        self.network.only = -1
        return answer

    @torch.no_grad()
    def _keep_best(self) -> bool:
        loss = self._held_out_losses()
        better = loss < self.best_loss
        progress = _is_progress(torch.minimum(loss, self.best_loss), self.best_loss)
        self.best_loss = torch.where(better, loss, self.best_loss)
        own = dict(self.network.named_parameters(recurse=False))
        # A trainable front layer is shared, so the networks behind it can only stop together.
        weights = list(self.network.named_parameters())
        shared = any(value.requires_grad and name not in own for name, value in weights)
        for name, value in weights:
            if shared and progress:
                self.best[name].copy_(value)
            elif not shared and name in own:
                self.best[name][better] = value[better]
        return progress


class _EnsembleTask(_Task):
    """The networks keep the last smoothed weights that hold half of their best joint gain."""

    patience = _ENSEMBLE_PATIENCE

    @torch.no_grad()
    def on_train_start(self) -> None:
        self.live = list(self.network.parameters())
        self.smooth = [value.clone() for value in self.live]
        self.best_loss = self.first_loss = self._held_out_losses()

    @torch.no_grad()
    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        for smooth, live in zip(self.smooth, self.live, strict=True):
            smooth.lerp_(live, 1 - _SMOOTHING)

    def _swap(self) -> None:
        for smooth, live in zip(self.smooth, self.live, strict=True):
            smooth.data, live.data = live.data, smooth.data

    @torch.no_grad()
    def _keep_best(self) -> bool:
        self._swap()
        loss = self._held_out_losses()
        best = self.best_loss.sum()
        if loss.sum() < torch.minimum((self.first_loss.sum() + best) / 2, _MOST_OVERRUN * best):
            for name, value in self.network.named_parameters():
                self.best[name].copy_(value)
        self._swap()
        progress = _is_progress(loss, self.best_loss)
        if loss.sum() < self.best_loss.sum():
            self.best_loss = loss
        return progress


def _is_progress(loss: Tensor, best: Tensor) -> bool:
    return bool(loss.sum() < (1 - _LEAST_PROGRESS) * best.sum())


def descend(
    network: Any,
    x: Tensor,
    target: Tensor,
    mask: Tensor,
    *,
    validation: float,
    options: TrainerOptions,
    epochs: int,
    together: bool = False,
    **settings: Any,
) -> int:
    """Train a network with AdamW in float32, restore its best weights and return the epochs run.

    `network.each` maps rows [N, D] to the outputs [R, N, O] of its R `restarts`. If there are
    several, its own weights have R as their first dimension, and `only` picks the one that answers.
    Restart r holds out the r-th block of rows from the end, so that together they use all rows.
    """
    rows, restarts = len(x), network.restarts
    block = max(round(rows * min(validation, 1 / restarts)), 1)
    from_end = torch.arange(rows - 1, -1, -1, device=x.device) // block
    held = from_end == torch.arange(restarts, device=x.device)[:, None] % (rows // block)
    task = (_EnsembleTask if together else _Task)(
        network.float(), x, target, mask, held, **settings
    )
    with quiet_trainer(options, x.device, "network", max_epochs=epochs) as trainer:
        trainer.fit(task, _Batches(rows, _ENSEMBLE_BATCH_SIZE if together else _BATCH_SIZE))
    network.to(x.device).load_state_dict(task.best, strict=False)
    network.to(x.dtype).zero_grad()
    task.trainer = None
    return trainer.current_epoch
