"""What the mode decompositions share: a trailing window and a fixed number of modes."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable
from threading import Lock

import numpy as np
import torch
from cachetools import LRUCache
from torch import Tensor

from hybridtorch.core.filters import trailing_windows
from hybridtorch.core.fingerprint import fingerprint
from hybridtorch.core.progress import track
from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd, usable_length
from hybridtorch.errors import ConfigError, check_count

_SHORTEST_WINDOW = 8
# The process's, not a module's: copies of a model share it, and nothing of it is saved.
_rows: LRUCache[bytes, bytes] = LRUCache(2**18)
_rows_lock = Lock()


class RollingModes(FrontEnd):
    """Decomposes the window that ends at each t, and keeps the newest value of each mode.

    The trend is what the modes leave. A mode that a window does not have is zero.

    Attributes:
        fitted_window: the window in use: at most a third of the training series, and at least 8.
    """

    def __init__(self, window: int, modes: int) -> None:
        super().__init__()
        self.window, self.modes = window, modes

    def _reset(self) -> None:
        self.window = check_count("window", self.window, _SHORTEST_WINDOW)
        self.modes = check_count("modes", self.modes)
        if self.modes > self.window:
            raise ConfigError(
                f"A window of {self.window} points has no {self.modes} modes. Lower modes."
            )
        self.names = [f"imf{mode + 1}" for mode in range(self.modes)] + ["trend"]
        self.fitted_window, self.warmup = self.window, self.window - 1

    def fit(self, span: Span) -> None:
        self._reset()
        self.fitted_window = min(self.window, max(usable_length(span) // 3, _SHORTEST_WINDOW))
        self.warmup = self.fitted_window - 1
        span.require(1, self.warmup)

    def _with_trend(self, y: Tensor, modes: Tensor) -> Tensor:
        trend = y
        for mode in modes.unbind(-1):
            trend = trend - mode
        return torch.cat([modes, trend[..., None]], -1)

    @abstractmethod
    def _recipe(self) -> Hashable:
        """Return all that the modes depend on besides the values."""

    @abstractmethod
    def _block_size(self) -> int:
        """Return how many windows are decomposed in one go."""

    @abstractmethod
    def _decompose(
        self, blocks: Iterable[np.ndarray], count: int, device: torch.device
    ) -> Iterable[np.ndarray]:
        """Map each block [N, W], of `count` windows in all, to its newest modes [N, modes]."""

    @abstractmethod
    def _whole_modes(self, rows: np.ndarray) -> np.ndarray:
        """Map series [B, T] to all but the trend, [B, T, K - 1], each decomposed in one piece."""

    def _remembered(self, y: Tensor) -> Tensor:
        """Return the modes [B, T, modes], decomposing only the windows that were not seen lately.

        A fit passes over one series several times: to train, to validate, for bands, to backtest.
        """
        windows = trailing_windows(y.detach().cpu().double(), self.fitted_window).numpy()
        settings = repr(self._recipe())
        keys = [fingerprint(window, settings) for series in windows for window in series]
        with _rows_lock:
            rows = {key: _rows[key] for key in keys if key in _rows}
        new = list({key: index for index, key in enumerate(keys) if key not in rows}.values())
        size = self._block_size()
        groups = [new[start : start + size] for start in range(0, len(new), size)]
        blocks = (windows[np.divmod(group, y.shape[1])] for group in groups)
        results = track(self._decompose(blocks, len(new), y.device), self._get_name(), len(groups))
        for result, group in zip(results, groups, strict=True):
            with _rows_lock:
                for index, modes in zip(group, result, strict=True):
                    rows[keys[index]] = _rows[keys[index]] = modes.tobytes()
        values = np.frombuffer(bytearray().join(rows[key] for key in keys))
        return torch.from_numpy(values).view(*y.shape, len(self.names) - 1).to(y)

    def whole_series(self, y: Tensor) -> Tensor:
        """Return the decomposition of the whole series, with the same number of modes."""
        modes = self._whole_modes(y.detach().cpu().double().numpy())
        return self._with_trend(y, y.new_tensor(modes))

    def memory(self) -> int:
        return self.fitted_window

    def extra_repr(self) -> str:
        shrunk = f" (of {self.window} asked for)" if self.fitted_window < self.window else ""
        return f"window={self.fitted_window}{shrunk}, modes={self.modes}"
