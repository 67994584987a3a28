"""Singular spectrum analysis."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import trailing_windows
from hybridtorch.core.sizes import check_size
from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd, usable_length
from hybridtorch.errors import ConfigError, FitError, check_count


class SSA(FrontEnd):
    """Splits a series by the patterns that explain most of its windows in the training span.

    The patterns u_k are the leading left singular vectors of the trajectory matrix, whose columns
    are the centred windows x[t] of L points. Component k is the newest point of a projection:

        c_k[t] = u_k[L] (u_k · x[t])

    The patterns are frozen by `fit`, so a component keeps its meaning from one t to the next. At
    the end of the training span the result is that of the usual SSA of that span.

    Args:
        window: L. `fit` shrinks it to a third of a short series.
        modes: how many patterns are kept besides the slowest, which with the mean is the trend.
            They come fastest first. What they all leave is the residual.

    Reference:
        Golyandina, Nekrutkin & Zhigljavsky (2001), Analysis of Time Series Structure: SSA and
        Related Techniques.
    """

    def __init__(self, window: int = 24, modes: int = 3) -> None:
        super().__init__()
        self.window, self.modes = window, modes
        self.mean: Tensor = nn.Buffer(torch.zeros((), device="cpu"))
        self.patterns: Tensor = nn.Buffer(torch.zeros(0, 0, device="cpu"))
        self._reset()

    def _reset(self) -> None:
        self.window = check_count("window", self.window, 2)
        self.modes = check_count("modes", self.modes, 0)
        if self.modes >= self.window:
            raise ConfigError(f"modes must be below the window, {self.window}, not {self.modes}.")
        self.names = ["residual", *(f"mode{mode + 1}" for mode in range(self.modes)), "trend"]
        self.warmup = self.window - 1

    def fit(self, span: Span) -> None:
        self._reset()
        size = min(self.window, max(usable_length(span) // 3, self.modes + 1, 2))
        self.warmup = size - 1
        span.require(2, self.warmup)
        check_size(size * (span.y.numel() + 3 * size), span.y, window=self.window)
        self.mean = span.y[span.usable()].mean()
        windows = trailing_windows(span.y - self.mean, size)[span.usable(self.warmup)]
        self.patterns = self._leading(windows)

    def _leading(self, windows: Tensor) -> Tensor:
        """Map centred windows [N, L] to the patterns [L, modes + 1], the slowest last."""
        power, vectors = torch.linalg.eigh(windows.double().t() @ windows.double())
        power, vectors = power[-self.modes - 1 :], vectors[:, -self.modes - 1 :]
        # A pattern without power is an arbitrary direction, and takes nothing.
        real = power > 1e-12 * power[-1]
        roughness = torch.where(real, vectors.diff(dim=0).square().sum(0), torch.inf)
        return (vectors * real)[:, roughness.argsort(descending=True, stable=True)].to(windows)

    def forward(self, y: Tensor) -> Tensor:
        if self.patterns.shape[0] == 0:
            raise FitError("SSA has no patterns yet. Call `fit` first.")
        patterns = self.patterns.to(y)
        windows = trailing_windows(y - self.mean, patterns.shape[0])
        return self._completed(y, windows @ (patterns * patterns[-1]), self.mean)

    def _completed(self, y: Tensor, parts: Tensor, mean: Tensor) -> Tensor:
        residual = y - mean - parts.sum(-1)
        return torch.cat([residual[..., None], parts[..., :-1], parts[..., -1:] + mean], -1)

    def whole_series(self, y: Tensor) -> Tensor:
        """Return the usual SSA of each series, which averages all windows that hold a point."""
        size = self.warmup + 1
        if y.shape[1] < size:
            return self.forward(y)
        results = []
        for series in y:
            windows = (series - series.mean()).unfold(0, size, 1)
            patterns = self._leading(windows)
            scores = (windows @ patterns).t()[None]
            sums = functional.conv_transpose1d(scores, patterns.t()[:, None], groups=self.modes + 1)
            time = torch.arange(1, len(series) + 1, device=y.device)
            counts = time.minimum(time.flip(0)).clamp(max=min(size, len(windows)))
            results.append(self._completed(series, (sums[0] / counts).t(), series.mean()))
        return torch.stack(results)

    def memory(self) -> int:
        return self.warmup + 1

    def extra_repr(self) -> str:
        shrunk = f" (of {self.window} asked for)" if self.memory() < self.window else ""
        return f"window={self.memory()}{shrunk}, modes={self.modes}"
