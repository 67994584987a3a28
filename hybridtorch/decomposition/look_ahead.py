"""The whole-series form of a front-end, which leaks on purpose."""

from weakref import WeakKeyDictionary

from torch import Tensor

from hybridtorch.core.fingerprint import fingerprint
from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd
from hybridtorch.errors import ConfigError

_last: "WeakKeyDictionary[LookAhead, tuple[bytes, Tensor]]" = WeakKeyDictionary()


class LookAhead(FrontEnd):
    """Decomposes the whole series at once, so that every row sees the future.

    It exists to re-create published tables and to measure the leak. Its scores cannot be had in
    operation, and a model that holds it can be neither saved nor exported.

    Args:
        front_end: the front-end whose `whole_series` is used.
    """

    def __init__(self, front_end: FrontEnd) -> None:
        super().__init__()
        if not isinstance(front_end, FrontEnd):
            raise ConfigError(f"LookAhead needs a front-end, such as EMD(), not {front_end!r}.")
        self.front_end = front_end
        self.names = list(front_end.names)
        reason = "A look-ahead decomposition uses future values, so the model cannot be"
        self.export_obstacle = f"{reason} exported. Use protocol=causal."
        self.save_obstacle = f"{reason} saved. Use protocol=causal."

    def fit(self, span: Span) -> None:
        _last.pop(self, None)
        self.front_end.fit(span)
        self.names = list(self.front_end.names)

    def forward(self, y: Tensor) -> Tensor:
        if y.requires_grad or any(weight.requires_grad for weight in self.parameters()):
            return self.whole_series(y)
        key = fingerprint(y.cpu().double().numpy(), f"{y.dtype} {y.device}")
        if self not in _last or _last[self][0] != key:
            _last[self] = key, self.whole_series(y)
        return _last[self][1].clone()

    def whole_series(self, y: Tensor) -> Tensor:
        return self.front_end.whole_series(y)

    def extra_repr(self) -> str:
        return "sees the future"
