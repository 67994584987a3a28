import pytest
import torch

from hybridtorch.models.regression.base import Rows
from hybridtorch.models.weather.situations import Situated


def fitted(effect):
    """Return a fit to 1,500 noisy values of effect(x), and its RMSE against 500 true ones."""
    torch.manual_seed(0)
    x = torch.randn(2000, 12)
    target = effect(x)[:1500, None] + 0.3 * torch.randn(1500, 1)
    model = Situated()
    with torch.no_grad():
        rows = Rows(x[:1500], target, torch.ones_like(target, dtype=torch.bool))
        model.fit(rows, x[:1500, :2], torch.zeros(12))
        return model, float((model(x)[:, 0] - effect(x))[1500:].square().mean().sqrt())


def test_it_learns_that_one_input_decides_the_effect_of_another():
    _, error = fitted(lambda x: x[:, 0] * x[:, 1].tanh())
    assert error < 0.25  # the best line leaves 0.63


def test_an_effect_that_stopped_before_the_end_gets_no_say():
    sign = torch.where(torch.arange(2000) < 1100, 1, -1)
    model, _ = fitted(lambda x: sign * x[:, 0] * x[:, 1].tanh())
    assert model.kernel is None


def test_a_straight_effect_is_learnt_as_well_as_by_a_line():
    _, error = fitted(lambda x: x[:, 0] - x[:, 5])
    assert error == pytest.approx(0.3 * (13 / 1500) ** 0.5, rel=0.5)
