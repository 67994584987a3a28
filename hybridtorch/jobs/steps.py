"""What the jobs that fill a folder share: their outcome, and how they go on after a fault."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch.errors import HybridTorchError, HybridTorchWarning
from hybridtorch.jobs import Config

if TYPE_CHECKING:
    from hybridtorch.comparison import Comparison


@dataclass(frozen=True)
class Run:
    """What a run left: its folder, the content of its metrics.json, and its scores in full."""

    folder: Path
    metrics: Config
    comparison: "Comparison"


def error_text(error: BaseException) -> str:
    """Return an error's message, after its type if the error was not foreseen."""
    text = re.sub(r"\s*\n\s*", " ", "\n".join([str(error), *getattr(error, "__notes__", [])]))
    return text if isinstance(error, HybridTorchError) else f"{type(error).__name__}: {text}"


@contextmanager
def late_step(consequence: str, errors: list[str]) -> Iterator[None]:
    """Note a failure instead of raising it, so that what the run has so far is kept."""
    try:
        yield
    except Exception as error:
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
