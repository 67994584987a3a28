import numpy as np
import pytest
import torch
from scipy.stats import norm

from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.models.fuzzy.membership import GaussianMembership
from hybridtorch.models.regression.network import MLP
from hybridtorch.training.finetuning import FineTuning


@pytest.fixture
def layer():
    layer = GaussianMembership(sets=4, learnable=True)
    layer.fit(torch.tensor([[0.0, -1.0], [8.0, 1.0], [3.0, 0.0]], dtype=torch.float64))
    return layer


@pytest.fixture
def span():
    torch.manual_seed(0)
    y = [0.3]
    for _ in range(299):
        y.append(3.9 * y[-1] * (1 - y[-1]))
    return Span.of(y)


def test_memberships_are_gaussians_on_equal_partitions(layer):
    first = norm.pdf(2.5, [1, 3, 5, 7], 1) / norm.pdf(0, 0, 1)
    second = norm.pdf(0.1, [-0.75, -0.25, 0.25, 0.75], 0.25) / norm.pdf(0, 0, 0.25)
    result = layer(torch.tensor([[[2.5, 0.1]]], dtype=torch.float64)).detach()
    np.testing.assert_allclose(result, [[np.r_[first, second]]], atol=1e-12)


def test_values_outside_the_range_belong_to_its_ends(layer):
    assert layer(torch.tensor([1e9, -7.0])).equal(layer(torch.tensor([8.0, -1.0])))


def test_widths_stay_positive(layer):
    layer.log_stretch.data.fill_(-20)
    assert (layer.widths() > 0).all() and layer(torch.tensor([1.0, 0.0])).isfinite().all()


@pytest.mark.parametrize(
    ("learnable", "optimizer", "moves", "printed"),
    [
        (True, "adam", True, "learnable)"),
        (False, "adam", False, "fixed)"),
        (True, "lm", False, "learnable, not trained)"),
    ],
)
def test_only_gradient_descent_moves_learnable_sets(span, learnable, optimizer, moves, printed):
    front, even = GaussianMembership(5, learnable), GaussianMembership(5)
    model = MLP(lags=1, front=front, optimizer=optimizer, restarts=2, iterations=25)
    model.fit(span)
    even.fit(model.training_rows(span).x)
    assert front.centres().allclose(even.centres(), atol=1e-5) != moves
    assert front.widths().allclose(even.widths(), atol=1e-5) != moves
    assert repr(model).endswith(printed)
    assert (model(*span.inputs) - span.target)[span.mask()].std() < 0.25 * span.y.std()


def test_fine_tuning_moves_the_sets_and_a_refit_resets_them(span):
    front = GaussianMembership(5, learnable=True)
    model = MLP(lags=1, front=front, optimizer="lm", restarts=1, iterations=1)
    model.fit(span.split()[0])
    assert FineTuning(epochs=3, learning_rate=1e-2).run(model, span).kept
    assert front.shift.any() and front.log_stretch.any()
    model.fit(span)
    assert not front.shift.any()


def test_it_needs_a_set():
    with pytest.raises(ConfigError, match="sets"):
        GaussianMembership(0)
