"""End-to-end training of a fitted model."""

import copy
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from numbers import Real
from typing import Any

import torch
from lightning import LightningModule
from lightning.pytorch.utilities import move_data_to_device
from torch import Tensor, nn

from hybridtorch.core import devices
from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.devices import TrainerOptions
from hybridtorch.core.part import Part
from hybridtorch.core.progress import track
from hybridtorch.core.random import generator, reseed, seeded
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, FitError, HybridTorchWarning, check_count
from hybridtorch.training.checkpoints import Checkpoints, fingerprint
from hybridtorch.training.chunks import Stretches, stretches_of
from hybridtorch.training.distributed import run_distributed
from hybridtorch.training.reuse import reusing_components
from hybridtorch.training.trainer import Adam, quiet_trainer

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


@dataclass(frozen=True)
class Outcome:
    """What fine-tuning did. Losses are on the held-out origins, in units of the target's spread.

    Attributes:
        kept: whether the model has new weights.
        before: the loss of the model as it came.
        after: the loss of the model as it is left, so `before` unless `kept`.
        epochs: how many were run; 0 if there was nothing to train.
        resumed: how many of those were taken from a checkpoint.
    """

    kept: bool
    before: float
    after: float
    epochs: int
    resumed: int = 0

    def __str__(self) -> str:
        if self.epochs == 0:
            return "Not fine-tuned: no trainable parameter affects the forecasts."
        effort = f"{self.epochs} epoch{'s' * (self.epochs > 1)}"
        effort += f" ({self.resumed} from a checkpoint)" * (self.resumed > 0)
        if not self.kept:
            return (
                f"Fine-tuning discarded: {effort} did not lower validation loss {self.before:.4g}."
            )
        return (
            f"Fine-tuning kept: validation loss {self.before:.4g} to {self.after:.4g} "
            f"({self.after / self.before - 1:+.2%}) in {effort}."
        )


@dataclass(frozen=True)
class FineTuning:
    """Joint training of all the trainable parameters of a model, by Adam on its forecast loss.

    Gradients pass through frozen ARIMA layers and filters.

    Args:
        epochs: the most passes over the training data.
        learning_rate: Adam's step.
        patience: stop after this many epochs without a better validation loss.
        unfreeze_arima: train the AR and MA coefficients too. They stay stationary and invertible.
    """

    epochs: int = 20
    learning_rate: float = 1e-3
    patience: int = 5
    unfreeze_arima: bool = False

    def __post_init__(self) -> None:
        check_count("epochs", self.epochs)
        check_count("patience", self.patience)
        if not (isinstance(self.learning_rate, Real) and 0 < self.learning_rate < math.inf):
            raise ConfigError(f"learning_rate must be above 0, not {self.learning_rate!r}.")

    def run(self, model: Part, span: Span) -> Outcome:
        """Train on the head of `span.split()`, and keep the result if the rest scores better.

        Fit the model on that same head first: otherwise it has seen the validation data. A copy is
        trained, so a discarded, failed or interrupted run leaves the model's state untouched.
        """
        seed = int(torch.randint(2**62, (), generator=generator(), device="cpu"))
        model.eval().zero_grad()
        with seeded(seed, model, span.trainer.device):
            before = _held_out_loss(model, span)
            if not math.isfinite(before):
                raise FitError(
                    f"{type(model).__name__} cannot be fine-tuned: its forecasts are not finite. "
                    "Check its forward pass and its initial weights."
                )
            student = copy.deepcopy(model)
            record, resumed = self._train(student, span, seed, before)
            after = before
            if record.weights:
                record.weights = _in_types_of(model, record.weights)
                _adopt(student.to(span.y), record, student)
                after = _held_out_loss(student.eval(), span)
        if record.skipped_steps:
            warnings.warn(
                f"Fine-tuning skipped {record.skipped_steps} steps with non-finite gradients. "
                "Lower the learning rate, or look for a root or a division at zero in the model.",
                HybridTorchWarning,
                stacklevel=2,
            )
        if not after < before:
            return Outcome(False, before, before, record.epochs, resumed)
        _adopt(model, record, student)
        return Outcome(True, before, after, record.epochs, resumed)

    def _train(self, student: Part, span: Span, seed: int, before: float) -> tuple[Record, int]:
        """Return the record of the run, and how many of its epochs a checkpoint supplied."""
        options = span.trainer
        device = span.y.device if span.y.device.type == options.device.type else options.device
        if (dtype := devices.training_type(span.y.dtype, device)) != span.y.dtype:
            names = ("y", "past", "future", "target")
            span = replace(span, **{name: getattr(span, name).to(dtype) for name in names})
            student.to(dtype)
        learnt, held_out = (stretches_of(student, span, part) for part in ("train", "validation"))
        for module in student.modules():
            if self.unfreeze_arima and isinstance(module, ARIMAFilter):
                module.unfreeze()
        with torch.enable_grad():
            trainable = any(p.requires_grad and p.numel() for p in student.parameters())
            if not (trainable and _summed_loss(student, learnt, [0], span.y.device).requires_grad):
                return Record(), 0

        checkpoints, saved = None, Record()
        if options.directory:
            # The loss tells apart models that differ only in their code.
            key = fingerprint(student, span, self, seed, f"{before:.6g}")
            checkpoints = Checkpoints(options.directory, key)
            saved = Record(**checkpoints.open())
            if checkpoints.finished.exists():
                return saved, saved.epochs

        task = TuningTask(student, learnt, held_out, self, seed, checkpoints)
        ticks = track(repeat(None), "Fine-tuning", self.epochs - saved.epochs)
        next(ticks)
        try:
            if options.devices == 1:
                return Record(**task.run(options, device, ticks.__next__)), saved.epochs
            return Record(
                **run_distributed(task.run, options, device, ticks.__next__)
            ), saved.epochs
        finally:
            ticks.close()  # type: ignore[attr-defined]


