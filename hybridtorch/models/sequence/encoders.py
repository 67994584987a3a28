"""Layers that sum up windows [N, W, C], oldest point first, in one state [N, K] each."""

import math

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay
from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import uniform


def drawn(*shape: int, fan_in: int) -> nn.Parameter:
    """Return weights between ±1 / √fan_in, as torch's layers start with."""
    return nn.Parameter(uniform(*shape) / math.sqrt(max(fan_in, 1)))


class RecurrentEncoder(Unlisted):
    """The last state of a GRU or an LSTM that starts each window from zero."""

    def __init__(
        self, kind: type[nn.GRU | nn.LSTM], channels: int, hidden: int, layers: int
    ) -> None:
        super().__init__()
        # On `meta` the layer draws no random numbers of its own.
        self.cell = kind(channels, hidden, layers, batch_first=True, device="meta")
        for name, weight in list(self.cell.named_parameters()):
            setattr(self.cell, name, drawn(*weight.shape, fan_in=hidden))

    def forward(self, x: Tensor) -> Tensor:
        return self.cell(x)[0][:, -1]


class ConvolutionalEncoder(Unlisted):
    """The last output of residual blocks of causal convolutions, whose dilation doubles.

    That output reads only every second output of the block before it. So the others are dropped,
    the convolutions need no dilation, and each block costs half of the one before.
    """

    def __init__(self, channels: int, hidden: int, layers: int, window: int) -> None:
        super().__init__()
        blocks = max(math.ceil(math.log2((window - 1) / layers + 1)), 1)
        self.entry = drawn(channels, hidden, fan_in=channels)
        self.kernels = drawn(blocks, layers, 2 * hidden, hidden, fan_in=2 * hidden)
        self.biases = drawn(blocks, layers, hidden, fan_in=2 * hidden)

    def forward(self, x: Tensor) -> Tensor:
        x = x @ self.entry
        for block in range(self.kernels.shape[0]):
            z = x
            for layer in range(self.kernels.shape[1]):
                pairs = torch.cat([delay(z, 1), z], -1)
                z = (pairs @ self.kernels[block, layer] + self.biases[block, layer]).relu()
            x = (x + z)[:, (x.shape[1] - 1) % 2 :: 2]
        return x[:, -1]
