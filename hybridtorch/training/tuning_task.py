"""The Lightning run behind `FineTuning`, in one process or as one rank of several."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import torch
from lightning import LightningModule
from lightning.pytorch.utilities import move_data_to_device
from torch import Tensor, nn

from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.options import TrainerOptions
from hybridtorch.training.checkpoints import Checkpoints
from hybridtorch.training.chunks import Stretches
from hybridtorch.training.reuse import reusing_components
from hybridtorch.training.trainer import quiet_trainer

if TYPE_CHECKING:
    from hybridtorch.training.finetuning import FineTuning

_SMALLEST_GAIN = 1e-4  # a smaller relative gain does not renew the patience
_LARGEST_RAW = 14.0  # tanh of this is still below 1, so no root reaches the unit circle


@dataclass
class Record:
    """What a run has reached. `weights` are the best so far; none while the start is the best."""

    epochs: int = 0
    waited: int = 0
    skipped_steps: int = 0
    loss: float = math.inf
    weights: dict[str, Tensor] = field(default_factory=dict)


def trainable_filters(model: nn.Module) -> list[ARIMAFilter]:
    """Return the ARIMA filters whose coefficients take gradients."""
    filters = [module for module in model.modules() if isinstance(module, ARIMAFilter)]
    return [each for each in filters if any(p.requires_grad for p in each.parameters())]


def summed_loss(
    model: nn.Module, stretches: Stretches, which: Sequence[int], device: torch.device
) -> Tensor:
    """Return the sum of the losses in these stretches, which adds up over batches and ranks."""
    chunk = move_data_to_device(stretches.chunk(which), device)
    return chunk.loss_of(model(chunk.y, chunk.past, chunk.future)).double() * chunk.mask.sum()


@torch.no_grad()
def mean_loss(
    model: nn.Module, stretches: Stretches, device: torch.device, share: slice = slice(None)
) -> float:
    """Return the mean loss over the stretches, or what a `share` of the batches adds to it."""
    batches = stretches.batches()[share]
    total = sum(float(summed_loss(model, stretches, which, device)) for which in batches)
    return total / stretches.targets


class _Shuffled:
    def __init__(self, stretches: Stretches) -> None:
        self.stretches = stretches

    def __len__(self) -> int:
        return math.ceil(len(self.stretches) / self.stretches.batch_size)

    def __iter__(self) -> Iterator[list[int]]:
        # A generator, so the order is drawn only once the epoch has been seeded.
        yield from self.stretches.batches(shuffle=True)


class TuningTask(LightningModule):
    """Trains `model` in place with Adam, and records the weights that validate best.

    Each epoch seeds itself, and the ranks share out the same batches. So the result depends
    neither on an interruption nor, up to rounding, on the number of processes.
    """

    def __init__(
        self,
        model: nn.Module,
        learnt: Stretches,
        held_out: Stretches,
        settings: "FineTuning",
        seed: int,
        checkpoints: Checkpoints | None,
    ) -> None:
        super().__init__()
        self.model, self.learnt, self.held_out = model, learnt, held_out
        self.settings, self.seed, self.checkpoints = settings, seed, checkpoints
        self.record = Record()
        self.train_loss = 0.0

    def run(
        self,
        options: TrainerOptions,
        device: torch.device,
        on_epoch: Callable[[], object],
        **arguments: Any,
    ) -> Record:
        """Train to the end, from the checkpoint if there is one. `arguments` go to `Trainer`."""
        self.on_epoch = on_epoch
        name = self.checkpoints.name if self.checkpoints else ""
        resume = self.checkpoints.unfinished if self.checkpoints else None
        with quiet_trainer(
            options,
            device,
            name,
            max_epochs=self.settings.epochs,
            gradient_clip_val=1.0,
            use_distributed_sampler=False,
            **arguments,
        ) as trainer:
            path = resume if resume and resume.exists() else None
            with reusing_components(self.model):
                trainer.fit(self, _Shuffled(self.learnt), ckpt_path=path, weights_only=True)
        return self.record

    def configure_optimizers(self) -> torch.optim.Optimizer:
        weights = [weight for weight in self.parameters() if weight.requires_grad]
        return torch.optim.Adam(weights, lr=self.settings.learning_rate)

    def on_train_start(self) -> None:
        loss = self._validate()
        if self.record.epochs == 0:
            self.record.loss = loss
            self._log(val_loss=loss)

    def on_train_epoch_start(self) -> None:
        seed = self.seed + self.record.epochs
        torch.default_generator.manual_seed(seed)
        if self.device.type == "cuda":
            torch.cuda.manual_seed(seed)
        self.train_loss = 0.0

    def training_step(self, batch: list[int], batch_index: int) -> Tensor:
        ranks = self.trainer.world_size
        own = batch[self.global_rank :: ranks]
        # A rank without a stretch still has to join the exchange of gradients.
        total = summed_loss(self.model, self.learnt, own or batch[:1], self.device) * bool(own)
        self.train_loss += float(total.detach().nan_to_num(posinf=0.0))
        # Every target weighs the same, whichever batch it falls in. DDP averages over the ranks.
        return total * ranks * self.trainer.num_training_batches / self.learnt.targets

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        gradients = [weight.grad for weight in self.parameters() if weight.grad is not None]
        if not all(gradient.isfinite().all() for gradient in gradients):
            optimizer.zero_grad()
            self.record.skipped_steps += 1

    @torch.no_grad()
    def on_train_batch_end(self, *_: Any) -> None:
        for arima in trainable_filters(self.model):
            for raw in arima.parameters():
                raw.clamp_(-_LARGEST_RAW, _LARGEST_RAW)

    def on_train_epoch_end(self) -> None:
        record, loss = self.record, self._validate()
        record.epochs += 1
        record.waited = 0 if loss < record.loss * (1 - _SMALLEST_GAIN) else record.waited + 1
        if loss < record.loss:
            state = self.model.state_dict()
            record.loss = loss
            record.weights = {name: value.to("cpu", copy=True) for name, value in state.items()}
        self._log(train_loss=self._total(self.train_loss) / self.learnt.targets, val_loss=loss)
        finished = record.waited >= self.settings.patience or record.epochs >= self.settings.epochs
        self.trainer.should_stop = finished
        if self.checkpoints:
            self.checkpoints.save(self.trainer, finished)
        self.on_epoch()

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["record"] = vars(self.record)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.record = Record(**checkpoint["record"])

    def _validate(self) -> float:
        for arima in trainable_filters(self.model):
            arima.refresh()
            arima.unfreeze()
        share = slice(self.global_rank, None, self.trainer.world_size)
        loss = mean_loss(self.model.eval(), self.held_out, self.device, share)
        self.model.train()
        return self._total(loss)

    def _total(self, value: float) -> float:
        part = torch.tensor(value, dtype=torch.float64, device=self.device)
        return float(self.trainer.strategy.reduce(part, reduce_op="sum"))

    def _log(self, **losses: float) -> None:
        if self.logger is not None:
            self.logger.log_metrics(losses, step=self.record.epochs)
            self.logger.save()
