"""Find the files that paths name, and unpack them within the size limit."""

import bz2
import glob
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pandas as pd

from hybridtorch.data.files.table import check_size
from hybridtorch.data.messages import counted, listed, option
from hybridtorch.data.notes import Notes
from hybridtorch.errors import ConfigError, DataError, nearest

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
ZIP = b"PK\x03\x04"
BROKEN = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def expand(paths: Paths) -> list[Path]:
    """Return the files that a path, a pattern or a list of them names."""
    is_many = isinstance(paths, Iterable) and not isinstance(paths, str | pd.DataFrame)
    given: list[Any] = list(paths) if is_many else [paths]  # type: ignore[arg-type]
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise ConfigError("Give the path of a file, a pattern such as 'data/*.csv', or a list.")
    found = []
    for path in (Path(path).expanduser() for path in given):
        if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, this never raises
            pattern = str(path / "*.csv")
            raise DataError(f"{str(path)!r} is a folder. Name a file, or several: {pattern!r}.")
        exists = os.path.exists(path)  # noqa: PTH110
        matched = [path] if exists else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        if not matched:
            beside = [Path(name).name for name in glob.glob(glob.escape(str(path.parent)) + "/*")]  # noqa: PTH207
            hint = nearest(path.name, beside)
            raise DataError(f"There is no file {str(path)!r}. {hint or 'Check the path.'}".strip())
        found += matched
    return found


def content_of(path: Path, used: int) -> bytes:
    """Return a file's bytes, decompressed. `used` bytes of the limit are taken already."""
    check_size(path.name, used + path.stat().st_size)
    with path.open("rb") as stream:  # a pipe does not tell its size
        data = stream.read() if path.is_file() else _read_within(stream, path.name, used)
    for magic, opener in _STREAMS.items():
        if data.startswith(magic):
            with opener(io.BytesIO(data)) as stream:
                return _read_within(stream, path.name, used)
    return data


@contextmanager
def archive_in(data: bytes) -> Iterator[zipfile.ZipFile]:
    """Open a zip archive. Whatever its damage makes `zipfile` raise becomes `BadZipFile`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except DataError:
        raise
    except (ValueError, IndexError, OverflowError) as error:
        raise zipfile.BadZipFile("the archive is damaged") from error


def members_of(
    name: str, data: bytes, member: str | None, used: int, notes: Notes
) -> list[tuple[str, bytes]]:
    """Return the names and bytes of the data files in a zip archive."""
    with archive_in(data) as archive:
        chosen = _choose_members(name, archive, member, notes)
        check_size(name, used + sum(info.file_size for info in chosen))
        return [(Path(info.filename).name, archive.read(info)) for info in chosen]


def _choose_members(
    name: str, archive: zipfile.ZipFile, member: str | None, notes: Notes
) -> list[zipfile.ZipInfo]:
    files = [
        info
        for info in sorted(archive.infolist(), key=lambda info: info.filename)
        if not info.is_dir() and not Path(info.filename).name.startswith(".")
    ]
    if not files:
        raise DataError(f"The archive {name} is empty. Export the data again.")
    everything = listed(info.filename for info in files)
    if member is not None:
        chosen = [info for info in files if member in (info.filename, Path(info.filename).name)]
        chosen = chosen or [info for info in files if fnmatch(Path(info.filename).name, member)]
        if not chosen:
            raise DataError(f"{name} holds nothing like {member!r}. It holds {everything}.")
        return chosen

    def first_line(info: zipfile.ZipInfo) -> bytes:
        with archive.open(info) as stream:
            return stream.readline(30)

    # The data are the largest file and those that start as it does; the rest must be small notes.
    largest = max(files, key=lambda info: info.file_size)
    start = first_line(largest)
    chosen = [info for info in files if first_line(info) == start]
    others = [info for info in files if info not in chosen]
    if any(info.file_size > largest.file_size / 4 for info in others):
        raise DataError(
            f"{name} holds several kinds of file: {everything}. Choose by name or pattern, "
            f"as in {option('member', largest.filename)}."
        )
    if others:
        left = listed((info.filename for info in others), 3)
        notes.repair("Archive", f"{counted(len(others), 'other file')} in {name} left out: {left}")
    return chosen


def _read_within(stream: Any, name: str, used: int) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(1 << 24):
        check_size(name, used + buffer.tell() + len(chunk))
        buffer.write(chunk)
    return buffer.getvalue()
