"""`auto`, its parts, and the containers that summarise the past and explain by covariates."""

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.signal import lfilter
from torch.testing import assert_close

import hybridtorch as ht
from hybridtorch.core.filters import settling_mean
from hybridtorch.core.span import Span
from hybridtorch.layers import Lags, NetworkEnsemble, Profiles
from hybridtorch.models import Direct, Explained, Logarithm, Network, Ridge, Summarised
from hybridtorch.testing import check_model

NOISE = np.random.default_rng(0).normal(size=(3, 2400))
HOURS = pd.date_range("2021-01-04", periods=2400, freq="h")


def backtest(data, model="auto", horizon=3, test=0.2, **options):
    frame = ht.Forecaster(model, horizon, alias="m", **options).backtest(data, test=test)
    return ((frame["y"] - frame["m"]) ** 2).mean()


def printed(data, **options):
    return repr(ht.Forecaster(horizon=1, bands=False, **options).fit(data))


def test_the_settling_mean_equals_pandas():
    result = settling_mean(
        torch.tensor(NOISE[:1, :200, None]), torch.tensor([0.5, 0.9]).double(), 256
    )
    for column, decay in enumerate([0.5, 0.9]):
        expected = pd.Series(NOISE[0, :200]).ewm(alpha=1 - decay).mean().to_numpy(copy=True)
        assert_close(result[0, :, column].numpy(), expected)


@pytest.mark.parametrize(("terms", "stride", "skip"), [(8, 1, 150), (3, 24, 10), (1, 5, 199)])
def test_a_settling_mean_can_skip_rows(terms, stride, skip):
    x, decay = torch.tensor(NOISE[:2, :200, None]), torch.tensor([0.5, 0.9]).double()
    whole = settling_mean(x, decay, terms, stride)
    assert_close(settling_mean(x, decay, terms, stride, skip), whole[:, skip:])


def test_an_exported_auto_agrees_at_every_length_of_history(tmp_path):
    y = 1e6 + lfilter([1, 0.6], [1, -0.9], NOISE[0, :600]) + 3 * np.tile(NOISE[1, :24], 25)
    series = pd.Series(y, HOURS[:600])
    forecaster = ht.Forecaster(horizon=3, bands=False).fit(series)
    forecaster.export(tmp_path / "auto.pt")
    module = torch.jit.load(tmp_path / "auto.pt")
    frozen = torch.jit.freeze(torch.jit.load(tmp_path / "auto.pt"), ["bands", "metadata"])
    fewest, last_time = forecaster.model.warmup + 1, torch.tensor([int(HOURS[599].timestamp())])
    for length in (fewest, fewest + 30, 600):
        expected = forecaster.predict(series[-length:])["auto"].to_numpy()
        for form in (module, frozen):
            with torch.jit.optimized_execution(False):
                result = form(torch.tensor(y[-length:])[None], last_time)
            np.testing.assert_allclose(result[0], expected, rtol=0, atol=1e-6)


def test_a_profile_follows_a_jagged_cycle_that_no_few_harmonics_fit():
    y = np.tile(5 * NOISE[1, :31], 40) + 0.3 * NOISE[0, :1240]
    model = Summarised(Ridge(1, relative=True))
    assert backtest(y, model) < 1.5 * 0.3**2 < 0.1 * backtest(y, Ridge(4))


def test_one_curve_serves_every_step():
    speed = np.hypot(NOISE[0], NOISE[1])
    frame = pd.DataFrame(
        {"y": np.tanh(speed**3 / 4) + 0.05 * NOISE[2], "u": NOISE[0], "v": NOISE[1]}
    )
    frame["ds"] = HOURS
    curve = Network(16, 2, "adam", activation="relu", learning_rate=0.03)
    options = {"horizon": 40, "future": ["u", "v"]}
    assert backtest(frame, Explained(curve, Ridge(1), lags=1), **options) < 0.15 * frame["y"].var()
    assert backtest(frame, Ridge(1), **options) > 0.9 * frame["y"].var()


