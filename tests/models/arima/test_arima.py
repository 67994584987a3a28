import warnings
from itertools import product

import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA as Reference
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.span import Span
from hybridtorch.data import datasets
from hybridtorch.errors import ConfigError, HybridTorchWarning
from hybridtorch.models.arima import ARIMA

HORIZON = 5
NOT_SEASONAL = (0, 0, 0, 0)


def arma(ar=(), ma=(), length=300, seed=0):
    shocks = np.random.default_rng(seed).normal(size=length + 100)
    return lfilter([1, *ma], [1, *-np.array(ar)], shocks)[100:]


def fitted(y, *arguments, horizon=1, past=None, future=None, **settings):
    span = Span.of(y, horizon, past, future)
    model = ARIMA(*arguments, **settings)
    model.fit(span)
    return model, model(*span.inputs)[0].numpy()


def coefficients(layer):
    parts = (layer.ar, layer.ma, layer.seasonal_ar, layer.seasonal_ma)
    return np.concatenate([(-1) ** i * part.coefficients().numpy() for i, part in enumerate(parts)])


def kalman_forecasts(y, order, seasonal, values):
    """Return statsmodels' forecasts [T, H] from every origin, for a series without a mean."""
    model = SARIMAX(y, order=order, seasonal_order=seasonal, use_exact_diffuse=True)
    model.ssm.tolerance = 0  # or it freezes the gain once that has nearly settled
    result = model.filter([*values, 1.0])
    design, transition = model["design"], model["transition"]
    steps = [design @ np.linalg.matrix_power(transition, step) for step in range(HORIZON)]
    forecasts = (np.vstack(steps) @ result.predicted_state[:, 1:]).T
    np.testing.assert_allclose(forecasts[-1], result.forecast(HORIZON), atol=1e-9)
    return forecasts


SEASONAL = arma([0.5, 0, 0, 0.6, -0.3], [0, 0, 0, 0.4])
CASES = {
    "AR": (arma([0.5, 0.3]) + 100, (2, 0, 0), NOT_SEASONAL, True),
    "MA root near 0.99": (arma(ma=[-0.99], length=600), (0, 0, 1), NOT_SEASONAL, False),
    "ARMA": (arma([0.6, 0.2], [0.5, 0.3]) - 4, (2, 0, 2), NOT_SEASONAL, True),
    "differenced": (arma([0.5], [0.4]).cumsum() + 1e4, (1, 1, 1), NOT_SEASONAL, False),
    "twice differenced": (arma(ma=[0.5]).cumsum().cumsum(), (0, 2, 1), NOT_SEASONAL, False),
    "drift": ((arma([0.4], [0.3]) + 0.5).cumsum(), (1, 1, 1), NOT_SEASONAL, True),
    "seasonal": (SEASONAL + 10, (1, 0, 0), (1, 0, 1, 4), True),
    "airline": (SEASONAL.cumsum(), (0, 1, 1), (0, 1, 1, 12), False),
}


@pytest.mark.parametrize(
    ("case", "regressors"),
    [*((case, 0) for case in CASES), ("ARMA", 2), ("drift", 2), ("seasonal", 1)],
)
def test_it_equals_statsmodels_at_every_origin_and_step(case, regressors):
    y, order, seasonal, constant = CASES[case]
    length = len(y)
    x = np.random.default_rng(1).normal(3, 2, size=(length + HORIZON, regressors))
    y = y + x[:length].sum(1)
    model, forecasts = fitted(
        y, order, seasonal if seasonal[3] else None, constant, horizon=HORIZON, future=x
    )
    assert model.converged and (float(model.filter.mean) != 0) == constant
    if "0.99" in case:
        assert coefficients(model.filter)[0] < -0.98

    known = float(model.filter.mean) * np.arange(len(x)) ** order[1]
    known = known + (model.regressors(torch.from_numpy(x)) @ model.slopes).numpy()
    expected = kalman_forecasts(y - known[:length], order, seasonal, coefficients(model.filter))
    expected += np.lib.stride_tricks.sliding_window_view(known[1:], HORIZON)
    assert model.warmup <= 25
    assert np.abs(forecasts - expected)[model.warmup :].max() < 1e-6 * y.std()


