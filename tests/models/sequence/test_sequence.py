import numpy as np
import pytest
import torch
from torch.nn import functional

from hybridtorch.core.random import seeded
from hybridtorch.core.span import Span
from hybridtorch.models import GRU, LSTM, TCN, Ridge
from hybridtorch.models.sequence.encoders import ConvolutionalEncoder


@pytest.mark.parametrize("window", [1, 5, 24])
def test_the_thinned_convolutions_equal_dilated_ones_and_reach_every_lag(window):
    encoder = ConvolutionalEncoder(3, 8, 2, window)
    points = torch.randn(20, window, 3, dtype=torch.float64, requires_grad=True)
    x = (points @ encoder.entry).mT
    for block, (kernels, biases) in enumerate(zip(encoder.kernels, encoder.biases, strict=True)):
        z = x
        for kernel, bias in zip(kernels, biases, strict=True):
            weight = kernel.view(2, 8, 8).permute(2, 1, 0)
            z = functional.conv1d(functional.pad(z, (2**block, 0)), weight, bias, dilation=2**block)
            z = z.relu()
        x = x + z
    torch.testing.assert_close(encoder(points), x[..., -1])
    assert torch.autograd.grad(encoder(points).sum(), points)[0].abs().sum((0, 2)).all()


@pytest.mark.parametrize("kind", [GRU, LSTM, TCN])
def test_it_learns_curves_of_both_kinds_of_covariate(kind):
    past, future, noise = np.random.default_rng(0).normal(size=(3, 1202))
    y = np.abs(np.roll(past, 2)) + np.abs(future) + 0.1 * noise
    span = Span.of(y[:-2], 2, past[:-2], future)
    head, held_out = span.split()

    def error(model):
        with seeded(0, model, span.y.device):
            model.fit(head)
        return (model(*span.inputs) - span.target)[span.mask() & held_out].std()

    network = kind(lags=3, hidden=16, epochs=20, learning_rate=0.03)
    # Knowing only one of the two would leave an error of 0.6.
    assert error(network) < 0.35 and error(Ridge(3, past_lags=3)) > 0.75


def test_training_stops_early_on_noise():
    span, model = Span.of(np.random.default_rng(0).normal(size=400)), LSTM(4, 16, epochs=200)
    with seeded(0, model, span.y.device):
        model.fit(span)
    assert model.regressor.epochs_run < 40
