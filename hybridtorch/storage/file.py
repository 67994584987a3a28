"""The file: a description and its tensors, with a format version and a checksum."""

import json
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file
from torch import Tensor

from hybridtorch.core.files import replacing
from hybridtorch.errors import ModelFileError
from hybridtorch.storage.description import Decoder, Encoder
from hybridtorch.version import __version__

FORMAT_VERSION = 1
_MIGRATIONS: dict[int, Callable[[dict, dict[str, Tensor]], dict]] = {}
"""By version: what turns a description of that format into one of the next."""


def _checksum(description: str, tensors: dict[str, Tensor]) -> str:
    digest = sha256(description.encode())
    for key in sorted(tensors):
        digest.update(tensors[key].flatten().view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()


def write(path: str | Path, content: dict[str, Any]) -> None:
    """Write plain values, arrays and modules. A file already at `path` stays until it is done."""
    encoder = Encoder()
    description = json.dumps({key: encoder.value(value, key) for key, value in content.items()})
    metadata = {
        "format": "hybridtorch",
        "format_version": str(FORMAT_VERSION),
        "written_by": __version__,
        "description": description,
        "sha256": _checksum(description, encoder.tensors),
    }
    with replacing(path, ModelFileError) as temporary:
        try:
            save_file(encoder.tensors, temporary, metadata)
        except SafetensorError as error:
            raise ModelFileError(
                f"{path} could not be written ({error}). Check the free space; for many thousands "
                "of series, use pooling=global or several files."
            ) from error


def read(path: str | Path) -> dict[str, Any]:
    """Return what `write` was given, on the CPU."""
    if not Path(path).is_file():
        raise ModelFileError(
            f"There is no file {path}. Give the path of a saved .safetensors model."
        )
    try:
        with safe_open(path, "pt", device="cpu") as file:
            metadata = file.metadata() or {}
            version = _version(path, metadata)
            tensors = {key: file.get_tensor(key).clone() for key in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ModelFileError(
            f"{path} is cut short, or is not a safetensors file ({error}). Copy or save the model "
            "again. An exported .pt or .pt2 file is opened by torch itself."
        ) from error
    damaged = f"{path} is damaged: {{}}. Copy or save the model again."
    if metadata.get("sha256") != _checksum(metadata.get("description", ""), tensors):
        raise ModelFileError(damaged.replace("{}", "its content does not match its checksum"))
    try:
        description = json.loads(metadata["description"])
        for step in range(version, FORMAT_VERSION):
            description = _MIGRATIONS[step](description, tensors)
        decoder = Decoder(tensors)
        return {key: decoder.value(node) for key, node in description.items()}
    except ModelFileError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise ModelFileError(damaged.replace("{}", repr(error))) from error


def _version(path: str | Path, metadata: dict[str, str]) -> int:
    version = metadata.get("format_version", "")
    if metadata.get("format") != "hybridtorch" or not version.isdecimal():
        raise ModelFileError(
            f"{path} is a safetensors file, but not a hybridtorch model. Give a file that "
            "Forecaster.save or `hybridtorch train` wrote."
        )
    if int(version) > FORMAT_VERSION:
        raise ModelFileError(
            f"{path} has format version {version}, from a newer hybridtorch "
            f"({metadata.get('written_by')}). This one reads up to {FORMAT_VERSION}: upgrade it."
        )
    return int(version)