def test_auto_reports_the_cycles_it_finds_and_uses_them():
    cycle = 3 * np.sin(2 * np.pi * HOURS.hour / 24) - 4 * (HOURS.day_of_week > 4)
    series = pd.Series(cycle.to_numpy() + NOISE[0], HOURS)
    text = printed(series)
    assert "daily" in text and "weekly" in text and "period 24 and 168" in text
    assert backtest(series, horizon=9) < 1.3


def test_auto_loses_little_where_arima_is_the_true_model():
    series = pd.Series(lfilter([1, 0.4], [1, -0.9], NOISE[0]), HOURS)
    assert backtest(series) < 1.04 * backtest(series, ht.models.ARIMA((1, 0, 1)))


def test_auto_takes_a_transform_only_where_it_helps():
    cycle = lfilter([1], [1, -1.6, 0.9], 0.2 * NOISE[0, :140])
    assert "changes grow with the level" in printed(np.exp(cycle))
    assert "no transform" in printed(10 + cycle)


@pytest.mark.parametrize("jump", [25, -25])
def test_auto_follows_a_level_that_it_has_never_seen(jump, tmp_path):
    y = 50 + lfilter([1], [1, -0.6], NOISE[0, :1000]) + jump * (np.arange(1000) >= 800)
    forecaster = ht.Forecaster(horizon=9, bands=False).fit(y[:800])
    expected = forecaster.predict(y)["auto"]
    assert expected.mean() == pytest.approx(50 + jump, abs=2)
    forecaster.export(tmp_path / "auto.pt")
    with torch.jit.optimized_execution(False):
        result = torch.jit.load(tmp_path / "auto.pt")(torch.tensor(y)[None])
    np.testing.assert_allclose(result[0], expected, atol=1e-6)


def test_auto_exports_while_the_turbine_is_stopped(tmp_path):
    forecaster = ht.Forecaster(horizon=3, bands=False).fit(
        np.r_[abs(NOISE[1, :100]), np.zeros(260)]
    )
    forecaster.export(tmp_path / "auto.pt")
    result = torch.jit.load(tmp_path / "auto.pt")(torch.zeros(1, 400, dtype=torch.float64))
    np.testing.assert_allclose(result[0], forecaster.predict(np.zeros(400))["auto"], atol=1e-9)
    np.testing.assert_allclose(result[0], 0, atol=1e-6)


@pytest.mark.parametrize("length", [20, 100, 300])
def test_auto_exports_without_a_cycle(length, tmp_path):
    y = NOISE[1, :length].cumsum()
    forecaster = ht.Forecaster(horizon=3, bands=False).fit(y)
    assert "period" not in repr(forecaster)
    forecaster.export(tmp_path / "auto.pt")
    with torch.jit.optimized_execution(False):
        result = torch.jit.load(tmp_path / "auto.pt")(torch.tensor(y)[None])
    np.testing.assert_allclose(result[0], forecaster.predict()["auto"], atol=1e-6)


@pytest.mark.parametrize("length", [20, 2000])
def test_auto_is_one_hybrid_of_public_parts_at_every_length(length):
    model = ht.Forecaster(horizon=1, bands=False).fit(NOISE[0, :length]).model
    assert list(model.named_members()) == ["arimax", "ridge", "network"]
    held = {type(part) for part in model.modules() if isinstance(part, ht.Model)}
    assert ht.models.ARIMA in held
    assert held <= {getattr(ht.models, name) for name in ht.models.__all__}


@pytest.mark.parametrize("horizon", [1, 5, 24])
def test_auto_fits_every_length_that_arima_fits(horizon):
    for length in [horizon + 10, 41, 45, 3 * horizon + 30, 4 * horizon + 38, 4 * horizon + 45]:
        series = pd.Series(5 + np.sin(np.arange(length) * np.pi / 12) + 0.01 * NOISE[0, :length])
        series.index = HOURS[:length]
        forecast = ht.Forecaster(horizon=horizon).fit(series).predict()["auto"]
        assert forecast.between(2, 8).all(), length


