import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal

import hybridtorch as ht
from hybridtorch.errors import HybridTorchWarning
from hybridtorch.models import ARIMA, Ridge
from tests.support.frames import fleet, quick_hybrid, wind

pytestmark = pytest.mark.filterwarnings("error::hybridtorch.errors.HybridTorchWarning")


def changed(frame, rows, value, column="y"):
    frame = frame.copy()
    frame.loc[rows, column] = value
    return frame


def rmse(forecaster, data):
    return ht.score(forecaster.backtest(data, 100), data)["rmse"].item()


@pytest.mark.parametrize("row", [50, pytest.param(190, marks=pytest.mark.slow), 260])
@pytest.mark.parametrize("value", [655.35, 0.0])
@pytest.mark.parametrize("options", [{}, {"pooling": "global"}, {"transform": "log"}])
def test_a_spike_is_a_gap_to_forecasts_bands_and_scores(row, value, options):
    forecaster = ht.Forecaster(Ridge(3), 2, **options)
    spiked, blank = changed(wind(), row, value), changed(wind(), row, np.nan)
    before = spiked.copy()
    with pytest.warns(HybridTorchWarning, match=f"{value:g} at {spiked.ds[row]:%Y-%m-%d %H:%M}"):
        backtest = forecaster.backtest(spiked, 60, level=80)
    expected = forecaster.backtest(blank, 60, level=80)
    assert_frame_equal(backtest, expected)
    scores = ht.score(backtest, spiked)
    assert_frame_equal(scores.drop(columns="screened", errors="ignore"), ht.score(expected, blank))
    assert scores.get("screened", pd.Series(0)).item() == (2 if row > 240 else 0)
    assert_frame_equal(spiked, before)


def test_screening_changes_nothing_on_clean_data_and_can_be_switched_off():
    on, off = (ht.Forecaster(Ridge(3), 2, past=["gust"], screen=on) for on in (True, False))
    assert_frame_equal(on.backtest(wind(), level=80), off.backtest(wind(), level=80))
    assert off.backtest(changed(wind(), 280, 655.35))["y"].max() == 655.35


def test_the_first_values_of_a_lasting_jump_are_scored_and_not_reported():
    data = wind()
    data.loc[270:, "y"] += 40
    backtest = ht.Forecaster("persistence").backtest(data, 50)
    assert backtest["y"].notna().all()
    assert_allclose(backtest["persistence"][-27:], data["y"][272:-1])
    assert ht.score(backtest, data)["skill"].item() == 0


def test_every_screened_value_is_listed_and_survives_saving(tmp_path):
    data = changed(changed(wind(), [40, 299], 655.35), 298, -999, "gust")
    with pytest.warns(HybridTorchWarning, match="implausible"):
        forecaster = ht.Forecaster(Ridge(3), 2, past=["gust"]).fit(data)
        forecaster.save(tmp_path / "model.safetensors")
        loaded = ht.load(tmp_path / "model.safetensors")
        assert_frame_equal(loaded.predict(), forecaster.predict(data))
        assert loaded.predict().iloc[:, 2].between(25, 35).all()
    found = loaded.screened(data)
    assert found["ds"].tolist() == data["ds"][[40, 298, 299]].tolist()
    assert found["column"].tolist() == ["y", "gust", "y"]
    assert found["value"].tolist() == [655.35, -999, 655.35]


@pytest.mark.parametrize("suffix", [".pt", pytest.param(".pt2", marks=pytest.mark.slow)])
def test_an_exported_file_screens_too(suffix, tmp_path):
    forecaster = ht.Forecaster(Ridge(3), 2, past=["gust"], bands=False).fit(wind())
    forecaster.export(path := tmp_path / f"model{suffix}")
    module = torch.jit.load(path) if suffix == ".pt" else torch.export.load(path).module()
    data = changed(changed(wind(), [0, 299], 655.35), slice(250, None), 50, "gust")
    with pytest.warns(HybridTorchWarning):
        expected = forecaster.predict(data).iloc[:, 2]
    y, past = (torch.tensor(data[names].to_numpy())[None] for names in ("y", ["gust"]))
    assert_allclose(module(y, None, past)[0], expected)
    assert expected.between(25, 35).all()


def test_a_shared_model_screens_a_series_that_it_has_not_seen(tmp_path):
    forecaster = ht.Forecaster(Ridge(3), 2, pooling="global", bands=False).fit(fleet())
    data = changed(wind(name="new"), 298, 3000)
    expected = forecaster.predict(changed(data, 298, np.nan)).iloc[:, 2]
    with pytest.warns(HybridTorchWarning, match="3000 at"):
        assert_allclose(forecaster.predict(data).iloc[:, 2], expected)
    forecaster.export(tmp_path / "model.pt")
    module = torch.jit.load(tmp_path / "model.pt")
    assert_allclose(module(torch.tensor(data["y"].to_numpy())[None])[0], expected)


def test_the_audit_passes_with_spikes():
    data = changed(wind(), [100, 250, 251], 655.35)
    assert ht.audit(ht.Forecaster(quick_hybrid(), 2, future=["nwp"]), data).causal


