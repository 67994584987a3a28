"""Plain output: nothing in it is markup, and nothing in it can steer the terminal."""

import errno
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from hybridtorch.errors import HybridTorchError, HybridTorchWarning

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: object = "", stream: TextIO | None = None) -> None:
    """Print a result."""
    stream = stream or sys.stdout
    visible = _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))
    encoding = stream.encoding or "utf-8"
    print(visible.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def complain(text: str) -> None:
    """Print a warning or an error."""
    say(text, sys.stderr)


def error_text(error: BaseException) -> str:
    """Return an error's message, after its type if the error was not foreseen."""
    text = re.sub(r"\s*\n\s*", " ", "\n".join([str(error), *getattr(error, "__notes__", [])]))
    return text if isinstance(error, HybridTorchError) else f"{type(error).__name__}: {text}"


def disk_is_full(error: BaseException | None) -> bool:
    """Return whether an error, or what caused it, is for want of room to write."""
    if error is None:
        return False
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return full or disk_is_full(error.__cause__)


def wants_traceback() -> bool:
    """Return whether the user has asked to see where errors arise."""
    return os.environ.get("HYDRA_FULL_ERROR") == "1"


def table(rows: Sequence[Sequence[Any]], left: int = 1) -> str:
    """Align rows of cells: the first `left` columns to the left, the others to the right."""
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if at < left else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def _cell(value: Any) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else str(value).replace("\n", " ")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning once, as a sentence without its source line."""
    seen = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            complain(f"Warning: {message}")

    with warnings.catch_warnings():
        for category in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)
        warnings.simplefilter("always", HybridTorchWarning)
        warnings.showwarning = show
        yield
