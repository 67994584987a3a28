"""The folder of a run, which never mixes the files of two runs and never loses any.

Files gather in `unfinished/`. When the run ends they move up, and those of an earlier run move to
`earlier/N/`. So a run that fails or is killed leaves the earlier results where they were.
"""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from hybridtorch.cli.config.keys import Config, as_yaml, key
from hybridtorch.core.files import replacing
from hybridtorch.errors import ConfigError

Say = Callable[[str], None]

# metrics.json comes last: once it is there, the run is whole.
RESULTS = (
    *("config.yaml", "backtest.csv", "forecast.csv", "model.safetensors", "comparison.csv"),
    *("report.html", "metrics.json"),
)
_HEADING = "# Written by hybridtorch. To repeat the run, give this file to --config."


def folder_field() -> Any:
    """Declare `out`, the folder of a run."""
    return key(None, "The folder for the results; null makes a new one under outputs/.")


@contextmanager
def claimed(out: str | None, parent: str = "outputs", wait: bool = False) -> Iterator[Path]:
    """Yield the folder `out`, or a new one under `parent`, for this process alone.

    The folders that were made for it are removed again if they stay empty.
    """
    folder = Path(out or parent).expanduser()
    _check_writable(folder, folder)
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    if out is None:
        folder = _new_folder(folder, f"{datetime.now():%Y-%m-%d_%H-%M-%S}")
        made.insert(0, folder)
    try:
        with _locked(folder, wait):
            yield folder
    finally:
        for each in made:
            with suppress(OSError):
                each.rmdir()


def _check_writable(folder: Path, out: object) -> None:
    """Refuse a folder that cannot be made or written to, without making it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        reason = error.strerror if nearest.is_dir() else f"{nearest} is not a folder"
        raise ConfigError(
            f"Cannot write to out={out}: {reason}. Set out to another place."
        ) from None


def output_file(out: str, *inputs: Any) -> Path:
    """Return the path of a file that can be written, and is none of the inputs."""
    path = Path(out).expanduser()
    if path.is_dir() or out.endswith(("/", os.sep)):
        raise ConfigError(f"out={out} is a folder. Name the file to write.")
    names = [name for each in inputs for name in (each if isinstance(each, list) else [each])]
    if any(name and Path(name).expanduser().resolve() == path.resolve() for name in names):
        raise ConfigError(f"out={out} would overwrite an input. Choose another name.")
    if path.is_file() or not path.exists():  # not a pipe or a device
        _check_writable(path.parent, out)
    return path


def _new_folder(parent: Path, stem: str = "") -> Path:
    number = 0
    while True:
        number += 1
        folder = parent / (stem + f"_{number}" * (number > 1) if stem else str(number))
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            return folder


@contextmanager
def _locked(folder: Path, wait: bool) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise ConfigError(
                f"Another run is writing to {folder}. Wait for it, or set out to another folder."
            ) from None
        except OSError:  # some network file systems have no locks
            pass
        yield
    finally:
        os.close(handle)


def set_aside(folder: Path, files: list[str]) -> Path:
    """Move files, named from `folder`, to a new folder under its `earlier/`, and return that."""
    place = _new_folder(folder / "earlier")
    for name in files:
        (folder / name).replace(place / Path(name).name)
    return place


class Results:
    """The files of one run, on their way to its folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._draft = folder, folder / "unfinished"
        present = _present(folder)
        ours = "hybridtorch" in read_json(folder / "metrics.json") or any(
            _is_ours(each / "config.yaml") for each in (folder, self._draft)
        )
        if present and not ours:
            raise ConfigError(
                f"{folder} holds {', '.join(present)}, which no earlier run wrote. Set out to "
                "another folder."
            )

    def begin(self, config: Config, say: Say) -> str:
        """Move away what an interrupted run left. Write the config, and return its text."""
        if left := [f"{self._draft.name}/{name}" for name in _present(self._draft)]:
            say(f"Moved the files of an interrupted run to {set_aside(self.folder, left)}.")
        self._draft.mkdir(exist_ok=True)
        text = as_yaml({name: value for name, value in config.items() if name != "out"})
        self.path("config.yaml").write_text(f"{_HEADING}\n{text}\n", "utf-8")
        return text

    def path(self, name: str) -> Path:
        """Return where to write one of `RESULTS`."""
        return self._draft / name

    def publish(self, metrics: Config, say: Say) -> Config:
        """Write the metrics with the list of files, move all files up, and return those metrics."""
        self.path("metrics.json").touch()
        metrics = strict(metrics | {"files": _present(self._draft)})
        write_json(self.path("metrics.json"), metrics)
        if earlier := _present(self.folder):
            say(f"Moved the earlier run's results to {set_aside(self.folder, earlier[::-1])}.")
        for name in metrics["files"]:
            self.path(name).replace(self.folder / name)
        with suppress(OSError):
            self._draft.rmdir()
        return metrics


def _is_ours(config: Path) -> bool:
    return config.is_file() and config.read_bytes().startswith(_HEADING.encode())


def _present(folder: Path) -> list[str]:
    return [name for name in RESULTS if (folder / name).exists()]


def write_json(path: Path, content: Config) -> None:
    """Write strict JSON, whole or not at all."""
    with replacing(path, ConfigError) as draft:
        draft.write_text(json.dumps(strict(content), indent=2, allow_nan=False) + "\n", "utf-8")


def strict(value: Any) -> Any:
    """Return a value in JSON's types, with None for numbers that are not finite."""
    return json.loads(json.dumps(value, default=lambda x: x.item()), parse_constant=lambda _: None)


def read_json(path: Path) -> Config:
    """Return the object in a JSON file, or nothing if there is none."""
    try:
        content = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
