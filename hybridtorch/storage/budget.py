"""A limit on the work that a file's trial forecast may ask for."""

import math
from collections.abc import Callable
from typing import Any

from torch import Tensor
from torch.overrides import TorchFunctionMode

_FACTORIES = {"arange", "empty", "full", "linspace", "ones", "pad", "repeat", "zeros"}


class Budget(TorchFunctionMode):
    """Inside this, torch raises `ValueError` past so many calls, or at a tensor of so many values.

    A large result starts as a view or as a constant, and so is caught before it fills memory.
    """

    def __init__(self, calls: int, values: int) -> None:
        super().__init__()
        self.calls, self.values = calls, values

    def __torch_function__(
        self, function: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        self.calls -= 1
        name = getattr(function, "__name__", "").removeprefix("new_")
        if name in _FACTORIES or name == "eye":
            given = next((each for each in args if isinstance(each, list | tuple)), args)
            lengths = [max(n, 1) for n in given if isinstance(n, int)]
            shape = {"eye": lengths[:1] * 2, "arange": lengths[-1:], "pad": [sum(lengths)]}
            self._allow(math.prod(shape.get(name, lengths)))
        result = function(*args, **kwargs or {})
        self._allow(result.numel() if isinstance(result, Tensor) else 0)
        return result

    def _allow(self, values: int) -> None:
        if values > self.values or self.calls < 0:
            raise ValueError("a forecast would take far more than the file's own numbers call for")
