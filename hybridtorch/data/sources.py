"""Turn paths into the bytes of files, unpacking them within the size limit."""

import bz2
import glob
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

from hybridtorch.data import limits
from hybridtorch.data.messages import counted, listed, option
from hybridtorch.data.reading import Notes
from hybridtorch.errors import ConfigError, DataError, did_you_mean

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BROKEN = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Source(NamedTuple):
    """One file's name and content. `kind` is `text`, `workbook` or `parquet`."""

    name: str
    data: bytes
    kind: str


def open_sources(paths: Paths, member: str | None, notes: Notes) -> Iterator[Source]:
    """Yield every file that `paths` names, by what it holds and not by its extension."""
    room = limits.MAX_FILE_BYTES
    for path in _expand(paths):
        try:
            _check_size(path.name, path.stat().st_size, room)
            with path.open("rb") as stream:  # a pipe does not tell its size
                data = stream.read() if path.is_file() else _read_within(stream, path.name, room)
            for source in _unpack(path.name, data, member, room, notes):
                room -= len(source.data)
                yield source
        except _BROKEN as error:
            reason = getattr(error, "strerror", None) or error
            raise DataError(
                f"Cannot read {str(path)!r}: {reason}. Check that the file is complete, "
                "readable and not protected by a password."
            ) from error


def _expand(paths: Paths) -> list[Path]:
    is_many = isinstance(paths, list | tuple) or (
        isinstance(paths, Iterable) and not isinstance(paths, str) and not hasattr(paths, "shape")
    )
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
            hint = did_you_mean(path.name, beside).partition("Choose from")[0]
            raise DataError(f"There is no file {str(path)!r}. {hint or 'Check the path.'}".strip())
        found += matched
    return found


def _unpack(name: str, data: bytes, member: str | None, room: int, notes: Notes) -> list[Source]:
    for magic, opener in _STREAMS.items():
        if data.startswith(magic):
            with opener(io.BytesIO(data)) as stream:
                data = _read_within(stream, name, room)
            break
    if not data.startswith(b"PK\x03\x04"):
        return [_source(name, data)]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _is_workbook(archive):
            return [_source(name, data)]
        chosen = _choose_members(name, archive, member, notes)
        _check_size(name, sum(info.file_size for info in chosen), room)
        return [_source(Path(info.filename).name, archive.read(info)) for info in chosen]


def _source(name: str, data: bytes) -> Source:
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not _is_workbook(archive):
                raise DataError(f"{name} is an archive inside an archive. Unpack it first.")
            size = sum(info.file_size for info in archive.infolist())
        _check_size(name, size, limits.MAX_FILE_BYTES)
        return Source(name, data, "workbook")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return Source(name, data, "workbook")
    return Source(name, data, "parquet" if data.startswith(b"PAR1\x15") else "text")


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/workbook") or name == "mimetype" for name in archive.namelist())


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


def _read_within(stream: Any, name: str, room: int) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(1 << 24):
        _check_size(name, buffer.tell() + len(chunk), room)
        buffer.write(chunk)
    return buffer.getvalue()


def _check_size(name: str, size: int, room: int) -> None:
    if size > room:
        raise DataError(
            f"With {name}, the data are past the limit of {limits.MAX_FILE_BYTES:,} bytes, "
            "unpacked. Export fewer columns or a shorter span."
        )