def _held_out_loss(model: Part, span: Span) -> float:
    return _mean_loss(model, stretches_of(model, span, "validation", exact=True), span.y.device)


def _in_types_of(model: Part, weights: dict[str, Tensor]) -> dict[str, Tensor]:
    """Undo the rounding of training in float32, wherever training has changed nothing."""
    restored = {}
    for name, old in model.state_dict().items():
        new = weights[name].to(old.device)
        restored[name] = torch.where(new == old.to(new.dtype), old, new)
    return restored


def _adopt(model: Part, record: Record, student: Part) -> None:
    """Give the model the best weights, and refresh the filters that `student` trained."""
    model.load_state_dict(record.weights)
    trained = trainable_filters(student)
    for own, twin in zip(model.modules(), student.modules(), strict=True):
        if isinstance(own, ARIMAFilter) and twin in trained:
            own.refresh()


def trainable_filters(model: nn.Module) -> list[ARIMAFilter]:
    """Return the ARIMA filters whose coefficients take gradients."""
    filters = [module for module in model.modules() if isinstance(module, ARIMAFilter)]
    return [each for each in filters if any(p.requires_grad for p in each.parameters())]


def _summed_loss(
    model: nn.Module, stretches: Stretches, which: Sequence[int], device: torch.device
) -> Tensor:
    """Return the sum of the losses in these stretches, which adds up over batches and ranks."""
    chunk = move_data_to_device(stretches.chunk(which), device)
    return chunk.loss_of(model(chunk.y, chunk.past, chunk.future)).double() * chunk.mask.sum()


@torch.no_grad()
def _mean_loss(
    model: nn.Module, stretches: Stretches, device: torch.device, share: slice = slice(None)
) -> float:
    """Return the mean loss over the stretches, or what a `share` of the batches adds to it."""
    batches = stretches.batches()[share]
    total = sum(_summed_loss(model, stretches, which, device) for which in batches)
    return float(total) / stretches.targets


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
        settings: FineTuning,
        seed: int,
        checkpoints: Checkpoints | None,
    ) -> None:
        super().__init__()
        self.model, self.learnt, self.held_out = model, learnt, held_out
        self.settings, self.seed, self.checkpoints = settings, seed, checkpoints
        self.record = Record()
        # Summed on the device, and read once an epoch.
        self.train_loss: Any = 0.0
        self.skipped: Any = 0

    def run(
        self,
        options: TrainerOptions,
        device: torch.device,
        on_epoch: Callable[[], object],
        **arguments: Any,
    ) -> dict[str, Any]:
        """Train to the end, from the checkpoint if there is one, and return the record's fields."""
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
        return vars(self.record)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        weights = [weight for weight in self.parameters() if weight.requires_grad]
        fused = devices.is_accelerator(self.device) or None
        return Adam(weights, lr=self.settings.learning_rate, fused=fused)

    def on_train_start(self) -> None:
        loss = self._validate()
        if self.record.epochs == 0:
            self.record.loss = loss
            self._log(val_loss=loss)

    def on_train_epoch_start(self) -> None:
        reseed(self.seed + self.record.epochs, self.device)
        self.train_loss, self.skipped = 0.0, 0

    def training_step(self, batch: list[int], batch_index: int) -> Tensor:
        ranks = self.trainer.world_size
        own = batch[self.global_rank :: ranks]
        # A rank without a stretch still has to join the exchange of gradients.
        total = _summed_loss(self.model, self.learnt, own or batch[:1], self.device) * bool(own)
        self.train_loss += total.detach().nan_to_num(posinf=0.0)
        # Every target weighs the same, whichever batch it falls in. DDP averages over the ranks.
        return total * ranks * self.trainer.num_training_batches / self.learnt.targets

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        gradients = [weight.grad for weight in self.parameters() if weight.grad is not None]
        if not gradients:
            return
        spoilt = ~torch.stack([gradient.isfinite().all() for gradient in gradients]).all()
        self.skipped += spoilt.long()
        if devices.is_accelerator(self.device):
            # As under mixed precision: the fused step reads this itself, and does nothing.
            optimizer.found_inf = spoilt.float()  # type: ignore[attr-defined]
        elif spoilt:
            optimizer.zero_grad()

    @torch.no_grad()
    def on_train_batch_end(self, *_: Any) -> None:
        for arima in trainable_filters(self.model):
            for raw in arima.parameters():
                raw.clamp_(-_LARGEST_RAW, _LARGEST_RAW)

    def on_train_epoch_end(self) -> None:
        record, loss = self.record, self._validate()
        record.epochs += 1
        record.skipped_steps += int(self.skipped)
        record.waited = 0 if loss < record.loss * (1 - _SMALLEST_GAIN) else record.waited + 1
        if loss < record.loss:
            state = self.model.state_dict()
            record.loss = loss
            record.weights = {name: value.to("cpu", copy=True) for name, value in state.items()}
        self._log(
            train_loss=self._total(float(self.train_loss)) / self.learnt.targets, val_loss=loss
        )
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
        loss = _mean_loss(self.model.eval(), self.held_out, self.device, share)
        self.model.train()
        return self._total(loss)

    def _total(self, value: float) -> float:
        part = torch.tensor(value, dtype=torch.float64, device=self.device)
        return float(self.trainer.strategy.reduce(part, reduce_op="sum"))

    def _log(self, **losses: float) -> None:
        if self.logger is not None:
            self.logger.log_metrics(losses, step=self.record.epochs)
            self.logger.save()
