"""Writing a file so that a failure or a kill leaves the earlier one whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4


@contextmanager
def replacing(path: str | Path, problem: type[Exception]) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block has succeeded."""
    target = Path(path).expanduser().resolve()
    temporary = target.with_name(f".{uuid4().hex}.partial{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
        mode = (target if target.is_file() else temporary).stat().st_mode
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.chmod(mode)
        temporary.replace(target)
    except OSError as error:
        raise problem(
            f"Cannot write {path}: {error.strerror or error}. Choose another file name or folder."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
