"""End-to-end training of a fitted model."""

import copy
import math
import warnings
from dataclasses import dataclass
from itertools import repeat
from numbers import Real
from typing import TYPE_CHECKING

import torch

from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.progress import track
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, FitError, HybridTorchWarning, check_count
from hybridtorch.training.checkpoints import Checkpoints, fingerprint
from hybridtorch.training.chunks import stretches_of
from hybridtorch.training.tuning_task import (
    Record,
    TuningTask,
    mean_loss,
    summed_loss,
    trainable_filters,
)

if TYPE_CHECKING:
    from hybridtorch.models.base import Model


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

    def run(self, model: "Model", span: Span) -> Outcome:
        """Train on the head of `span.split()`, and keep the result if the rest scores better.

        Fit the model on that same head first: otherwise it has seen the validation data. A copy is
        trained, so a discarded, failed or interrupted run leaves the model's state untouched.
        """
        seed = int(torch.randint(2**62, (), device="cpu"))
        model.eval().zero_grad()
        with torch.random.fork_rng([] if span.trainer.device.type == "cpu" else None):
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
                _adopt(student.to(span.y.device), record, student)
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

    def _train(self, student: "Model", span: Span, seed: int, before: float) -> tuple[Record, int]:
        """Return the record of the run, and how many of its epochs a checkpoint supplied."""
        learnt, held_out = (stretches_of(student, span, part) for part in ("train", "validation"))
        for module in student.modules():
            if self.unfreeze_arima and isinstance(module, ARIMAFilter):
                module.unfreeze()
        with torch.enable_grad():
            trainable = any(p.requires_grad and p.numel() for p in student.parameters())
            if not (trainable and summed_loss(student, learnt, [0], span.y.device).requires_grad):
                return Record(), 0

        options, checkpoints, saved = span.trainer, None, Record()
        if options.directory:
            # The loss tells apart models that differ only in their code.
            key = fingerprint(student, span, self, seed, f"{before:.6g}")
            checkpoints = Checkpoints(options.directory, key)
            saved = Record(**checkpoints.open())
            if checkpoints.finished.exists():
                return saved, saved.epochs

        task = TuningTask(student, learnt, held_out, self, seed, checkpoints)
        device = span.y.device if span.y.device.type == options.device.type else options.device
        ticks = track(repeat(None), "Fine-tuning", self.epochs - saved.epochs)
        next(ticks)
        try:
            if options.devices == 1:
                return task.run(options, device, ticks.__next__), saved.epochs
            from hybridtorch.training.distributed import run_distributed

            return run_distributed(task, options, device, ticks.__next__), saved.epochs
        finally:
            ticks.close()  # type: ignore[attr-defined]


def _held_out_loss(model: "Model", span: Span) -> float:
    return mean_loss(model, stretches_of(model, span, "validation", exact=True), span.y.device)


def _adopt(model: "Model", record: Record, student: "Model") -> None:
    """Give the model the best weights, and refresh the filters that `student` trained."""
    model.load_state_dict(record.weights)
    trained = trainable_filters(student)
    for own, twin in zip(model.modules(), student.modules(), strict=True):
        if isinstance(own, ARIMAFilter) and twin in trained:
            own.refresh()
