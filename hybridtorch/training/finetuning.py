"""End-to-end training of a fitted model."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from numbers import Real
from typing import Any

import torch
from lightning import Callback, Trainer
from torch import distributed

from hybridtorch.core import trainer_options
from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.outline import own_attributes
from hybridtorch.core.progress import track
from hybridtorch.core.random import generator, reseed, seeded
from hybridtorch.core.span import Span
from hybridtorch.core.trainer_options import TrainerOptions
from hybridtorch.errors import ConfigError, FitError, check_count, warn
from hybridtorch.training.checkpoints import Checkpoints, fingerprint
from hybridtorch.training.chunks import Chunk, Stretches, stretches_of
from hybridtorch.training.distributed import run_distributed
from hybridtorch.training.reuse import reusing_components
from hybridtorch.training.running import adopt_weights, is_dry, train
from hybridtorch.training.stopping import KeepBest, Record
from hybridtorch.training.task import Recipe, Task, overrides, trainable_filters

_LARGEST_RAW = 14.0  # tanh of this is still below 1, so no root reaches the unit circle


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

    def run(self, model: Task, span: Span) -> Outcome:
        """Train on the head of `span.split()`, and keep the result if the rest scores better.

        Fit the model on that same head first: otherwise it has seen the validation data. A copy is
        trained, so a discarded, failed or interrupted run leaves the model's state untouched. A
        model with a `training_step` of its own keeps the epoch that does best by that.
        """
        return self._run(model, span, validated=True)

    def _run(self, model: Task, span: Span, validated: bool) -> Outcome:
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
            record, resumed = self._train(student, span, seed, before, validated)
            after, unfrozen = before, [x in trainable_filters(student) for x in student.modules()]
            if record.weights:
                trained = copy.deepcopy(model)
                _adopt(trained, record, unfrozen)
                after = _held_out_loss(trained, span)
        if record.skipped_steps:
            warn(
                f"Fine-tuning skipped {record.skipped_steps} steps with non-finite gradients. "
                "Lower the learning rate, or look for a root or a division at zero in the model."
            )
        judged = validated and not overrides(model, "training_step", "validation_step")
        if not (record.weights and after < (before if judged else math.inf)):
            return Outcome(False, before, before, record.epochs, resumed)
        _adopt(model, record, unfrozen)
        vars(model).update(own_attributes(student), _trained=True)
        return Outcome(True, before, after, record.epochs, resumed)

    def _train(
        self, student: Task, span: Span, seed: int, before: float, validated: bool
    ) -> tuple[Record, int]:
        """Return the record of the run, and how many of its epochs a checkpoint supplied."""
        options = span.trainer
        device = span.y.device if span.y.device.type == options.device.type else options.device
        learnt = stretches_of(student, span, "train" if validated else "all")
        held_out = stretches_of(student, span, "validation") if validated else None
        for module in student.modules():
            if self.unfreeze_arima and isinstance(module, ARIMAFilter):
                module.unfreeze()
        with torch.enable_grad():
            trainable = any(p.requires_grad and p.numel() for p in student.parameters())
            if is_dry(options) or not (trainable and _reaches_a_weight(student, learnt)):
                return Record(), 0
        student.to(trainer_options.training_type(span.y.dtype, device))

        checkpoints, saved = None, Record()
        if options.directory:
            # The loss tells apart models that differ only in their code.
            settings = options.precision, options.batch_size, sorted(options.arguments)
            key = fingerprint(student, span, self, seed, f"{before:.6g}", validated, settings)
            checkpoints = Checkpoints(options.directory, key)
            saved = Record(**checkpoints.open())
            if checkpoints.finished.exists():
                return saved, saved.epochs
        run = partial(self._fit, student, learnt, held_out, seed, checkpoints)
        ticks = track(repeat(None), "Fine-tuning", self.epochs - saved.epochs)
        next(ticks)
        try:
            if options.devices == 1:
                return Record(**run(options, device, ticks.__next__)), saved.epochs
            return Record(**run_distributed(run, options, device, ticks.__next__)), saved.epochs
        finally:
            ticks.close()  # type: ignore[attr-defined]

    def _fit(
        self,
        student: Task,
        learnt: Stretches,
        held_out: Stretches | None,
        seed: int,
        checkpoints: Checkpoints | None,
        options: TrainerOptions,
        device: torch.device,
        on_epoch: Callable[[], object],
        **arguments: Any,
    ) -> dict[str, Any]:
        """Train to the end, from the checkpoint if there is one, and return the record's fields."""
        resume = checkpoints.unfinished if checkpoints else None
        with reusing_components(student):
            record = train(
                student,
                _Shared(learnt, shuffle=True),
                _Shared(held_out, shuffle=False) if held_out else [],
                Recipe(self.epochs, self.learning_rate, patience=self.patience),
                options,
                device,
                checkpoints.name if checkpoints else "finetuning",
                callbacks=[_Guard(), _Resumable(seed, checkpoints, on_epoch)],
                checkpoint=resume if resume and resume.exists() else None,
                gradient_clip_val=1.0,
                **arguments,
            )
        return vars(record)


