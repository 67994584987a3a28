import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hybridtorch as ht
from hybridtorch.errors import DataError
from hybridtorch.models import Ridge
from tests.support.frames import Mean, wind
from tests.support.weather import hours, labelled_runs

pytestmark = pytest.mark.filterwarnings("error::hybridtorch.errors.HybridTorchWarning")


def turbine(length=600):
    """Power on a known curve, stopped in the rows 100 to 119 and halved in 200 to 219."""
    data, random = wind(length), np.random.default_rng(1)
    speed = random.uniform(0, 15, length)
    speed[100:120] = speed[200:220] = random.uniform(8, 15, 20)
    curve = 2000 * np.clip((speed - 3) / 9, 0, 1) ** 2
    share = np.ones(length)
    share[100:120], share[200:220] = 0, 0.5
    y = share * (curve + random.uniform(-30, 30, length))
    return data.assign(y=y, wind_speed=speed, true=curve, stopped=share < 1)


def with_outage():
    """A plant of 40 that runs at a quarter in the rows 60 to 99 and from 280, and stops once."""
    available = np.full(300, 40.0)
    available[60:100], available[150:160], available[280:] = 10, 0, 10
    return wind().assign(y=lambda rows: rows.y * available / 40, available=available)


def test_the_power_curve_is_the_true_one_and_marks_the_outages():
    data = turbine().sample(frac=1, random_state=0)
    marked = ht.power_curve(data)
    assert_allclose(marked["curve"], data["true"], atol=70)
    assert marked["below_curve"][data["stopped"]].all()
    assert marked["below_curve"][~data["stopped"]].mean() < 0.02
    assert "curve" not in data


def test_a_column_that_is_no_wind_speed_is_refused():
    with pytest.raises(DataError, match="'nwp': The power does not rise"):
        ht.power_curve(turbine(), "nwp")
    with pytest.raises(DataError, match="Name it with speed="):
        ht.power_curve(wind())


def test_excluded_rows_are_not_learnt_from_but_are_forecast_from_and_scored():
    data = turbine()
    fitted = ht.Forecaster(Mean(), exclude="stopped").fit(data)
    assert_allclose(
        fitted.predict(data[["ds", "y"]]).iloc[0, 2], data["y"][~data["stopped"]].mean()
    )
    backtest = ht.Forecaster("persistence", exclude="stopped").backtest(data[:210], 30)
    assert_allclose(backtest["y"], data["y"][180:210])
    assert_allclose(backtest["persistence"], data["y"][179:209])


def test_rows_below_the_curve_are_found_from_the_training_rows_alone():
    data = turbine()
    forecaster = ht.Forecaster(Mean(), exclude_below_curve="wind_speed")
    kept = ht.power_curve(data[:500]).query("not below_curve")
    assert_allclose(forecaster.backtest(data, 100).iloc[:, 4], kept["y"].mean())


@pytest.mark.parametrize("pooling", ["local", "global"])
def test_forecasts_and_bands_are_those_of_the_whole_plant_scaled_to_what_is_available(pooling):
    whole = wind()
    whole.loc[150:159, "y"] = np.nan
    expected = ht.Forecaster(Ridge(3), 3, pooling=pooling).backtest(whole, 40, level=80)
    forecaster = ht.Forecaster(Ridge(3), 3, pooling=pooling, available="available")
    backtest = forecaster.backtest(with_outage(), 40, level=80)
    share = np.where(backtest["ds"] >= whole["ds"][280], 0.25, 1)[:, None]
    assert_allclose(backtest.iloc[:, 3:], expected.iloc[:, 3:] * share, rtol=1e-5)


def test_a_planned_outage_reaches_forecasts_files_and_exports(tmp_path):
    data = with_outage()
    ht.Forecaster(Ridge(3), 3, available="available").fit(data).save(tmp_path / "m.safetensors")
    forecaster = ht.load(tmp_path / "m.safetensors")
    unchanged = forecaster.predict()
    plan = pd.DataFrame({"ds": unchanged["ds"], "available": [10.0, 0, 40]})
    forecast = forecaster.predict(future=plan)
    assert_allclose(forecast.iloc[:, 2], unchanged.iloc[:, 2] * [1, 0, 4])
    planned = pd.concat([data, plan.assign(unique_id="farm")])
    assert_frame_equal(forecaster.predict(planned), forecast)

    forecaster.export(tmp_path / "m.pt")
    y, future = torch.tensor(data["y"].to_numpy()), torch.tensor(planned[["available"]].to_numpy())
    result = torch.jit.load(tmp_path / "m.pt")(y[None], future=future[None])
    assert_allclose(result[0], forecast.iloc[:, 2])


def test_a_share_in_place_of_a_capacity_is_refused():
    data = with_outage().assign(available=lambda rows: rows.available / 40)
    with pytest.raises(DataError, match="in the units of y"):
        ht.Forecaster("persistence", available="available").fit(data)


def test_a_plan_is_taken_beside_weather_runs_and_refused_within_them():
    stamps = hours(120)
    data = pd.DataFrame({"ds": stamps, "y": 5.0 + np.arange(120) % 3, "available": 10.0})
    runs = labelled_runs(stamps)
    names = list(runs.columns.difference(["issued", "ds"]))
    forecaster = ht.Forecaster(Ridge(3), 3, future=names, available="available", bands=False)
    whole = forecaster.fit(data, future=runs).predict()
    plan = pd.DataFrame({"ds": whole["ds"], "available": 5.0})
    assert_allclose(forecaster.predict(future=plan).iloc[:, 2], whole.iloc[:, 2] / 2)
    for use in (forecaster.predict, forecaster.update):
        with pytest.raises(DataError, match="The runs hold 'available'"):
            use(future=runs.assign(available=5.0))
    assert_allclose(forecaster.update(future=plan).predict().iloc[:, 2], whole.iloc[:, 2] / 2)
