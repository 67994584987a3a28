"""An encoder of the recent past, with a head for each step and a linear path beside them."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import ahead, trailing_windows
from hybridtorch.core.part import Unlisted
from hybridtorch.core.rows import row_blocks
from hybridtorch.core.scaling import SoftClip
from hybridtorch.core.sizes import check_size
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count, check_positive
from hybridtorch.models.regression.autoregression import Autoregression
from hybridtorch.models.regression.base import Regressor, Rows
from hybridtorch.models.regression.ridge import Linear
from hybridtorch.models.sequence.encoders import ConvolutionalEncoder, RecurrentEncoder, drawn
from hybridtorch.training.task import Recipe

_ROWS_AT_ONCE = 1024


class _Layout(NamedTuple):
    """A row holds a window [lags, channels], future covariates [H, future], then the calendar."""

    lags: int
    channels: int
    future: int
    calendar: int


class SequenceHead(Unlisted):
    """Maps rows [N, D] to v_h · relu(A state + B future[h] + C calendar + b_h), as [N, H]."""

    def __init__(self, encoder: nn.Module, hidden: int, horizon: int, layout: _Layout) -> None:
        super().__init__()
        self.encoder, self.clip = encoder, SoftClip()
        self.lags, self.channels, self.future, calendar = layout
        self.of_state = drawn(hidden + calendar, hidden, fan_in=hidden + calendar)
        self.of_future = drawn(self.future, hidden, fan_in=self.future)
        self.bias = drawn(horizon, hidden, fan_in=hidden)
        # From zero, so that training starts at the linear forecast and can stay there.
        self.output = nn.Parameter(torch.zeros_like(self.bias))
        self.block = _ROWS_AT_ONCE

    def forward(self, x: Tensor) -> Tensor:
        return torch.cat([self._of_rows(block) for block in row_blocks(x, self.block)])

    def _of_rows(self, x: Tensor) -> Tensor:
        x, horizon = self.clip(x), self.bias.shape[0]
        seen = self.lags * self.channels
        known = seen + horizon * self.future
        state = self.encoder(x[:, :seen].unflatten(1, [self.lags, self.channels]))
        total = (torch.cat([state, x[:, known:]], 1) @ self.of_state)[:, None] + self.bias
        if self.future > 0:
            total = total + x[:, seen:known].unflatten(1, [horizon, self.future]) @ self.of_future
        return (total.relu() * self.output).sum(-1)


class SequenceRegressor(Regressor):
    """A ridge regression, plus a sequence network that is trained on what it leaves."""

    def __init__(
        self, kind: str, hidden: int, layers: int, epochs: int, learning_rate: float
    ) -> None:
        super().__init__()
        self.kind, self.hidden, self.layers = kind, hidden, layers
        self.epochs, self.learning_rate = epochs, learning_rate
        self.linear = Linear()
        self.layout, self.epochs_run = [0, 0, 0, 0], 0
        self._check()

    def _check(self) -> None:
        self.hidden = check_count("hidden", self.hidden)
        self.layers = check_count("layers", self.layers)
        self.epochs = check_count("epochs", self.epochs)
        self.learning_rate = check_positive("learning_rate", self.learning_rate)

    def fit(self, rows: Rows) -> None:
        self._check()
        layout, hidden, layers = _Layout(*self.layout), self.hidden, self.layers
        # A layer's gates hold about 8 numbers for each unit, at every point of a batch's windows.
        per_unit = 4 * hidden + min(len(rows.x), _ROWS_AT_ONCE) * layout.lags
        check_size(8 * layers * hidden * per_unit, rows.x, hidden=hidden, layers=layers)
        # Had the regression seen the rows that stop the training, it would win on them unfairly.
        learnt = max(len(rows.x) - round(len(rows.x) * rows.validation), 1)
        self.linear.fit(
            replace(rows, x=rows.x[:learnt], target=rows.target[:learnt], mask=rows.mask[:learnt])
        )
        encoder: nn.Module
        if self.kind == "tcn":
            encoder = ConvolutionalEncoder(layout.channels, hidden, layers, layout.lags)
        else:
            cell = nn.GRU if self.kind == "gru" else nn.LSTM
            encoder = RecurrentEncoder(cell, layout.channels, hidden, layers)
        self.network = SequenceHead(encoder, hidden, rows.target.shape[1], layout).to(rows.x)
        self.refit(rows)

    def refit(self, rows: Rows) -> None:
        with torch.no_grad():
            rest = (rows.target - self.linear(rows.x)) * rows.mask
        recipe = Recipe(self.epochs, self.learning_rate, weight_decay=0.01, patience=8)
        self.epochs_run = replace(rows, target=rest).train(self.network, recipe)
        with torch.no_grad():
            rest = (rows.target - self.network(rows.x)) * rows.mask
        self.linear.fit(replace(rows, target=rest))

    def forward(self, x: Tensor) -> Tensor:
        linear = self.linear(x)
        return linear + self.network(x.flatten(0, -2)).view_as(linear)

    def extra_repr(self) -> str:
        settings = f"hidden={self.hidden}, layers={self.layers}"
        if not self.epochs_run:
            return settings
        idle = "" if self.network.output.any() else ", no gain on the linear forecast"
        return f"{settings}, Adam, {self.epochs_run} epochs{idle}"


class _Sequential(Autoregression):
    def fit(self, span: Span) -> None:
        self.past_lags, own = self.lags, span.future.shape[2] - span.calendar
        channels = 1 + span.past.shape[2] + own
        self.regressor.layout = [check_count("lags", self.lags), channels, own, span.calendar]  # type: ignore[assignment]
        super().fit(span)

    def features(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        length, own = y.shape[1], future.shape[2] - self.calendar
        points = torch.cat([y[..., None], past, future[:, :length, :own]], -1)
        inputs = [
            trailing_windows(points, self.lags).mT.flatten(2),
            ahead(future[..., :own], self.horizon).mT.flatten(2),
            future[:, 1 : length + 1, own:],
        ]
        return torch.cat(inputs, -1)

    def extra_repr(self) -> str:
        return f"lags={self.lags}"


class GRU(_Sequential):
    """A gated recurrent network on the latest values and the covariates, for all steps at once.

    ŷ[t + h] = w_h · x[t] + v_h · relu(A state[t] + B future[t + h] + b_h)

    state[t] is the network's, after it has read the last `lags` points of the series and of every
    covariate. w_h · x[t] is a ridge regression on the same inputs, which carries levels that the
    network has never seen. The network trains by Adam through a Lightning `Trainer`, stops early
    on the last `validation` share of the rows, and gets its best weights back.

    Args:
        lags: how many points it reads.
        hidden: the size of the state.
        layers: how many recurrent layers are stacked.
        epochs: the most that are run.
        learning_rate: Adam's step.

    References:
        Cho et al. (2014), Learning phrase representations using RNN encoder-decoder. Lai, Chang,
        Yang & Liu (2018), Modeling long- and short-term temporal patterns, for the linear path.
    """

    def __init__(
        self,
        lags: int = 24,
        hidden: int = 32,
        layers: int = 1,
        epochs: int = 50,
        learning_rate: float = 0.005,
    ) -> None:
        super().__init__(SequenceRegressor("gru", hidden, layers, epochs, learning_rate), lags)


class LSTM(_Sequential):
    """Like `GRU`, with the same arguments, but with long short-term memory cells.

    Reference:
        Hochreiter & Schmidhuber (1997), Long short-term memory.
    """

    def __init__(
        self,
        lags: int = 24,
        hidden: int = 32,
        layers: int = 1,
        epochs: int = 50,
        learning_rate: float = 0.005,
    ) -> None:
        super().__init__(SequenceRegressor("lstm", hidden, layers, epochs, learning_rate), lags)


class TCN(_Sequential):
    """Like `GRU`, but the state comes from a temporal convolutional network.

    Each residual block has `layers` causal convolutions of width 2 with `hidden` channels. The
    dilation doubles from block to block, and there are as many as it takes to reach all `lags`.

    Reference:
        Bai, Kolter & Koltun (2018), An empirical evaluation of generic convolutional and recurrent
        networks for sequence modeling.
    """

    def __init__(
        self,
        lags: int = 24,
        hidden: int = 32,
        layers: int = 2,
        epochs: int = 50,
        learning_rate: float = 0.005,
    ) -> None:
        super().__init__(SequenceRegressor("tcn", hidden, layers, epochs, learning_rate), lags)
