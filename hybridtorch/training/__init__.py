"""Gradient training: fine-tuning of whole models, and batches for a `Trainer` of your own."""

from hybridtorch.core.devices import TrainerOptions
from hybridtorch.training.chunks import chunk_loader
from hybridtorch.training.finetuning import FineTuning

__all__ = ["FineTuning", "TrainerOptions", "chunk_loader"]
