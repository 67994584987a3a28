import numpy as np
import pandas as pd
import pytest

from hybridtorch.data import datasets


@pytest.mark.parametrize("name", datasets.names())
def test_shipped_sets_hold_what_pandas_reads_in_their_files(name):
    frame, plain = datasets.load(name), pd.read_csv(datasets.path(name))
    assert frame["ds"].tolist() == pd.to_datetime(plain["time"]).tolist()
    numbers = plain.select_dtypes("number").rename(columns={datasets.target(name): "y"})
    np.testing.assert_array_equal(frame[list(numbers)], numbers)


def test_the_shipped_runs_are_the_reanalysis_at_leads_of_1_to_72_hours():
    runs, farm = datasets.weather_runs(), datasets.load("la_haute_borne_weather").set_index("ds")
    assert set((runs["ds"] - runs["issued"]) / pd.Timedelta("1h")) == set(range(1, 73))
    assert set(runs["issued"].dt.hour) == {0, 12}
    np.testing.assert_array_equal(runs[["u100", "v100"]], farm.loc[runs["ds"], ["u100", "v100"]])
