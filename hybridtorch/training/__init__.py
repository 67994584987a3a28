"""Gradient training: the options of every run, fine-tuning, and batches for your own `Trainer`."""

from hybridtorch.core.trainer_options import TrainerOptions
from hybridtorch.training.chunks import Chunk, chunk_loader
from hybridtorch.training.finetuning import FineTuning

__all__ = ["Chunk", "FineTuning", "TrainerOptions", "chunk_loader"]
