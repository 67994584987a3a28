import numpy as np
import pandas as pd
import torch
from numpy.testing import assert_allclose

import hybridtorch as ht
from hybridtorch.models import ARIMA
from hybridtorch.pipeline.gaps import filled, period_to_fill_by

TIME = np.arange(400)
CYCLE = 10 + 3 * np.sin(TIME * np.pi / 12) + TIME / 100


def test_a_gap_follows_the_cycle_for_one_period_and_then_holds():
    y = torch.tensor(CYCLE)[None]
    y[0, 100:130] = torch.nan
    found = filled(y, 24)[0]
    assert_allclose(found[:124], CYCLE[:124])
    assert_allclose(found[124:130], CYCLE[99])


def test_only_a_strong_cycle_is_followed():
    walk = np.random.default_rng(0).normal(size=400).cumsum()
    for noise, period in [(0.1, 24), (3, 0)]:
        assert period_to_fill_by(torch.tensor(CYCLE + noise * walk)[None], [24.0, 168.0]) == period


def test_a_gap_in_a_cycle_barely_moves_the_next_forecast_or_an_exported_one(tmp_path):
    y = CYCLE + np.random.default_rng(0).normal(size=400) / 50
    data = pd.DataFrame({"ds": pd.date_range("2020", periods=400, freq="h"), "y": y})
    forecaster = ht.Forecaster(ARIMA((3, 1, 0)), 3, bands=False, alias="f").fit(data)
    gappy = data.assign(y=data["y"].mask(data.index.isin(range(389, 399))))
    forecast = forecaster.predict(gappy)["f"]
    assert_allclose(forecast, forecaster.predict(data)["f"], atol=0.1)
    forecaster.export(tmp_path / "model.pt")
    now = torch.tensor([int(data["ds"].iloc[-1].timestamp())])
    module = torch.jit.load(tmp_path / "model.pt")
    assert_allclose(module(torch.tensor(gappy["y"].to_numpy())[None], now)[0], forecast)
