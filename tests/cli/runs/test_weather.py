"""future_file as it is delivered: its zone, its units and its sites."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hybridtorch.cli.commands.inspect import Keys
from hybridtorch.cli.config.arguments import parse
from hybridtorch.cli.config.composing import compose
from hybridtorch.cli.config.keys import keys_of, typed
from hybridtorch.cli.runs.source import read_source
from hybridtorch.errors import HybridTorchWarning
from tests.support.grids import SITES, dataset

BRISBANE = ["data.path=farm.csv", "data.target=power", "data.timezone=Australia/Brisbane"]
OPEN_METEO = "latitude,longitude,utc_offset_seconds,timezone\n-27.5,153.0,0,GMT\n\n"


@pytest.fixture
def weather(farm):
    """The farm's wind in UTC and km/h, if its logger keeps the time of Brisbane."""
    times = farm["time"] - pd.Timedelta("10h")
    return pd.DataFrame({"time": times, "speed (km/h)": 3.6 * farm["wind"]})


def source_of(*words):
    return read_source(typed(Keys, compose(parse("inspect", keys_of(Keys), list(words)))).data)


def test_weather_takes_the_loggers_zone_only_with_a_warning(cli, weather):
    weather.to_csv("weather.csv", index=False)
    shown = cli("inspect", *BRISBANE, "future_file=weather.csv")
    assert "so it was read in that of the data, Australia/Brisbane" in shown.err
    assert "agree best with the wind moved 10 hours later" in shown.err
    shown = cli("inspect", *BRISBANE, "future_file=weather.csv", "data.future_timezone=UTC")
    assert shown.err == ""
    assert "not stated in weather.csv, so taken to be UTC" in shown.out
    assert "speed (km/h)" in shown.out


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["speed", "speed (km/h)", "speed [m/s]"])
def test_a_files_own_zone_wins_and_a_name_may_ask_for_a_unit(name, farm, weather):
    Path("weather.csv").write_text(OPEN_METEO + weather.to_csv(index=False))
    panel = source_of(*BRISBANE, "future_file=weather.csv", f"data.future={name}").panel
    assert panel.future["ds"].tolist() == panel.frame["ds"].tolist()
    unit, size = ("m/s", 1) if "m/s" in name else ("km/h", 3.6)
    np.testing.assert_allclose(panel.future[name], size * farm["wind"])
    assert panel.future.attrs["units"] == {name: unit}


def test_data_without_a_zone_still_goes_with_weather_that_states_one(farm):
    Path("weather.csv").write_text(OPEN_METEO + farm[["time", "wind"]].to_csv(index=False))
    with pytest.warns(HybridTorchWarning, match="taken to be in UTC too. Set data.timezone"):
        source = source_of(*BRISBANE[:2], "future_file=weather.csv")
    assert source.future["ds"].tolist() == farm["time"].tolist()


def test_grids_of_two_providers_are_read_at_the_sites(cli, farm):
    for provider in ("gfs", "icon"):
        Path(provider).mkdir()
        dataset().to_netcdf(f"{provider}/run.nc")
    SITES.to_csv("sites.csv", index=False)
    keys = ["future_file={provider}/*.nc", "data.sites_file=sites.csv"]
    shown = cli("inspect", *keys, "data.around=[10]").out
    assert "gfs: 2, issued every 12 hours" in shown and "u100_10km_north (m/s)" in shown
    assert "lacks the series 'power'" in cli("inspect", *keys, *BRISBANE, status=1).err
    SITES[:1].to_csv("sites.csv", index=False)
    assert source_of(*keys, *BRISBANE).future["unique_id"].unique().tolist() == ["power"]


@pytest.mark.ci_only
def test_a_model_is_trained_reported_and_updated_on_grids(cli, farm):
    hours = farm["time"].dt.tz_localize("Australia/Brisbane").dt.tz_convert(None)
    Path("runs").mkdir()
    for at in range(0, 288, 6):
        run = dataset(1, range(13)).assign_coords(time=[hours[at]])
        run["u100"].values[0] = np.resize(farm["wind"][at : at + 13], 13)[:, None, None]
        run.to_netcdf(f"runs/{at:03}.nc" if at < 276 else f"new{at}.nc")
    SITES[:1].to_csv("sites.csv", index=False)
    farm[:276].to_csv("farm.csv", index=False)
    keys = ["future_file=runs/*.nc", "data.sites_file=sites.csv", "data.future=u100"]
    model = ["model=arima", "model.order=[1,0,0]", "horizon=3", "test=60"]
    cli("train", *BRISBANE, *keys, *model, "out=run")
    assert json.loads(Path("run/metrics.json").read_text())["test"]["arima"]["rmse"] < 10
    report = Path("run/report.html").read_text("utf-8")
    assert "How the weather was read" in report and "46, issued every 6 hours" in report
    updated = cli("update", "model_file=run", "future_file=new*.nc").out
    assert "run was issued at 2024-01-12 18:00+10:00" in updated