@pytest.mark.parametrize("loss", ["mae", "huber"])
def test_robust_losses_shrug_off_spikes(loss):
    y = NOISE[0, :600] + 40 * (NOISE[1, :600] > 1.5)
    options = {"horizon": 1, "alias": "m"}
    robust, squared = (ht.Forecaster(loss=x, **options).backtest(y)["m"] for x in (loss, "mse"))
    assert abs(robust.mean()) < 0.7 * squared.mean()


def test_auto_is_no_worse_than_the_published_arima_rows():
    lynx = ht.datasets.load("lynx").assign(y=lambda frame: np.log10(frame["y"]))
    assert backtest(ht.datasets.load("sunspots"), horizon=1, test=67) <= 306.97
    assert backtest(lynx, horizon=1, test=14) <= 0.0231


def test_auto_beats_lightgbm_on_the_shipped_wind_farm():
    assert backtest(ht.datasets.load("la_haute_borne"), horizon=9) ** 0.5 < 1121.5


def against_persistence(data, horizon=7):
    return backtest(data, horizon=horizon) / backtest(data, "persistence", horizon)


@pytest.mark.parametrize(("gain", "most"), [(2.5, 1), (0.3, 1.1)])
def test_auto_keeps_near_persistence_after_a_change_of_scale(gain, most):
    farm = ht.datasets.load("la_haute_borne").head(3000)
    farm["y"] = farm["y"].where(farm.index < 2450, gain * farm["y"])
    assert against_persistence(farm) < most


@pytest.mark.parametrize("step", [6000, -6000])
def test_auto_keeps_up_with_persistence_after_a_change_of_level(step):
    farm = ht.datasets.load("la_haute_borne").head(3000)
    farm["y"] += step * (farm.index >= 2450)
    assert against_persistence(farm) < 1.02


def test_series_fitted_together_keep_their_zero_when_saved_and_exported(tmp_path):
    y = np.exp(lfilter([0.3], [1, -0.9], NOISE[:, :200])) * [[1], [10], [100]]
    frames = [pd.DataFrame({"unique_id": n, "ds": range(200), "y": y[n]}) for n in range(3)]
    forecaster = ht.Forecaster(horizon=2, pooling="global", bands=False).fit(pd.concat(frames[:2]))
    assert "changes grow with the level" in repr(forecaster)
    forecaster.save(tmp_path / "auto.safetensors")
    forecaster.export(tmp_path / "auto.pt")
    with torch.jit.optimized_execution(False):
        result = torch.jit.load(tmp_path / "auto.pt")(torch.tensor(y[2:]))
    expected = ht.load(tmp_path / "auto.safetensors").predict(frames[2])["auto"]
    np.testing.assert_allclose(result[0], expected, rtol=1e-6)


def test_auto_carries_a_growing_seasonal_series_on():
    month = np.arange(150)
    y = np.exp(0.02 * month + 0.3 * np.tile(NOISE[1, :12], 13)[:150] + 0.02 * NOISE[0, :150])
    series = pd.Series(y, pd.date_range("2000-01-01", periods=150, freq="MS"))
    frame = ht.Forecaster(horizon=12).backtest(series, test=24)
    assert np.log(frame["auto"] / frame["y"]).abs().mean() < 0.03


def solar(days):
    sun = np.sin(2 * np.pi * (HOURS.hour[: 24 * days].to_numpy() - 6) / 24).round(9).clip(0)
    clouds = 1 / (1 + np.exp(-1 - lfilter([0.4], [1, -0.9], NOISE[0, : 24 * days])))
    return pd.Series(800 * sun * clouds, HOURS[: 24 * days])


