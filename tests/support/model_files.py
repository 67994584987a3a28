"""Editing a model file as anyone could, checksum included."""

import torch
from safetensors import safe_open
from safetensors.torch import save_file

from hybridtorch.storage.file import checksum


def rewrite(path, edit=str, arrays=None, **changes):
    """Pass the description's text through `edit`, and replace arrays or entries of the header."""
    with safe_open(path, "pt") as file:
        header = file.metadata()
        held = {key: file.get_tensor(key).clone() for key in file.keys()}  # noqa: SIM118
    if "description" in header:
        header["description"] = edit(header["description"])
    else:
        text = edit(held["description"].numpy().tobytes().decode())
        held["description"] = torch.frombuffer(bytearray(text.encode()), dtype=torch.uint8)
    held |= arrays or {}
    save_file(held, path, header | {"sha256": checksum(header, held)} | changes)
