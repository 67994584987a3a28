"""Writing and reading a model file, with its format version and its checksum."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file

from hybridtorch.core.files import replacing
from hybridtorch.core.outline import for_model_file
from hybridtorch.errors import ModelFileError
from hybridtorch.storage.description import Decoder, Encoder
from hybridtorch.storage.layout import UNPACKERS, Arrays, Record, pack
from hybridtorch.storage.legacy import decoding
from hybridtorch.version import __version__

FORMAT_VERSION = max(UNPACKERS)


def write(path: str | Path, content: dict[str, Any]) -> None:
    """Write plain values, arrays and modules. A file already at `path` stays until it is done."""
    encoder = Encoder()

    def records() -> Iterator[Record]:
        # A line for each item, so that a fleet's description is never all in memory as objects.
        for key, value in content.items():
            for piece in [[item] for item in value] if value and type(value) is list else [value]:
                yield key, encoder.value(piece, key)

    with for_model_file():
        arrays = pack(records(), encoder.tensors)
    header = {"format": "hybridtorch", "format_version": str(FORMAT_VERSION)}
    header |= {"written_by": __version__, "sha256": checksum(header, arrays)}
    with replacing(path, ModelFileError) as temporary:
        try:
            save_file(arrays, temporary, header)
        except SafetensorError as error:
            raise ModelFileError(
                f"Cannot write {path}: {error}. Check the free space, or choose another folder."
            ) from error


def read(path: str | Path) -> dict[str, Any]:
    """Return what `write` was given, on the CPU."""
    if not Path(path).is_file():
        raise ModelFileError(
            f"There is no file {path}. Give the path of a saved .safetensors model."
        )
    try:
        with safe_open(path, "pt", device="cpu") as file:
            header = file.metadata() or {}
            version = _version(path, header)
            arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ModelFileError(
            f"{path} is cut short, or is not a safetensors file ({error}). Copy or save the model "
            "again. An exported .pt or .pt2 file is opened by torch itself."
        ) from error
    with refusing(path), for_model_file():
        if header.get("sha256") != checksum(header, arrays):
            raise ValueError("its content does not match its checksum")
        records, tensors = UNPACKERS[version](header, arrays)
        decoder = (Decoder if version > 2 else decoding.Decoder)(tensors)
        content: dict[str, Any] = {}
        for key, node in records:
            if key in content:
                content[key].extend(decoder.value(node))
            else:
                content[key] = decoder.value(node)
        return content


@contextmanager
def refusing(path: str | Path) -> Iterator[None]:
    """Turn whatever goes wrong with a file's content into a `ModelFileError`."""
    try:
        yield
    except ModelFileError:
        raise
    except Exception as error:
        reason = str(error) if isinstance(error, ValueError) else repr(error)
        raise ModelFileError(
            f"{path} is damaged: {reason[:300].rstrip('.')}. Copy or save the model again."
        ) from error


def checksum(header: dict[str, str], arrays: Arrays) -> str:
    """Return the SHA-256 of a file's content."""
    digest = sha256(header.get("description", "").encode())
    for key in sorted(arrays):
        digest.update(arrays[key].flatten().view(torch.uint8).numpy().data)
    return digest.hexdigest()


def _version(path: str | Path, header: dict[str, str]) -> int:
    version = header.get("format_version", "")
    if header.get("format") != "hybridtorch" or not re.fullmatch("[1-9][0-9]{0,5}", version):
        raise ModelFileError(
            f"{path} is a safetensors file, but not a hybridtorch model. Give a file that "
            "Forecaster.save or `hybridtorch train` wrote."
        )
    if int(version) > FORMAT_VERSION:
        raise ModelFileError(
            f"{path} has format version {version}, from a newer hybridtorch "
            f"({header.get('written_by')}). This one reads up to {FORMAT_VERSION}: upgrade it."
        )
    return int(version)
