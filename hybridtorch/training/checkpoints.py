"""Fine-tuning checkpoints, filed under a fingerprint of the run that wrote them."""

import hashlib
import multiprocessing
import os
import tempfile
from pathlib import Path
from typing import Any

import torch
from lightning import Trainer
from torch import nn

from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, warn


def fingerprint(model: nn.Module, span: Span, *settings: object) -> str:
    """Return a digest of the model's structure and weights, the data and the settings."""
    described = (model, span.start, span.gradient_loss, span.validation, *settings)
    digest = hashlib.sha256(repr(described).encode())
    for tensor in (*model.state_dict().values(), *span.inputs, span.observed, span.target):
        digest.update(repr((tensor.shape, tensor.dtype)).encode())
        flat = tensor.detach().cpu().flatten().clone(memory_format=torch.contiguous_format)
        digest.update(flat.view(torch.uint8).numpy().data)
    return digest.hexdigest()[:16]


class Checkpoints:
    """The folder of one run. It holds `unfinished.ckpt`, and in the end `finished.ckpt`."""

    def __init__(self, directory: str, key: str) -> None:
        self.name = f"finetuning/{key}"
        self.folder = Path(directory).absolute() / self.name
        self.unfinished = self.folder / "unfinished.ckpt"
        self.finished = self.folder / "finished.ckpt"

    def open(self) -> dict[str, Any]:
        """Make the folder, and return the record in its latest checkpoint, if it has one."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise ConfigError(
                f"Checkpoints cannot be written to {self.folder}: {error.strerror}. "
                "Set the trainer's directory to a folder that can be written to."
            ) from error
        for path in (self.finished, self.unfinished):
            if not path.exists():
                continue
            try:
                return torch.load(path, map_location="cpu", weights_only=True)["record"]
            except Exception:  # a damaged archive can raise nearly anything
                path.replace(path.with_suffix(".damaged"))
                warn(f"The checkpoint {path} cannot be read, and is set aside.")
        others = sorted(self.folder.parent.glob(f"*/{self.unfinished.name}"))
        # In a pool of workers, the other runs may be alive.
        if others and multiprocessing.parent_process() is None:
            warn(
                f"The checkpoint {others[0]} belongs to other data, another model, or another "
                "seed or settings, so fine-tuning starts afresh. Delete it if it is not needed."
            )
        return {}

    def save(self, trainer: Trainer, finished: bool) -> None:
        """Replace the checkpoint in one step, so that a kill leaves the old one or the new."""
        draft = self.folder / f"{os.getpid()}.draft"
        trainer.save_checkpoint(draft, weights_only=False)
        if not trainer.is_global_zero:
            return
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(self.finished if finished else self.unfinished)
        if finished:
            self.unfinished.unlink(missing_ok=True)
