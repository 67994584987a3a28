"""Stand-ins for the torch operations that ONNX lacks, or that it does badly.

Some are written in torch, and take effect while the module is traced. The others are written in
ONNX, and take effect when the trace is translated, which reaches the bodies of loops too.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from onnxscript import ir, opset20
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.return_types import median, nanmedian

_LONGEST = 2**24
op: Any = opset20  # its annotations leave out the plain numbers and lists that it takes


class StandIns(TorchFunctionMode):
    """Inside this, torch calls the stand-ins. Checks of the input are gathered, and not made.

    Attributes:
        checks: the condition and the message of each.
    """

    def __init__(self) -> None:
        super().__init__()
        self.checks: list[tuple[Tensor, str]] = []

    def __torch_function__(
        self, function: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        if function is torch._assert_async:
            return self.checks.append(args)
        return _STAND_INS.get(getattr(function, "__name__", ""), function)(*args, **kwargs or {})


def _middle(x: Tensor, dim: int, keepdim: bool, skip_nan: bool) -> list[Tensor]:
    gaps = x.isnan()
    values, places = x.masked_fill(gaps, math.inf).sort(dim)
    missing = gaps.long().sum(dim, keepdim=True)
    at = (x.shape[dim] - missing - 1).clamp(min=0) // 2
    undefined = missing == x.shape[dim] if skip_nan else missing > 0
    found = [values.gather(dim, at).masked_fill(undefined, math.nan), places.gather(dim, at)]
    return found if keepdim else [each.squeeze(dim) for each in found]


def _median(kind: Any) -> Callable:
    def stand_in(x: Tensor, dim: int | None = None, keepdim: bool = False) -> Any:
        if dim is None:
            return _middle(x.flatten(), 0, False, kind is nanmedian)[0]
        return kind(_middle(x, dim, keepdim, kind is nanmedian))

    return stand_in


def _searchsorted(edges: Tensor, x: Tensor, *, right: bool = False, side: str = "") -> Tensor:
    edges, x = edges if edges.dim() == 1 else edges.unsqueeze(-2), x[..., None]
    return (edges <= x if right or side == "right" else edges < x).long().sum(-1)


def _matmul(x: Tensor, other: Tensor) -> Tensor:
    """onnxruntime multiplies by a vector slowly, and wrongly after a transposition."""
    return (x * other).sum(-1) if other.dim() == 1 else torch.matmul(x, other)


_STAND_INS: dict[str, Callable] = {
    "bucketize": lambda x, edges, right=False: _searchsorted(edges, x, right=right),
    "cos": lambda x: (x + math.pi / 2).sin(),
    "lerp": lambda start, end, weight: start + (end - start) * weight,
    "matmul": _matmul,
    "median": _median(median),
    "nanmedian": _median(nanmedian),
    "searchsorted": _searchsorted,
}


def _running(keeps: Callable, x: Any, dim: int) -> tuple[Any, Any]:
    """Return the running extreme and its place, by doubling the reach in each pass."""
    dim %= len(x.shape)
    length = x.shape[dim] if isinstance(x.shape[dim], int) else _LONGEST
    time = op.Range(0, op.Squeeze(op.Shape(x, start=dim, end=dim + 1)), 1)
    place = op.Expand(op.Reshape(time, [-1] + [1] * (len(x.shape) - 1 - dim)), op.Shape(x))
    for power in range((length - 1).bit_length()):
        earlier = op.Max(op.Sub(time, 2**power), 0)
        before = op.Gather(x, earlier, axis=dim)
        kept = keeps(x, before)
        x = op.Where(kept, x, before)
        place = op.Where(kept, place, op.Gather(place, earlier, axis=dim))
    return x, place


def _cummax(self: Any, dim: int) -> tuple[Any, Any]:
    return _running(op.GreaterOrEqual, self, dim)


def _cummin(self: Any, dim: int) -> tuple[Any, Any]:
    return _running(op.LessOrEqual, self, dim)


def _unfold(self: Any, dimension: int, size: int, step: int) -> Any:
    """torch's own translation gathers value by value. Copying whole rows is far quicker.

    Repeats of a row, cut anew into rows that are one longer, each begin one place later.
    """
    rank = len(self.shape)
    dimension %= rank
    others = [axis for axis in range(rank) if axis != dimension]
    x = op.Transpose(self, perm=[*others, dimension])
    longer = op.Add(op.Shape(x, start=-1), [1])
    repeats = op.Slice(op.Tile(x, [1] * (rank - 1) + [size + 1]), [0], op.Mul(longer, [size]), [-1])
    shifted = op.Reshape(repeats, [0] * (rank - 1) + [size, -1])
    windows = op.Slice(shifted, [0], [-size], [-1], [step])
    order = list(range(rank - 1))
    order.insert(dimension, rank)
    return op.Transpose(windows, perm=[*order, rank - 1])


def _scalar(
    s: Any, dtype: int = 1, layout: str = "", device: str = "", pin_memory: bool = False
) -> Any:
    """torch's own translation passes a number through float32."""
    if isinstance(s, int | float):
        s = op.Constant(value=ir.tensor(np.array(s)))
    return op.Cast(s, to=max(dtype, 1))


TRANSLATIONS: dict[Callable, Callable] = {
    torch.ops.aten.cummax.default: _cummax,
    torch.ops.aten.cummin.default: _cummin,
    torch.ops.aten.scalar_tensor.default: _scalar,
    torch.ops.aten.unfold.default: _unfold,
}
