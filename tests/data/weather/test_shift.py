import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.data.weather.shift import with_timing
from hybridtorch.data.weather.summary import WeatherReading

NOTHING = WeatherReading("", (), (), ())


@pytest.fixture(scope="module")
def farm():
    return ht.datasets.load("la_haute_borne_weather").tail(2000)


@pytest.mark.parametrize(("hours", "said"), [(-10, "10 hours later"), (1, "1 hour earlier")])
def test_the_provider_on_the_wrong_clock_is_named(hours, said, farm):
    wind = farm[["ds", "u100", "v100"]]
    power = farm.assign(y=np.hypot(farm["u100"], farm["v100"]).clip(3, 12) ** 3)
    wrong = wind.assign(provider="wrong", ds=wind["ds"] + pd.Timedelta(hours=hours))
    both = pd.concat([wind.assign(provider="right"), wrong], ignore_index=True)
    reading = with_timing(NOTHING, power, both, "Power")
    [warning] = reading.warnings
    assert f"Power and the wind of 'wrong' agree best with the wind moved {said}" in warning
    assert "'right' agree best as they stand" in dict(reading.rows)["Timing"]


@pytest.mark.parametrize(("hours", "warnings"), [(0, 0), (10, 1), (-6, 1)])
def test_a_real_farm_and_its_runs(hours, warnings, farm):
    runs = ht.datasets.weather_runs().tail(15_000)
    runs = runs.assign(**{x: runs[x] + pd.Timedelta(hours=hours) for x in ("issued", "ds")})
    assert len(with_timing(NOTHING, farm, runs, "Power").warnings) == warnings


def test_nothing_is_said_of_a_target_that_does_not_follow_the_wind(farm):
    load = farm.assign(y=farm["ds"].dt.hour % 5)
    assert with_timing(NOTHING, load, farm[["ds", "u100", "v100"]], "Load") == NOTHING
