import numpy as np
import pytest
import torch
from statsmodels.tsa.statespace.structural import UnobservedComponents

from hybridtorch.core.span import Span
from hybridtorch.decomposition import Kalman
from hybridtorch.decomposition.filters import kalman
from hybridtorch.decomposition.filters.kalman_estimation import Estimate
from hybridtorch.models.baselines import LocalTrend


def reference(y, trend):
    kind = {"level": "llevel", "linear": "lltrend"}[trend]
    return UnobservedComponents(y[0].numpy(), kind, use_exact_diffuse=True)


def simulate(deviations, length=300):
    noise, level, slope = np.random.default_rng(1).normal(size=(length, 3)).T * np.c_[deviations]
    return torch.from_numpy(100 + noise + np.cumsum(level + np.cumsum(slope)))[None]


CASES = [
    ("level", [1, 0.5, 0]),
    ("level", [1, 0.02, 0]),
    ("level", [1, 0, 0]),
    ("level", [0, 1, 0.3]),
    ("linear", [1, 0.5, 0.1]),
    ("linear", [1, 0, 0.01]),
    ("linear", [1, 0.5, 0]),
    ("linear", [1, 0, 0]),
    ("linear", [0, 0, 1]),
]


@pytest.mark.parametrize(("trend", "deviations"), CASES)
def test_filter_smoother_and_forecast_equal_statsmodels(trend, deviations):
    y = simulate(deviations)
    model, span = LocalTrend(trend), Span.of(y, horizon=4)
    model.fit(span)
    theirs = reference(y, trend)
    result = theirs.smooth(model.filter.variances[: theirs.k_params])
    close = {"atol": 1e-6, "rtol": 0}
    np.testing.assert_allclose(model.filter(y)[0, :, 1], result.filtered_state[0], **close)
    np.testing.assert_allclose(
        model.filter.whole_series(y)[0, :, 1], result.level.smoothed, **close
    )
    forecasts = model(*span.inputs)[0]
    np.testing.assert_allclose(forecasts[:-1, 0], result.fittedvalues[1:], **close)
    np.testing.assert_allclose(forecasts[-1], result.forecast(4), **close)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("trend", "deviations"), CASES)
def test_likelihood_is_as_high_as_statsmodels_own_fit_despite_gaps(trend, deviations, fitted):
    y = simulate(deviations)
    y[0, 50:70] = y[0, 200::9] = torch.nan
    theirs = reference(y, trend)
    ours = fitted(Kalman(trend), y).variances[: theirs.k_params]
    assert theirs.loglike(ours) > theirs.fit(disp=False).llf - 0.01


def test_no_observation_noise_leaves_a_residual_of_exactly_zero(wind_power, fitted):
    y = wind_power[:, :2000]
    part = fitted(Kalman(), y)
    assert part.variances[0] == 0 and part.memory() == 1
    assert not part(y)[..., 0].any()


def test_a_ramp_is_continued():
    model, span = LocalTrend("linear"), Span.of(np.arange(1.0, 101), horizon=2)
    model.fit(span)
    assert model(*span.inputs)[0, -1].tolist() == pytest.approx([101, 102])


def test_series_share_a_gain_whatever_their_scales(walk, fitted):
    y = walk(1500, batch=3)
    y[1] *= 1e5
    y[2] = 7
    # Equal variances give the golden ratio.
    assert fitted(Kalman(), y).gains[0] == pytest.approx((5**0.5 - 1) / 2, abs=0.04)


def test_one_series_is_estimated_once(walk, fitted, monkeypatch):
    calls, result = [], Estimate((0.5, 0.0), (2.0, 1.0, 0.0))
    monkeypatch.setattr(kalman, "estimate", lambda *given: calls.append(given) or result)
    kalman._estimate.cache_clear()
    y = walk(50)
    for trend, series in [("level", y), ("level", y.clone()), ("linear", y), ("level", y + 1)]:
        fitted(Kalman(trend), series)
    kalman._estimate.cache_clear()
    assert len(calls) == 3
