"""The presets have the inputs that their papers describe."""

import numpy as np
import pytest

import hybridtorch as ht
from hybridtorch.decomposition import MovingAverage
from hybridtorch.models import Network


def parts(model, kind):
    return [part for part in model.modules() if isinstance(part, kind)]


@pytest.mark.filterwarnings("ignore:No moving average")
@pytest.mark.parametrize("seed", range(3))
def test_trend_and_residual_come_from_one_moving_average(seed):
    span = ht.Span.of(np.random.default_rng(seed).normal(size=120).cumsum())
    alone = MovingAverage("adf")
    alone.fit(span)
    model = ht.presets.buyuksahin_ertekin((1, 1, 0), hidden=1, restarts=1)
    model.fit(span)
    assert [part.fitted_length for part in parts(model, MovingAverage)] == [alone.fitted_length] * 2


@pytest.mark.parametrize(("residual_lags", "inputs"), [(2, 7), (0, 5)])
def test_the_network_sees_values_residuals_and_one_linear_forecast(residual_lags, inputs):
    model = ht.presets.buyuksahin_ertekin((1, 0, 0), 15, 4, residual_lags, 1, restarts=1)
    model.fit(ht.Span.of(ht.datasets.load("sunspots")["y"].to_numpy()))
    assert parts(model, Network)[0].hidden_weight.shape[1] == inputs