@pytest.mark.parametrize("theta", [-0.99, 0.99, -0.9999])
def test_the_filter_is_exact_from_the_first_point_near_the_unit_circle(theta):
    y = arma([0.5], [theta], length=3000)
    result = ARIMAFilter([0.5], [theta])(torch.from_numpy(y)[None], HORIZON)[0]
    expected = kalman_forecasts(y, (1, 0, 1), NOT_SEASONAL, [0.5, theta])
    np.testing.assert_allclose(result, expected, atol=1e-6 * y.std())


@pytest.mark.parametrize("differences", [0, 1])
def test_the_estimates_are_statsmodels_maximum_likelihood(differences):
    x = np.random.default_rng(1).normal(size=301)
    errors = arma([0.6], [0.3]) + 2
    y = (errors.cumsum() if differences else errors) + 3 * x[:-1]
    y[[50, 51, 200]] = y[[50, 51, 200]] if differences else np.nan
    model, forecasts = fitted(y, (1, differences, 1), constant=True, future=x)
    reference = Reference(y, x[:-1], (1, differences, 1), trend="ct"[differences]).fit()
    np.testing.assert_allclose(coefficients(model.filter), reference.params[2:4], atol=5e-3)
    np.testing.assert_allclose(forecasts[-1], reference.forecast(exog=x[-1:]), atol=5e-3)
    penalty = 5 * np.log(np.isfinite(y).sum() - differences)
    assert model.score == pytest.approx(penalty - 2 * reference.llf, abs=0.02)


@pytest.mark.parametrize(
    ("y", "order"),
    [
        (arma(length=1500), [0, 0, 0]),
        (arma([0.5, -0.4], length=1500), [2, 0, 0]),
        (arma(ma=[0.6, 0.5], length=1500), [0, 0, 2]),
        (arma([0.7], [0.5], length=1500).cumsum(), [1, 1, 1]),
        (arma(length=1500).cumsum().cumsum(), [0, 2, 0]),
    ],
)
def test_the_true_order_is_chosen(y, order):
    assert fitted(y)[0].fitted_order == order


@pytest.fixture(scope="module")
def lynx_grid():
    y = np.log10(datasets.load("lynx")["y"].to_numpy())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        grid = [Reference(y, order=(p, 0, q)).fit() for p, q in product(range(4), repeat=2)]
    return y, grid


@pytest.mark.parametrize("criterion", ["bic", "aic"])
def test_the_screen_finds_the_best_of_a_statsmodels_grid(criterion, lynx_grid):
    y, grid = lynx_grid
    model, _ = fitted(y, (None, 0, None), criterion=criterion, max_order=3)
    assert model.score < min(getattr(result, criterion) for result in grid) + 0.1
    own = Reference(y, order=model.fitted_order, concentrate_scale=True)
    deviance = -2 * own.loglike(np.r_[float(model.filter.mean), coefficients(model.filter)])
    penalty = (own.k_params + 1) * (np.log(len(y)) if criterion == "bic" else 2)
    assert model.score == pytest.approx(deviance + penalty, abs=1e-4)


def test_a_drift_is_kept_only_if_significant():
    assert fitted(arma().cumsum())[0].filter.mean == 0
    assert float(fitted((arma() + 1).cumsum())[0].filter.mean) == pytest.approx(1, abs=0.15)


def test_the_summary_shows_ljung_box_and_convergence():
    y = arma([0.5, -0.4])
    model, _ = fitted(y, (2, 0, 0))
    residuals = Reference(y, order=(2, 0, 0)).fit().standardized_forecasts_error[0]
    expected = acorr_ljungbox(residuals, lags=[24], model_df=2)["lb_pvalue"].iloc[0]
    assert model.ljung_box == pytest.approx(expected, abs=0.01) and expected > 0.05
    assert repr(model).endswith(f"Ljung-Box p={model.ljung_box:.2g}; converged)")
    assert fitted(y, (1, 0, 0))[0].ljung_box < 1e-3


