"""The laws of the containers and baselines, against closed forms."""

import numpy as np
import pytest
import torch
from scipy import stats
from scipy.signal import lfilter
from sklearn.linear_model import Ridge as ScikitRidge
from statsmodels.tsa.stattools import acf
from torch.testing import assert_close

from hybridtorch import Span
from hybridtorch.decomposition import MovingAverage, Wavelet
from hybridtorch.errors import ConfigError, DataError
from hybridtorch.models import (
    ARIMA,
    Augmented,
    Decomposed,
    Linear,
    Nielsen,
    Parallel,
    Persistence,
    Residual,
    Ridge,
    Rows,
    SeasonalNaive,
    Select,
    Stacked,
    Transformed,
)

NOISE = np.random.default_rng(0).normal(size=2000)
AR2 = Span.of(10 + lfilter([1], [1, -1.2, 0.5], NOISE), horizon=3)


@torch.no_grad()
def run(model, span=AR2):
    model.fit(span)
    return model(*span.inputs)


def step_one_mse(model, span=AR2):
    return float((run(model, span) - span.target)[..., 0][span.mask(50)[..., 0]].square().mean())


def test_persistence_of_each_component_adds_up_to_persistence():
    assert_close(run(Decomposed(Wavelet(), Persistence())), run(Persistence()))


def test_a_component_without_a_model_is_left_out():
    smooth = run(Decomposed(MovingAverage(4), [None, Persistence()]))[0, 3:, 0]
    assert_close(smooth.numpy(), np.convolve(AR2.y[0], np.ones(4) / 4, "valid"))


def test_the_wrong_number_of_models_names_the_components():
    with pytest.raises(ConfigError, match="residual, trend"):
        run(Decomposed(MovingAverage(4), [Persistence()] * 3))


@pytest.mark.parametrize(
    "model",
    [
        Residual(Persistence(), Ridge(2), sees="series"),
        Residual(Persistence(), Ridge(30)),
        Stacked(Persistence(), Ridge(1), error_lags=1),
        Augmented(MovingAverage(2), Ridge(1)),
    ],
    ids=["residual on series", "residual on errors", "stacked", "augmented"],
)
def test_a_second_stage_recovers_the_lag_that_the_first_lacks(model):
    assert step_one_mse(Ridge(1)) > 1.25
    assert step_one_mse(model) == pytest.approx(NOISE.var(), rel=0.05)


def test_start_up_errors_do_not_reach_the_corrector():
    model = Residual(ARIMA((0, 1, 0)), Ridge(3))
    run(model, Span.of(10_000 + NOISE.cumsum(), 2))
    assert_close(model.corrector.inputs.spread, torch.ones(3).double(), atol=0.05, rtol=0)


@pytest.mark.parametrize(
    "combiner", ["mean", "least_squares", "nonnegative", "convex", "inverse_variance", "dominance"]
)
def test_the_order_of_members_does_not_matter(combiner):
    members = [Persistence(), Nielsen(), Ridge(2)]
    assert_close(run(Parallel(members, combiner)), run(Parallel(members[::-1], combiner)))


def test_weights_come_from_forecasts_out_of_sample():
    noise = Span.of(NOISE[:400])
    model = Parallel({"overfit": Ridge(150, penalty=1e-6), "mean": Nielsen()}, "inverse_variance")
    run(model, noise)
    assert step_one_mse(Ridge(150, penalty=1e-6), noise) < 1.2 * step_one_mse(Nielsen(), noise)
    assert model.combiner.weights[0, 0] < 0.2


def test_one_object_in_two_places_is_fitted_twice():
    ridge = Ridge(2)
    model = Residual(ridge, ridge)
    run(model)
    assert not torch.equal(model.base.regressor.weight, model.corrector.regressor.weight)
    assert ridge.horizon == 0


def test_the_printed_tree_shows_orders_sizes_and_weights():
    model = Parallel({"a": Residual(ARIMA(), Ridge(3)), "b": Persistence()}, "convex")
    run(model)
    for text in ("a: Residual", "ARIMA(2,0,0", "3 inputs", "step 3: a 0."):
        assert text in repr(model)


def test_a_name_in_place_of_a_model_is_explained():
    with pytest.raises(ConfigError, match=r"ht\.presets\.arima\(\)"):
        Residual("arima", Ridge())


@pytest.mark.parametrize("search", ["grid", "coordinate"])
def test_selection_finds_the_lag_that_matters(search):
    span = Span.of(lfilter([1], [1, 0, 0, 0, 0, -0.9], NOISE))
    model = Select(Ridge(), {"regressor.penalty": [1.0, 1e6], "lags": [1, 3, 5]}, search)
    if search == "coordinate":
        model.grid["regressor.penalty"].reverse()
        model.grid = dict(reversed(model.grid.items()))
    assert_close(run(model, span), run(Ridge(5, penalty=1.0), span))
    assert model.chosen == {"lags": 5, "regressor.penalty": 1.0}


def test_selection_names_the_nearest_setting():
    with pytest.raises(ConfigError, match=r"regressor\.penalty"):
        Select(Ridge(), {"regressor.penality": [1.0]})


def test_ridge_equals_scikit_learn_on_each_outputs_own_rows():
    random = np.random.default_rng(0)
    x, target = random.normal(size=(60, 4)), random.normal(size=(60, 3))
    mask = random.random((60, 3)) > 0.3
    mask[:, 0] = True
    linear = Linear(penalty=5.0)
    linear.fit(Rows(*map(torch.tensor, (x, target * mask, mask))))
    for output, known in enumerate(mask.T):
        expected = ScikitRidge(5.0).fit(x[known], target[known, output]).predict(x)
        assert_close(linear(torch.tensor(x))[:, output].detach().numpy(), expected)


def test_ridge_penalises_noise_more_than_signal():
    x = torch.tensor(NOISE).view(200, 10)
    target = torch.stack([x.sum(1), torch.tensor(np.random.default_rng(1).normal(size=200))], 1)
    linear = Linear()
    linear.fit(Rows(x, target, torch.ones_like(target).bool()))
    assert linear.penalties[0] < 0.01 and linear.penalties[1] > 100


def test_absolute_loss_finds_the_median():
    target = torch.tensor(np.exp(NOISE))[:, None]
    linear = Linear(penalty=1.0)
    linear.fit(Rows(target[:, :0], target, target > 0, "mae"))
    assert float(linear.bias.detach()) == pytest.approx(float(target.median()), rel=0.05)


def test_box_cox_agrees_with_scipy_and_inverts():
    values = (5 + 0.7 * NOISE) ** 3
    model, span = Transformed(Persistence(), "boxcox"), Span.of(values)
    assert_close(run(model, span), run(Persistence(), span))
    assert model.power == pytest.approx(stats.boxcox(values)[1], abs=0.01)


def test_only_the_root_takes_zeros():
    span = Span.of(np.maximum(NOISE, 0))
    assert_close(run(Transformed(Persistence(), "sqrt"), span), run(Persistence(), span))
    with pytest.raises(DataError, match="positive values"):
        run(Transformed(Persistence(), "log"), span)


def test_nielsen_weights_are_the_autocorrelations():
    model = Nielsen()
    run(model)
    assert_close(model.correlation.numpy(), acf(AR2.y[0], nlags=3)[1:], atol=2e-3, rtol=0)


def test_seasonal_naive_finds_the_period_and_repeats_it():
    pattern = np.tile([3.0, 9, 1, 4, 4, 8, 0], 30)
    forecast = run(SeasonalNaive(), Span.of(pattern, horizon=10))[0, -1]
    assert forecast.tolist() == pattern[:10].tolist()
