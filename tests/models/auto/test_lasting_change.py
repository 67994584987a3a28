"""The parts of `auto` for far steps, and for a series that changes its level or scale."""

import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acf

from hybridtorch.core.span import Span
from hybridtorch.models import Persistence
from hybridtorch.models.auto.adaptive import Adaptive
from hybridtorch.models.auto.carried import Carried
from hybridtorch.models.auto.novelty import Novelty
from hybridtorch.models.auto.stationary import Stationary
from hybridtorch.models.auto.weighted import Weighted, lead_weights

NOISE = np.random.default_rng(0).normal(size=20_000)
WEEK = np.array([1, 1.2, 1.1, 1.1, 0.9, -1.5, -3.8])


@torch.no_grad()
def forecasts(model, y, horizon):
    return model(*Span.of(y, horizon).inputs)[0].numpy()


def test_the_stationary_member_finds_the_forecast_of_a_known_process():
    y = 5 + lfilter([1], [1, -1.2, 0.3], NOISE)
    model = Stationary()
    model.fit(Span.of(y, 20))
    correlation = arma_acf([1, -1.2, 0.3], [1], 22)
    ahead = np.stack([correlation[1:21], correlation[2:22]])
    weights = np.linalg.solve([[1, correlation[1]], [correlation[1], 1]], ahead)
    expected = 5 + (np.c_[y[1:], y[:-1]] - 5) @ weights
    assert (forecasts(model, y, 20)[1:] - expected).std() < 0.05 * y.std()


def test_the_carried_forecast_is_exact_on_a_cycle_that_has_jumped():
    y = np.tile(WEEK, 20) + 50 * (np.arange(140) >= 100)
    span, rows = Span.of(y, 9), torch.arange(100, 131)
    np.testing.assert_allclose(Carried(span, 7)(span.y, rows, 9), span.target[:, rows])


def test_only_the_forgetful_regression_is_rid_of_an_old_level():
    y = np.tile(WEEK, 130) + lfilter([1], [1, -0.5], NOISE[:910])
    moved, left = y + 10 * (np.arange(910) >= 800), []
    for forgetful in (True, False):
        model = Adaptive(False, restarts=0, forgetful=forgetful)
        model.fit(Span.of(y[:800], 7, cycles=(7.0,)))
        left.append(abs((forecasts(model, moved, 7) - forecasts(model, y, 7))[840:870].mean() - 10))
    assert left[0] < 0.3 and left[1] > 1


@pytest.fixture(scope="module")
def reverting():
    """A series, and a mean whose only member always returns to the training mean."""
    y = lfilter([1], [1, -0.5], NOISE[:1000])
    model = Weighted(
        {"stationary": Stationary(), "refuge": Persistence()},
        {"stationary": torch.ones(3, dtype=torch.float64)},
        ["refuge"],
        0,
    )
    model.fit(Span.of(y[:800], 3))
    model.novelty.radius *= 1e6  # no level is new, so the errors decide
    model.novelty.calmest *= 0
    return y, model


def test_ordinary_errors_leave_the_weights_alone(reverting):
    y, model = reverting
    moves = (forecasts(model, y, 3) - forecasts(model.members[0], y, 3))[800:]
    assert np.abs(moves).mean() < 0.01


def test_errors_alone_move_the_weight_to_what_does_better(reverting):
    y, model = reverting
    y = y + 0.8 * (np.arange(1000) - 850).clip(0)
    assert (y[:, None] - forecasts(model.members[0], y, 3))[900:].min() > 3
    np.testing.assert_allclose(forecasts(model, y, 3)[900:, 0], y[900:], atol=0.1)


def test_a_fall_in_scale_is_new_though_every_level_is_known():
    novelty, rows = Novelty(Span.of(NOISE[:3000])), torch.tensor([3300])
    y = torch.tensor(NOISE[None, :3301])
    assert novelty(y, rows) < 0.1
    y[:, 3000:] *= 0.4
    assert novelty(y, rows) == 1


def test_far_ahead_the_weights_lean_to_the_steady_model():
    span = Span.of(NOISE[:1000], 30)
    weights = lead_weights([Persistence(), Persistence()], span, steady=1)
    np.testing.assert_allclose(weights[[0, -1], 1], [0.5, 2.5 / 3.5], atol=0.02)