def train_on(model: Task, span: Span) -> None:
    """Train a model further on all of a span, since its newest rows are the reason to do so."""
    FineTuning(epochs=5)._run(model, span, validated=False)


def _reaches_a_weight(model: Task, learnt: Stretches) -> bool:
    return overrides(model, "training_step") or learnt.chunk([0]).loss_for(model).requires_grad


@torch.no_grad()
def _held_out_loss(model: Task, span: Span) -> float:
    stretches = stretches_of(model, span, "validation", exact=True)
    chunks = map(stretches.chunk, stretches.batches())
    return sum(float(each.loss_for(model)) * each.size for each in chunks) / stretches.targets


def _adopt(model: Task, record: Record, unfrozen: list[bool]) -> None:
    """Give the model the best weights, and refresh the filters that were trained."""
    adopt_weights(model, record.weights)
    for module, trained in zip(model.modules(), unfrozen, strict=False):
        if trained and isinstance(module, ARIMAFilter):
            module.refresh()


class _Shared:
    """Every rank's share of the batches that one process would see.

    So the result does not depend, up to rounding, on the number of processes.
    """

    def __init__(self, stretches: Stretches, shuffle: bool) -> None:
        self.stretches, self.shuffle = stretches, shuffle

    def __len__(self) -> int:
        return math.ceil(len(self.stretches) / self.stretches.batch_size)

    def __iter__(self) -> Iterator[Chunk]:
        # A generator, so the order is drawn only once the epoch has been seeded.
        together = distributed.is_initialized()
        rank, ranks = (distributed.get_rank(), distributed.get_world_size()) if together else (0, 1)
        for batch in self.stretches.batches(self.shuffle):
            # A rank without a stretch still has to join the exchange of gradients.
            chunk = self.stretches.chunk(batch[rank::ranks] or batch[:1])
            if not batch[rank::ranks]:
                chunk = chunk._replace(mask=torch.zeros_like(chunk.mask), size=0)
            yield chunk._replace(weight=chunk.size * ranks * len(self) / self.stretches.targets)


def _record_of(trainer: Any) -> Record:
    return next(each for each in trainer.callbacks if isinstance(each, KeepBest)).record


class _Guard(Callback):
    """Skips steps whose gradients are not finite, and keeps ARIMA's roots off the unit circle."""

    def on_before_optimizer_step(self, trainer: Trainer, task: Any, optimizer: Any) -> None:
        gradients = [weight.grad for weight in task.parameters() if weight.grad is not None]
        finite = not gradients or torch.stack([x.isfinite().all() for x in gradients]).all()
        # Under float16, the scaler meets and skips such steps on purpose.
        if not finite and getattr(trainer.precision_plugin, "scaler", None) is None:
            _record_of(trainer).skipped_steps += 1
            optimizer.zero_grad()

    @torch.no_grad()
    def on_train_batch_end(self, trainer: Trainer, task: Any, *_: Any) -> None:
        for arima in trainable_filters(task):
            for raw in arima.parameters():
                raw.clamp_(-_LARGEST_RAW, _LARGEST_RAW)

    def on_validation_start(self, trainer: Trainer, task: Any) -> None:
        for arima in trainable_filters(task):
            arima.refresh()
            arima.unfreeze()

    on_train_epoch_start = on_validation_start  # type: ignore[assignment]


class _Resumable(Callback):
    """Seeds each epoch and saves it, so that an interruption changes nothing."""

    def __init__(
        self, seed: int, checkpoints: Checkpoints | None, on_epoch: Callable[[], object]
    ) -> None:
        self.seed, self.checkpoints, self.on_epoch = seed, checkpoints, on_epoch

    def on_train_epoch_start(self, trainer: Trainer, task: Any) -> None:
        reseed(self.seed + _record_of(trainer).epochs, task.device)

    def on_train_epoch_end(self, trainer: Trainer, task: Any) -> None:
        last = 0 <= (trainer.max_epochs or 0) <= _record_of(trainer).epochs
        if self.checkpoints:
            self.checkpoints.save(trainer, last or trainer.should_stop)
        self.on_epoch()
