"""What the jobs that fill a folder share: their outcome, and how they go on after a fault."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch.core.progress import track
from hybridtorch.errors import HybridTorchError, HybridTorchWarning
from hybridtorch.jobs import Config

if TYPE_CHECKING:
    from hybridtorch.comparison import Comparison


@dataclass(frozen=True)
class Run:
    """What a run left: its folder, the content of its metrics.json, and its scores in full.

    Attributes:
        fitted: the model's tree with its orders, sizes and weights, if one model was trained.
    """

    folder: Path
    metrics: Config
    comparison: "Comparison"
    fitted: str | None = None


@contextmanager
def stage(description: str) -> Iterator[None]:
    """Show what is being done, above the bars of its parts."""
    for _ in track(iter([None]), description):
        yield


def error_text(error: BaseException) -> str:
    """Return an error's message, after its type if the error was not foreseen."""
    text = re.sub(r"\s*\n\s*", " ", "\n".join([str(error), *getattr(error, "__notes__", [])]))
    return text if isinstance(error, HybridTorchError) else f"{type(error).__name__}: {text}"


@contextmanager
def late_step(description: str, consequence: str, errors: list[str]) -> Iterator[None]:
    """Note a failure instead of raising it, so that what the run has so far is kept."""
    with stage(description):
        try:
            yield
        except Exception as error:
            if os.environ.get("HYDRA_FULL_ERROR") == "1":
                raise
            errors.append(f"{consequence}. {error_text(error)}")


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers the library's warnings, which are shown as ever."""
    notes: list[str] = []
    show = warnings.showwarning

    def note(message: Any, category: type[Warning], *rest: Any, **options: Any) -> None:
        if issubclass(category, HybridTorchWarning) and str(message) not in notes:
            notes.append(str(message))
        show(message, category, *rest, **options)

    with warnings.catch_warnings():
        warnings.simplefilter("always", HybridTorchWarning)
        warnings.showwarning = note
        yield notes
