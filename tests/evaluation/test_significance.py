import math

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import diebold_mariano_test

from hybridtorch.evaluation.significance import diebold_mariano, holm, welch


def forecasts(count=125):
    rng = np.random.default_rng(0)
    actual = rng.normal(size=count)
    return actual, actual + rng.normal(size=count), actual + 1.2 * rng.normal(size=count)


def test_diebold_mariano_is_close_to_statsmodels_on_many_independent_errors():
    actual, first, second = forecasts(20_000)
    expected = diebold_mariano_test(actual, first, second, lags=0).statistic
    found = diebold_mariano((first - actual) ** 2, (second - actual) ** 2)
    assert found[0] == pytest.approx(expected, rel=0.1)


def test_diebold_mariano_is_the_t_test_of_a_constant_beside_the_faster_cosines():
    actual, first, second = forecasts()
    losses = (first - actual) ** 2, (second - actual) ** 2
    n, overlap, terms = len(actual), 12, 3
    waves = np.cos(np.pi * np.outer(np.arange(n) + 0.5, [0, *range(terms + 1, n)]) / n)
    fit = OLS(losses[0] - losses[1], waves).fit()
    expected = fit.tvalues[0], fit.pvalues[0]
    assert expected[0] < 0
    assert diebold_mariano(*losses, overlap) == pytest.approx(expected)
    assert diebold_mariano(losses[0] * 1e-12, losses[1] * 1e-12, overlap) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "overlap"), [(24, 1), (45, 9), (200, 9)])
def test_equally_good_models_are_told_apart_about_one_time_in_twenty(count, overlap):
    noise = np.random.default_rng(1).normal(size=(1000, 2, count + overlap - 1))
    errors = np.lib.stride_tricks.sliding_window_view(noise, overlap, axis=-1).sum(-1)
    rate = np.mean([diebold_mariano(*pair**2, overlap)[1] < 0.05 for pair in errors])
    assert 0.035 < rate < 0.08


def share_told_apart(errors):
    return np.mean([diebold_mariano(*pair**2, errors=pair)[1] < 0.05 for pair in errors])


def lasting(random, phi, shape):
    """Return AR(1) series of variance 1, past their start."""
    noise = random.normal(size=(*shape[:-1], shape[-1] + 500))
    return signal.lfilter([math.sqrt(1 - phi**2)], [1, -phi], noise)[..., 500:]


@pytest.mark.parametrize(
    ("count", "phi", "white"),
    [(100, 0.9, 0), (100, 0.97, 0), (400, 0.97, 0), (400, 0.98, 1.3), (2000, 0.98, 1.3)],
)
def test_errors_that_last_far_beyond_the_horizon_find_no_more_differences(count, phi, white):
    random = np.random.default_rng(2)
    parts = lasting(random, phi, (500, 3, count)) + white * random.normal(size=(500, 3, count))
    errors = parts[:, :1] + parts[:, 1:] / 2
    assert 0.025 < share_told_apart(errors) < 0.08


def test_a_real_gain_is_still_found_under_lasting_errors():
    parts = lasting(np.random.default_rng(3), 0.9, (100, 3, 2000))
    errors = (parts[:, :1] + parts[:, 1:] / 2) * [[0.8], [1]]
    assert share_told_apart(errors) > 0.9


def test_degenerate_losses():
    ones = np.ones(30)
    assert diebold_mariano(ones, ones) == diebold_mariano(0 * ones, 0 * ones) == (0, 1)
    assert diebold_mariano(ones, 2 * ones) == (-math.inf, 0)
    assert np.isnan(diebold_mariano(ones, 2 * ones, overlap=7)).all()


def test_holm_steps_down_and_skips_untested_models():
    adjusted = holm([0.04, math.nan, 0.01, 0.03])
    np.testing.assert_allclose(adjusted, [0.06, math.nan, 0.03, 0.06])
    assert len(holm([])) == 0


def test_welch_equals_scipy():
    first, second = [1.0, 1.2, 0.9, 1.1], [1.3, 1.9, 1.4]
    expected = stats.ttest_ind(first, second, equal_var=False).pvalue
    assert welch(first, second) == pytest.approx(expected)
    assert welch(first, [1.3]) == pytest.approx(stats.ttest_1samp(first, 1.3).pvalue)
    assert math.isnan(welch([1.0, 1.0], [2.0]))