@pytest.mark.parametrize("kind", ["past", "future"])
@pytest.mark.parametrize("since", [390, 400])
def test_a_nearly_constant_covariate_that_moves_costs_little(kind, since):
    data = wind(500).assign(pressure=1013 + np.random.default_rng(0).integers(0, 2, 500) / 100)
    data.loc[since:, "pressure"] = 1020
    with pytest.warns(HybridTorchWarning, match="'pressure' leaves its training range"):
        error = rmse(ht.Forecaster(Ridge(3), 3, **{kind: ["pressure"]}), data)
    assert error < 1.02 * rmse(ht.Forecaster(Ridge(3), 3), data)


@pytest.mark.parametrize("spoil", [lambda x: x + 50, lambda x: x + 7, lambda x: 100 * x])
def test_a_useful_covariate_that_leaves_its_range_costs_little(spoil):
    data = wind(500)
    data.loc[400:, "nwp"] = spoil(data["nwp"])
    with pytest.warns(HybridTorchWarning) as caught:
        error = rmse(ht.Forecaster(Ridge(3), 3, future=["nwp"]), data)
    assert any("'nwp' leaves its training range" in str(each.message) for each in caught)
    assert error < 1.1 * rmse(ht.Forecaster(Ridge(3), 3), data)


def test_a_model_that_leans_on_a_lost_covariate_falls_back_on_the_series_past():
    random = np.random.default_rng(0)
    driver = signal.lfilter([1], [1, -0.95], random.normal(size=1000))
    data = wind(1000).assign(y=driver + random.normal(size=1000) / 4, nwp=driver)
    data.loc[880:, "nwp"] += 100
    with pytest.warns(HybridTorchWarning, match="'nwp' leaves"):
        backtest = ht.Forecaster(Ridge(3), 3, future=["nwp"]).backtest(data, 120)[60:]
    reference = ht.Forecaster(Ridge(3), 3).backtest(data, 120)[60:]
    assert ht.score(backtest, data)["rmse"].item() < 1.25 * ht.score(reference, data)["rmse"].item()


def test_a_spike_of_the_training_data_is_not_reported_again_by_predict():
    with pytest.warns(HybridTorchWarning, match="655.35"):
        forecaster = ht.Forecaster(Ridge(3)).fit(changed(wind(), 200, 655.35))
    forecaster.predict()
    with pytest.warns(HybridTorchWarning, match="1 implausible value.*777"):
        forecaster.predict(changed(changed(wind(), 200, 655.35), 210, 777))


def test_an_update_reports_its_spikes():
    forecaster = ht.Forecaster(Ridge(3), bands=False).fit(wind()[:200])
    with pytest.warns(HybridTorchWarning, match="655.35 at 2020-01-09 18:00"):
        forecaster.update(changed(wind(), 210, 655.35)[200:])


def test_a_stuck_sensor_is_named():
    forecaster = ht.Forecaster(Ridge(3), past=["gust"]).fit(wind())
    with pytest.warns(HybridTorchWarning, match="'y' looks stuck: its last 150 values are all 31"):
        forecaster.predict(changed(wind(), slice(150, None), 31.0))
    with pytest.warns(HybridTorchWarning, match="'gust' looks stuck"):
        forecaster.predict(changed(wind(), slice(250, None), 0.7, "gust"))


@pytest.mark.parametrize("level", [0.0, -3.5, 2000.0])
def test_a_stopped_turbine_and_rated_power_are_not_stuck(level):
    data = wind().assign(y=lambda rows: (600 * (rows.y - 28.5)).clip(0, 2000))
    ht.Forecaster("persistence").fit(data).predict(changed(data, slice(200, None), level))


def test_blanks_at_the_end_are_warned_of_and_can_be_forecast_from():
    forecaster = ht.Forecaster(Ridge(3), 3).fit(wind())
    data = changed(wind(), slice(290, None), np.nan)
    with pytest.warns(HybridTorchWarning, match="ends in 10 blank rows.*from_end=True"):
        assert forecaster.predict(data)["ds"][0] == data["ds"][290]
    forecast = forecaster.predict(data, from_end=True)
    assert_frame_equal(forecast, forecaster.predict(data.ffill()))


def test_a_short_history_is_warned_of_with_both_numbers():
    forecaster = ht.Forecaster(ARIMA((0, 1, 1))).fit(wind().assign(y=lambda rows: rows.nwp))
    with pytest.warns(HybridTorchWarning, match=f"20 rows.*{forecaster.model.memory():,}"):
        forecaster.predict(wind(20).assign(y=lambda rows: rows.nwp))


def test_a_fleet_gets_one_warning_of_each_kind():
    data = pd.concat([changed(wind(100, at, name=f"t{at}"), 10, 900 + at) for at in range(6)])
    with pytest.warns(HybridTorchWarning) as caught:
        ht.Forecaster("persistence", capacity=29).backtest(data, 20, refit=10)
    bounds, spikes = (str(each.message) for each in caught)
    assert bounds.endswith("This concerns 6 series: also 't1', 't2', 't3' and 2 more.")
    assert "Series 't0'" in spikes
    assert "'t1' (901 at 2020-01-01 10:00)" in spikes
