"""Presets learn what is there to learn, and nothing from a series that holds nothing."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hybridtorch as ht
from hybridtorch.errors import ConfigError, HybridTorchWarning

pytestmark = pytest.mark.ci_only

WALK = np.random.default_rng(1).normal(size=700).cumsum()


def mse(series, model, test, **options):
    forecaster = ht.Forecaster(model, horizon=1, **options)
    frame = forecaster.backtest(series, test=test)
    return ((frame["y"] - frame[forecaster.alias]) ** 2).mean()


@pytest.mark.parametrize("name", ht.presets.names())
def test_no_preset_forecasts_a_random_walk(name):
    assert mse(WALK, name, 400) > 0.95 * np.mean(np.diff(WALK)[-400:] ** 2)


@pytest.mark.parametrize("front_end", ["kalman", "moving_average", "wavelet", "emd"])
def test_no_front_end_helps_on_a_random_walk(front_end):
    persistence = np.mean(np.diff(WALK)[-400:] ** 2)
    assert mse(WALK, "arima", 400, decomposition=front_end) > 0.95 * persistence


@pytest.mark.filterwarnings("ignore", category=HybridTorchWarning)
@pytest.mark.parametrize("name", ["emd", "vmd", "ssa"])
def test_a_whole_series_decomposition_seems_to_forecast_a_random_walk(name):
    leaking = mse(WALK, ht.models.Ridge(8), 400, decomposition=name, protocol="lookahead")
    assert leaking < 0.7 * np.mean(np.diff(WALK)[-400:] ** 2)


@pytest.mark.parametrize("name", ["vmd", "ssa"])
def test_its_causal_form_does_not(name):
    causal = mse(WALK, ht.models.Ridge(8), 400, decomposition=name)
    assert causal > 0.95 * np.mean(np.diff(WALK)[-400:] ** 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["arima_mlp_parallel", "ptr", "fspp"])
def test_the_parallel_hybrids_are_within_a_percent_of_arima_on_the_farm(name):
    farm = ht.datasets.load("la_haute_borne")
    frames = {model: ht.Forecaster(model, 9).backtest(farm) for model in (name, "arima")}
    ours, arima = (((f["y"] - f[model]) ** 2).mean() ** 0.5 for model, f in frames.items())
    assert ours < 1.01 * arima


@pytest.fixture(scope="module")
def mixed():
    """An AR(1) driven by the logistic map, which is white to a linear model, plus slight noise."""
    random, chaos = np.random.default_rng(0), [0.3]
    for _ in range(699):
        chaos.append(4 * chaos[-1] * (1 - chaos[-1]))
    series = lfilter([1], [1, -0.6], np.array(chaos) - 0.5) + 0.005 * random.normal(size=700)
    return series, mse(series, "arima", 200)


@pytest.mark.parametrize(
    "name",
    [
        "zhang",
        "arima_svm",
        "khashei_bijari",
        "buyuksahin_ertekin",
        "arima_mlp_parallel",
        "ptr",
        "fspp",
        "auto",
    ],
)
def test_hybrids_learn_the_nonlinear_part(name, mixed):
    series, linear = mixed
    assert linear == pytest.approx(1 / 8, rel=0.15)  # the variance of the logistic map
    assert mse(series, name, 200) < 0.5 * linear


@pytest.mark.parametrize("name", ["arima_fotr", "arima_ffotr"])
def test_transition_rules_learn_a_first_order_map(name, mixed):
    chaos = lfilter([1, -0.6], [1], mixed[0])
    assert mse(chaos, name, 200) < 0.5 * mse(chaos, "arima", 200)


def test_a_misspelt_preset_or_option_gets_the_nearest_match():
    with pytest.raises(ConfigError, match="zhang"):
        ht.presets.build("zang")
    with pytest.raises(ConfigError, match="hidden"):
        ht.presets.build("zhang", hiden=3)
