"""The contract of a feature."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.span import Span


class Feature(nn.Module, ABC):
    """Columns that describe each origin, and columns that describe each target.

    Attributes:
        reach: how many trailing points it reads.
        reads_history: whether the columns depend on what has been measured.
        informs: whether there is anything to learn from it alone.
        expectations: how many of the targets' columns, from the first, forecast the change of y.
    """

    def __init__(self) -> None:
        super().__init__()
        self.reach, self.reads_history, self.informs = 1, False, False
        self.expectations = 0

    def fit(self, span: Span) -> None:
        """Choose the columns for a span."""

    @abstractmethod
    def forward(
        self, x: Inputs, rows: Tensor, leads: Tensor, unit: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return [B, R, D] and [B, R, K, D'] for the origins `rows` [R] and their `leads` [R, K].

        `unit` [B, R, 1] is the series' recent scale, by which a change of y should be divided.
        """

    def emphasis(self, origin: int, target: int) -> tuple[list[float], list[float]]:
        """Return the factors on its so many standardised columns. A small one is a strong prior."""
        return [1.0] * origin, [1.0] * target

    def sources(self, origin: int, target: int) -> tuple[list[str], list[str]]:
        """Return the name of the other site that each column comes from, or ""."""
        return [""] * origin, [""] * target


def no_origin_columns(unit: Tensor) -> Tensor:
    """Return [B, R, 0]."""
    return unit[..., :0]


def no_target_columns(unit: Tensor, leads: Tensor) -> Tensor:
    """Return [B, R, K, 0]."""
    return unit.new_zeros([unit.shape[0], unit.shape[1], leads.shape[1], 0])


def at_times(x: Tensor, times: Tensor) -> Tensor:
    """Return x[:, times] for x [B, T, ...] and times of any shape."""
    return x.index_select(1, times.flatten()).unflatten(1, times.shape)


def window_means(x: Tensor, seen: Tensor, rows: Tensor, sizes: Tensor) -> Tensor:
    """Return the means [B, R, W, C] of x [B, T, C] over the last `sizes` [W] rows of each origin.

    Rows that were filled in, by `seen` [B, T], count for next to nothing. Each mean is a difference
    of two running sums, so it costs the same however far back it reads.
    """
    weight = seen[..., None].double() + 0.01
    first = x[:, :1].double()  # or a high level would drown the changes
    sums = functional.pad(torch.cat([(x - first) * weight, weight], -1).cumsum(1), [0, 0, 1, 0])
    ends = rows[:, None] + 1
    totals = at_times(sums, ends) - at_times(sums, (ends - sizes).clamp(min=0))
    return (totals[..., :-1] / totals[..., -1:] + first[:, None]).to(x.dtype)


def longest(span: Span) -> int:
    """Return the usable length of the span's longest series."""
    return int(span.usable().sum(1).max())


def counts(values: list[int], span: Span) -> Tensor:
    """Return whole numbers as a buffer on the span's device."""
    return nn.Buffer(torch.tensor(values, dtype=torch.long, device=span.y.device))
