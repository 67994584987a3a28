"""Inputs on which forecasting tools are known to go wrong."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal

import hybridtorch as ht
from hybridtorch.errors import DataError, HybridTorchWarning
from tests.support.frames import Mean, quick_hybrid, wind

pytestmark = pytest.mark.filterwarnings("error::hybridtorch.errors.HybridTorchWarning")


def forecast(data, model=None, horizon=3, **options):
    model = model or quick_hybrid()
    forecaster = ht.Forecaster(model, horizon, alias="f", bands=False, **options)
    return forecaster.fit(data).predict()


@pytest.mark.parametrize("value", [7.0, 0.0])
@pytest.mark.parametrize("preset", ht.presets.names())
def test_every_preset_carries_a_constant_on(preset, value):
    forecaster = ht.Forecaster(preset, 2, bands=False).fit(np.full(100, value))
    assert_allclose(forecaster.predict()[preset], value, atol=1e-9)
    assert_allclose(forecaster.members(np.full(100, value), origins=100)[preset], value, atol=1e-9)


def test_the_band_of_a_constant_has_no_width():
    bands = ht.Forecaster("zhang", 2).fit(np.full(150, 7.0)).predict(level=80)
    assert_allclose(bands.iloc[:, 2:], 7.0, atol=1e-9)


@pytest.mark.parametrize("preset", ["arima", "zhang", "auto"])
def test_a_ramp_goes_on(preset):
    assert_allclose(forecast(np.arange(1, 101), preset, 2)["f"], [101, 102], atol=0.1)


@pytest.mark.parametrize("length", [0, 1, 2, 5])
@pytest.mark.parametrize("method", ["fit", "backtest"])
def test_a_short_series_is_named_with_its_length_and_the_minimum(length, method):
    name = "farm" if length else "y"
    with pytest.raises(DataError, match=rf"'{name}' has {length} observed point.* at least \d+"):
        getattr(ht.Forecaster("zhang"), method)(wind()[:length].assign(name="stray"))


def test_the_minimum_that_the_error_names_is_enough():
    forecaster = ht.Forecaster("seasonal_naive", 5, cycles=[24], bands=False)
    with pytest.raises(DataError, match=r"has 20 observed points.* at least 29 "):
        forecaster.fit(wind(20))
    assert len(forecaster.fit(wind(29)).predict()) == 5


@pytest.mark.parametrize("gap", [slice(0, 9), slice(100, 140), slice(295, None)])
def test_gaps_give_finite_forecasts_after_the_last_value(gap):
    data = wind()
    data.loc[gap, "y"] = np.nan
    at_end = gap.stop is None
    with (
        pytest.warns(HybridTorchWarning, match="ends in 5 blank rows") if at_end else nullcontext()
    ):
        result = ht.Forecaster(quick_hybrid(), 3).fit(data).predict(level=80)
    assert np.isfinite(result.iloc[:, 2:].to_numpy()).all()
    assert result["ds"][0] == data["ds"][data["y"].last_valid_index()] + pd.Timedelta("1h")


def test_gaps_are_not_preparation_record():
    y = np.r_[np.zeros(20), 100, np.full(50, np.nan), np.zeros(29)]
    assert_allclose(forecast(y, Mean())["f"], 2.0)
    assert_allclose(forecast(np.ma.fix_invalid(y), Mean())["f"], 2.0)


def test_an_infinite_value_is_located():
    data = wind()
    data.loc[30, "y"] = np.inf
    with pytest.raises(DataError, match=r"'farm' has inf in 'y' at 2020-01-02 06:00"):
        forecast(data)


def test_text_in_the_target_is_located():
    data = wind().astype({"y": object})
    data.loc[30, "y"] = "off"
    with pytest.raises(DataError, match=r"'off' at 2020-01-02 06:00"):
        forecast(data)


def test_the_order_of_rows_and_equal_repeats_change_nothing():
    data = wind()
    expected = forecast(data)
    for rows in (data[::-1], data.sample(frac=1, random_state=0), pd.concat([data, data[5:9]])):
        assert_frame_equal(forecast(rows), expected, check_exact=True)


def test_a_missing_row_is_a_gap():
    data = wind()
    blanked = data.assign(y=data["y"].mask(data.index == 298))
    assert_frame_equal(forecast(data.drop(298)), forecast(blanked))


def test_conflicting_repeats_are_named_with_the_remedy():
    data = wind()
    with pytest.raises(DataError, match=r"(?s)2020-01-01 05:00.*duplicates"):
        forecast(pd.concat([data, data[5:6].assign(y=1.0)]))


@pytest.mark.parametrize("start", ["2021-03-24", "2021-10-27"])
def test_steps_stay_an_hour_across_a_clock_change(start):
    data = wind(130, start=start, zone="Europe/Paris")
    result = forecast(data[:90], "persistence", 40)
    assert list(result["ds"]) == list(data["ds"][90:])
    assert str(result["ds"].dt.tz) == "Europe/Paris"


@pytest.mark.parametrize("freq", ["MS", "ME", "QS", "B", "YS", "YE", "W", "D", "10min", "100ms"])
def test_future_dates_continue_the_calendar(freq):
    data = wind(67, start="1950-01-02", freq=freq)
    assert list(forecast(data[:60], "persistence", 7)["ds"]) == list(data["ds"][60:])


@pytest.mark.parametrize("freq", ["MS", "ME", "B", "D", "h", "100ms"])
def test_a_cycle_keeps_its_phase_on_any_calendar(freq):
    data = wind(203, start="1990-01-02", freq=freq, zone="Europe/Paris")
    data["y"] = np.sin(np.arange(203) * 2 * np.pi / 7) + 0.01 * data["nwp"]
    model = ht.models.ARIMA((0, 0, 0))
    forecaster = ht.Forecaster(model, 3, cycles=[7], bands=False).fit(data[:150])
    assert_allclose(forecaster.predict(data[33:200])["ARIMA"], data["y"][200:], atol=0.05)


def test_stray_columns_change_nothing():
    data = wind()
    strays = data.assign(note="text", leak=data["y"].shift(-1), cutoff=np.nan)
    assert_frame_equal(forecast(strays), forecast(data[["unique_id", "ds", "y"]]))


def test_long_forecasts_tend_to_the_mean():
    y = 100 + signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=1000))
    assert forecast(y, "arima", 100)["f"].iloc[-1] == pytest.approx(100, abs=0.3)


@pytest.mark.parametrize("preset", ["arima", "zhang", pytest.param("auto", marks=pytest.mark.slow)])
def test_forecasts_and_bands_scale_with_the_data(preset):
    data = wind(200)
    options = {"order": (1, 0, 0), "lags": 2} if preset == "zhang" else {}

    def columns(factor):
        forecaster = ht.Forecaster(ht.presets.build(preset, **options), 2)
        return forecaster.fit(data.assign(y=factor * data["y"])).predict(level=80).iloc[:, 2:]

    expected = columns(1)
    for factor in (1e6, 1e-6):
        assert_allclose(columns(factor) / factor, expected, atol=0.01 * data["y"].std())


def test_start_up_errors_far_from_zero_reach_neither_network_nor_bands():
    walk = np.random.default_rng(0).normal(size=300).cumsum()
    forecaster = ht.Forecaster(ht.presets.zhang((0, 1, 1), lags=2), 2)
    near, far = (forecaster.fit(walk + level).predict(level=80).iloc[:, 2:] for level in (0, 1e4))
    assert_allclose(far - 1e4, near, atol=0.01)


def test_arrays_and_series_are_taken_like_frames():
    data = wind()
    expected = forecast(data)["f"]
    y = data["y"].to_numpy()
    indexed, both = data.set_index("ds"), data.set_index(["unique_id", "ds"])["y"]
    for form in (y, list(y), torch.tensor(y), indexed["y"], indexed, both, data.convert_dtypes()):
        assert_allclose(forecast(form)["f"], expected)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("farm.csv", "ht.read"),
        (np.zeros((50, 2)), "1-D array"),
        ([[1, 2], [3]], "must hold numbers"),
        (wind().rename(columns={"y": "power"}), "no column 'y'"),
        (wind().rename(columns={"ds": "time"}), "named 'ds'"),
    ],
)
def test_other_forms_are_refused(data, message):
    with pytest.raises(DataError, match=message):
        forecast(data)


def test_the_callers_frame_is_left_alone():
    data = wind()[::-1]
    before = data.copy(deep=True)
    forecast(data, past=["gust"])
    assert_frame_equal(data, before)


def test_a_capacity_in_other_units_is_warned_of():
    with pytest.warns(HybridTorchWarning, match="outside the bounds 0 to 0.05"):
        forecast(wind(), capacity=0.05)


def test_an_outage_in_the_validation_span_is_warned_of_until_it_is_blanked():
    data = wind(500)
    stop = data.index.isin(range(420, 490))
    with pytest.warns(HybridTorchWarning, match="flat for 70% of its validation span"):
        ht.Forecaster("nielsen").fit(data.assign(y=data["y"].mask(stop, 0)))
    ht.Forecaster("nielsen").fit(data.assign(y=data["y"].mask(stop)))


def test_forecasting_a_series_of_another_name_is_warned_of():
    forecaster = ht.Forecaster("nielsen").fit(wind().assign(unique_id="power"))
    with pytest.warns(HybridTorchWarning, match="fitted on 'power', and is forecasting 'speed'"):
        forecaster.predict(wind().assign(unique_id="speed"))
    forecaster.predict(wind().drop(columns="unique_id"))
