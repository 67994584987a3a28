"""The folder of a run, which never mixes the files of two runs and never loses any.

Files gather in `unfinished/`. When the run ends they take the place of an earlier run's, which go
to `earlier/N/`. A file system can swap only one name at a time, so for that moment each result is
a link through `.current`, and that one link is swapped. Wherever a kill strikes, the folder shows
the old run or the new one, whole, and the next command to claim it tidies up.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from hybridtorch.cli.config.keys import Config, as_yaml, key
from hybridtorch.cli.terminal import disk_is_full
from hybridtorch.core.files import replacing
from hybridtorch.errors import ConfigError, HybridTorchError

Say = Callable[[str], None]

# metrics.json comes last: once it is there, the run is whole.
RESULTS = (
    *("config.yaml", "backtest.csv", "forecast.csv", "model.safetensors", "comparison.csv"),
    *("screened.csv", "validation.parquet", "report.html", "metrics.json"),
)
_DRAFT, _FINISHED, _CURRENT, _SPARE = "unfinished", ".finished", ".current", ".spare"
_HEADING = "# Written by hybridtorch. To repeat the run, give this file to --config."


def folder_field() -> Any:
    """Declare `out`, the folder of a run."""
    return key(None, "The folder for the results; null makes a new one under outputs/.")


@contextmanager
def claimed(out: str | Path | None, parent: str = "outputs", wait: bool = False) -> Iterator[Path]:
    """Yield the folder `out`, or a new one under `parent`, for this process alone.

    The folders that were made for it are removed again if they stay empty.
    """
    folder = Path(out or parent).expanduser()
    _check_writable(folder, folder)
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if out is None:
            folder = _new_folder(folder, f"{datetime.now():%Y-%m-%d_%H-%M-%S}")
            made.insert(0, folder)
        with _locked(folder, wait):
            _settle(folder)
            yield folder
    except OSError as error:
        if not disk_is_full(error):
            raise
        raise _no_room(folder, error) from error
    finally:
        for each in made:
            with suppress(OSError):
                each.rmdir()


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


def _check_writable(folder: Path, out: object) -> None:
    """Refuse a folder that cannot be made or written to, without making it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        if disk_is_full(error):
            raise _no_room(out, error) from error
        reason = error.strerror if nearest.is_dir() else f"{nearest} is not a folder"
        raise ConfigError(f"Cannot write to {out}: {reason}. Choose another place.") from None


def _no_room(place: object, error: OSError) -> HybridTorchError:
    return HybridTorchError(f"Cannot write to {place}: {error.strerror}. Free some space there.")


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
    from filelock import FileLock, Timeout

    try:
        held = FileLock(folder / ".lock").acquire(timeout=-1 if wait else 0)
    except Timeout:
        raise ConfigError(
            f"Another run is writing to {folder}. Wait for it, or set out to another folder."
        ) from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # Windows removes it on release
                (folder / ".lock").unlink()


def set_aside(folder: Path, files: list[str]) -> Path:
    """Move files, named from `folder`, to a new folder under its `earlier/`, and return that."""
    place = _new_folder(folder / "earlier")
    for name in files:
        (folder / name).replace(place / Path(name).name)
    return place


class Results:
    """The files of one run, on their way to its folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._draft = folder, folder / _DRAFT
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
        if left := [f"{_DRAFT}/{name}" for name in _present(self._draft)]:
            say(f"Moved the files of an interrupted run to {set_aside(self.folder, left)}.")
        for half_written in self._draft.glob(".*"):
            half_written.unlink()
        text = as_yaml({name: value for name, value in config.items() if name != "out"})
        write_text(self.path("config.yaml"), f"{_HEADING}\n{text}")
        return text

    def path(self, name: str) -> Path:
        """Return where to write one of `RESULTS`."""
        return self._draft / name

    def publish(self, metrics: Config, say: Say) -> Config:
        """Write the metrics with the list of files, move all files up, and return those metrics."""
        folder, files = self.folder, dict.fromkeys([*_present(self._draft), "metrics.json"])
        metrics = _strict(metrics | {"files": list(files)})
        write_json(self.path("metrics.json"), metrics)
        earlier = _present(folder)
        place = _new_folder(folder / "earlier") if earlier else folder / "earlier" / "0"
        for name in earlier:
            _duplicate(folder / name, place / name)
        with suppress(OSError):  # without links, a kill can leave a mix until the next claim
            _point(folder / _CURRENT, place.relative_to(folder))
            for name in {*earlier, *files}:
                _point(folder / name, Path(_CURRENT, name))
        self._draft.rename(folder / _FINISHED)
        _settle(folder)
        if earlier:
            say(f"Moved the earlier run's results to {place}.")
        return metrics


def _settle(folder: Path) -> None:
    """Make plain files of the finished run if there is one, or else of the one that is shown."""
    finished, current, spare = folder / _FINISHED, folder / _CURRENT, folder / _SPARE
    if finished.is_dir() and current.is_symlink():
        _point(current, Path(_FINISHED))
    if finished.is_dir() or current.is_symlink():
        source = finished if finished.is_dir() else current
        for name in RESULTS:
            spare.unlink(missing_ok=True)
            if (source / name).exists():
                _duplicate(source / name, spare)
                spare.replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        current.unlink(missing_ok=True)
    if finished.is_dir():
        finished.rename(folder / f"{_FINISHED}.old")
    shutil.rmtree(folder / f"{_FINISHED}.old", ignore_errors=True)
    spare.unlink(missing_ok=True)


def _point(link: Path, target: Path) -> None:
    """Make `link` a symbolic link, in one step."""
    spare = link.with_name(_SPARE)
    spare.unlink(missing_ok=True)
    spare.symlink_to(target, target_is_directory=link.name == _CURRENT)
    spare.replace(link)


def _duplicate(source: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(source.resolve())
    except OSError:
        shutil.copy2(source, copy)


def _is_ours(config: Path) -> bool:
    return config.is_file() and config.read_bytes().startswith(_HEADING.encode())


def _present(folder: Path) -> list[str]:
    return [name for name in RESULTS if (folder / name).exists()]


def write_text(path: Path, text: str) -> None:
    """Write a file, whole or not at all."""
    with replacing(path, HybridTorchError) as draft:
        draft.write_text(text + "\n", "utf-8", "replace")


def write_json(path: Path, content: Config) -> None:
    """Write strict JSON, with null for numbers that are not finite."""
    write_text(path, json.dumps(_strict(content), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda x: x.item()), parse_constant=lambda _: None)


def read_json(path: Path) -> Config:
    """Return the object in a JSON file, or nothing if there is none."""
    try:
        content = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
