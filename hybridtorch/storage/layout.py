"""Where a description and its tensors lie in a safetensors file, in each format version.

Version 1 had the description in the header, and an entry there for every tensor. The header is
capped at 100 MB, so from version 2 on it holds only a few flat arrays:

    description    bytes: lines of JSON, [key, node]. A list continues on further lines of its key.
    shapes         int64: for each tensor its type's place in `_TYPES`, its rank and its lengths
    float64, ...   the values of all tensors of that type, end to end
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO
from itertools import islice
from typing import Any

import torch
from torch import Tensor

from hybridtorch.errors import ModelFileError

Arrays = dict[str, Tensor]
Record = tuple[str, Any]
Unpacked = tuple[Iterable[Record], Arrays]

_TYPES = (
    *("float64", "float32", "float16", "bfloat16", "complex64", "bool"),
    *("int64", "int32", "int16", "int8", "uint64", "uint32", "uint16", "uint8"),
)
_PLACES = {getattr(torch, name): place for place, name in enumerate(_TYPES)}


def pack(records: Iterable[Record], tensors: list[Tensor]) -> Arrays:
    """Return the arrays of the current version. `tensors` may grow as the records are read."""
    text = bytearray()
    for record in records:
        text += json.dumps(record, separators=(",", ":")).encode() + b"\n"
    shapes, by_type = [], defaultdict(list)
    for tensor in tensors:
        if tensor.dtype not in _PLACES:
            raise ModelFileError(f"A file cannot hold {tensor.dtype}. Use another type.")
        shapes += [_PLACES[tensor.dtype], tensor.dim(), *tensor.shape]
        by_type[_TYPES[_PLACES[tensor.dtype]]].append(tensor.detach().cpu().reshape(-1))
    return {name: torch.cat(parts) for name, parts in by_type.items()} | {
        "description": torch.frombuffer(text, dtype=torch.uint8),
        "shapes": torch.tensor(shapes, dtype=torch.int64, device="cpu"),
    }


def _unpack_1(header: dict[str, str], arrays: Arrays) -> Unpacked:
    return json.loads(header["description"]).items(), {k: x.clone() for k, x in arrays.items()}


def _unpack_2(header: dict[str, str], arrays: Arrays) -> Unpacked:
    lines = BytesIO(arrays["description"].numpy().tobytes())
    return map(json.loads, lines), {str(at): x for at, x in enumerate(_tensors(arrays))}


def _tensors(arrays: Arrays) -> Iterator[Tensor]:
    numbers, used = iter(arrays["shapes"].tolist()), dict.fromkeys(_TYPES, 0)
    for place in numbers:
        name, shape = _TYPES[place], list(islice(numbers, min(next(numbers), 64)))
        if min(shape, default=0) < 0:
            raise ValueError("a tensor has a negative length")
        yield arrays[name].narrow(0, used[name], math.prod(shape)).view(shape).clone()
        used[name] += math.prod(shape)


UNPACKERS: dict[int, Callable[[dict[str, str], Arrays], Unpacked]] = {
    1: _unpack_1,
    2: _unpack_2,
    3: _unpack_2,
}
"""By version: what gives the records and the tensors of a file, in today's terms."""