def test_solar_power_is_forecast_as_zero_at_night_and_never_below():
    series = solar(40)
    frame = ht.Forecaster(horizon=30).backtest(series)
    assert (frame["auto"][frame["y"] == 0] == 0).all() and frame["auto"].min() == 0
    assert ((frame["auto"] - frame["y"]) ** 2).mean() < backtest(series, "seasonal_naive", 30)


def test_an_outage_is_not_taken_for_a_night():
    series = solar(40)
    forecaster = ht.Forecaster(horizon=3, bands=False, screen=False).fit(series[: 24 * 30])
    series[24 * 30 : 24 * 39] = 0
    assert forecaster.predict(series[: 24 * 39 + 10])["auto"].min() > 50


def test_a_price_that_was_always_positive_may_turn_negative():
    price = 40 * np.exp(lfilter([0.15], [1, -0.95], NOISE[0, :900]))
    price[760:] -= 80
    assert "changes grow with the level" in printed(price[:720])
    assert against_persistence(price, 3) < 1.1


@pytest.mark.slow
def test_auto_forecasts_a_month_of_hours():
    cycle = 3 * np.sin(2 * np.pi * np.arange(4000) / 24)
    series = pd.Series(cycle + NOISE.ravel()[:4000], pd.date_range("2021", periods=4000, freq="h"))
    forecast = ht.Forecaster(horizon=744, bands=False).fit(series[:-744]).predict()["auto"]
    assert np.abs(forecast - cycle[-744:]).mean() < 0.35


@pytest.mark.parametrize("gain", [1e-3, 1e6])
def test_a_relative_forecast_follows_the_units_of_its_input(gain):
    span = Span.of(solar(20).to_numpy() + NOISE[2, :480], 5, cycles=(24.0,))
    model = Direct([Lags(), Profiles()], NetworkEnsemble(8, 2))
    model.fit(span)
    model.scale.least = 0.0
    moved = model(gain * (span.y + 50), span.past, span.future)[:, 30:]
    assert_close(moved / gain - 50, model(*span.inputs)[:, 30:], rtol=0, atol=1e-4)


def test_the_profiles_equal_those_of_pandas():
    y = pd.Series(NOISE[0, :400])
    span, feature = Span.of(y.to_numpy(), cycles=(7.0,)), Profiles()
    feature.fit(span)
    rows = torch.arange(10, 390)
    unit = span.y.new_ones(1, len(rows), 1)
    columns = feature(span.whole, rows, torch.full_like(rows, 3)[:, None], unit)[1][0, :, 0]
    for column, count in enumerate(feature.repeats[0]):
        profile = y.groupby(y.index % 7).transform(lambda x, n=count: x.rolling(n, 1).mean())
        expected = (profile.shift(4) - profile.shift(7))[10:390]
        found = columns[:, column] + columns[:, 0] * (column > 0)
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_the_ridge_finds_the_forecast_of_a_known_process():
    noise = np.random.default_rng(1).normal(size=20_000)
    y = 5 + lfilter([1], [1, -0.8], noise)
    span, model = Span.of(y, 6), Direct([Lags()])
    model.fit(span)
    expected = 5 + np.outer(y - 5, 0.8 ** np.arange(1, 7))
    assert (model(*span.inputs)[0].detach().numpy() - expected)[1100:].std() < 0.13 * y.std()


@pytest.mark.slow
@pytest.mark.parametrize("network", [None, NetworkEnsemble(8, 2)])
def test_the_parts_keep_the_contract(network):
    check_model(Logarithm(Direct([Lags(), Profiles()], network)), length=400)


def test_auto_beats_persistence_when_a_weekly_price_jumps():
    week = np.tile([5, 6, 5, 5, 4, -8, -17], 100)
    y = 150 + week + lfilter([8], [1, -0.6], NOISE[0, :700]) + 90 * (np.arange(700) > 590)
    assert against_persistence(pd.Series(y, pd.date_range("2020-01-06", periods=700))) < 1