def test_a_failure_to_converge_is_visible(monkeypatch):
    fit = Reference.fit

    def never_converge(*arguments, **settings):
        result = fit(*arguments, **settings)
        result.mle_retvals["converged"] = False
        return result

    monkeypatch.setattr(Reference, "fit", never_converge)
    with pytest.warns(HybridTorchWarning, match=r"did not converge on ARIMA\(1, 0, 0\)"):
        model, _ = fitted(arma([0.5]), (1, 0, 0))
    assert "NOT converged" in repr(model)


def test_sunspots_ar9_scores_the_published_error():
    y = datasets.load("sunspots")["y"].to_numpy()
    model, _ = fitted(y[:-67], (9, 0, 0))
    forecasts = model(*Span.of(y).inputs)[0, -68:-1, 0].numpy()
    assert np.mean(np.diff(y)[-67:] ** 2) == pytest.approx(920.73, abs=0.01)
    assert np.mean((y[-67:] - forecasts) ** 2) == pytest.approx(306.97, rel=0.01)


@pytest.mark.parametrize("order", [None, (1, 1, 1)])
@pytest.mark.parametrize("dtype", [torch.float64, torch.float32])
def test_a_ramp_is_continued(order, dtype):
    model, forecasts = fitted(torch.arange(1, 101, dtype=dtype) / 10, order, horizon=3)
    assert model.fitted_order == [0, 1, 0]
    np.testing.assert_allclose(forecasts[-1], [10.1, 10.2, 10.3], rtol=1e-6)


def test_a_turbine_that_starts_at_the_last_point_is_no_trend():
    assert fitted(np.r_[np.zeros(99), 1.0], horizon=9)[1].max() <= 1


def test_long_forecasts_tend_to_the_mean():
    _, forecasts = fitted(arma([0.8], length=2000) + 100, (1, 0, 0), horizon=100)
    np.testing.assert_allclose(forecasts[:, -1], 100, atol=0.3)


def test_no_start_up_error_lies_past_the_warm_up():
    y = 1e4 + arma(ma=[0.5]).cumsum()
    model, forecasts = fitted(y, (1, 1, 1))
    assert np.abs(y[1:] - forecasts[:-1, 0])[model.warmup :].max() < 5


def test_a_past_covariate_helps_only_by_what_the_origin_knows():
    noise, driver = arma(seed=1), arma([0.8], seed=2)
    _, forecasts = fitted(noise, (0, 0, 0), horizon=2, past=noise)
    assert np.std(noise[2:] - forecasts[:-2, 1]) > 0.95 * noise.std()
    assert np.std(noise[1:] - forecasts[:-1, 0]) > 0.95 * noise.std()

    y = 2 * np.r_[0, driver[:-1]] + 0.01 * noise
    _, forecasts = fitted(y, (0, 0, 0), horizon=2, past=driver)
    np.testing.assert_allclose(forecasts[:, 0], 2 * driver, atol=0.01)
    assert np.std(forecasts[3:, 1] - 1.6 * driver[3:]) < 0.15 * y.std()


def test_constant_and_repeated_regressors_change_nothing():
    x = arma(length=301, seed=1)
    y = arma([0.5]) + x[:-1]
    padded = fitted(y, (1, 0, 0), future=np.c_[np.ones(301), x, 2 * x])[1]
    np.testing.assert_allclose(padded, fitted(y, (1, 0, 0), future=x)[1], atol=1e-6)


def test_series_of_a_batch_are_pooled_and_not_joined():
    y = np.stack([arma([0.6], seed=seed).cumsum() + 1e3 * seed for seed in range(4)])
    assert coefficients(fitted(y, (1, 1, 0))[0].filter)[0] == pytest.approx(0.6, abs=0.05)


def test_it_is_frozen_yet_differentiable():
    model, _ = fitted(arma([0.5], [0.4]), (1, 1, 1), horizon=2)
    assert not any(parameter.requires_grad for parameter in model.parameters())
    y, past, future = Span.of(arma(length=12), 2).inputs
    assert torch.autograd.gradcheck(lambda y: model(y, past, future), y.requires_grad_())


@pytest.mark.parametrize(
    "settings",
    [
        {"order": (1, 1)},
        {"order": (-1, 0, 0)},
        {"seasonal_order": (1, 0, 0, 1)},
        {"criterion": "x"},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        ARIMA(**settings)
