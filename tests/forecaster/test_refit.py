"""Training on from the present weights, alone and within a backtest."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from pandas.testing import assert_frame_equal
from torch import nn

import hybridtorch as ht
from hybridtorch.errors import ConfigError, FitError, HybridTorchWarning
from tests.support.frames import Mean, fleet, wind
from tests.support.tunable import Lags, arma


class Counting(Mean):
    """Forecasts how often it has been trained on."""

    def fit(self, span):
        self.mean = nn.Buffer(span.y.new_zeros(()))

    def refit(self, span):
        self.mean += 1


def days(length=200):
    return pd.DataFrame({"ds": pd.date_range("2021-01-01", periods=length), "y": np.arange(length)})


@pytest.mark.parametrize(
    ("rule", "starts"),
    [
        ("MS", ["2021-05-20", "2021-06-01", "2021-07-01"]),
        ("28D", ["2021-05-20", "2021-06-17", "2021-07-15"]),
        (25, ["2021-05-20", "2021-06-14", "2021-07-09"]),
    ],
)
def test_a_rule_says_when_to_refit(rule, starts):
    result = ht.Forecaster(Counting(), alias="f").backtest(days(), 60, refit=rule, warm=True)
    assert list(result.groupby("f")["cutoff"].min()) == list(pd.to_datetime(starts))
    assert not ht.Forecaster(Counting(), alias="f").backtest(days(), 60, refit=rule)["f"].any()


@pytest.mark.parametrize("window", [20, "20D"])
def test_a_window_slides(window):
    result = ht.Forecaster(Mean(), alias="f").backtest(days(), 30, refit=1, window=window)
    np.testing.assert_allclose(result["f"], result["y"] - 10.5)


@pytest.mark.parametrize(
    ("data", "plan", "message"),
    [
        (days(), {"refit": "monthly"}, "calendar rule"),
        (days(), {"warm": True}, "Say when"),
        (arma(), {"refit": "MS"}, "plain numbers"),
        (arma(), {"window": "3D"}, "in steps"),
    ],
)
def test_a_plan_that_cannot_hold_is_refused(data, plan, message):
    with pytest.raises(ConfigError, match=message):
        ht.Forecaster("nielsen").backtest(data, **plan)


def test_a_network_goes_on_from_its_weights_and_learns_the_newest_rows():
    forecaster = ht.Forecaster(Lags(1, 1), bands=False).fit(arma(2000))
    before = forecaster.model.weight.item()
    assert forecaster.refit(arma(2000, ar=-0.8)) is forecaster
    assert before - 0.2 < forecaster.model.weight.item() < before - 0.01


@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_warm_backtest_is_fit_and_refit_by_hand(pooling):
    data = pd.concat([wind(240, seed, name=str(seed)) for seed in range(2)])
    forecaster = ht.Forecaster(ht.presets.auto(4, 2), 2, pooling=pooling, past="gust")
    cutoffs = list(data["ds"].iloc[[199, 229]])
    result = forecaster.backtest(data, cutoffs=cutoffs, refit=1, warm=True, level=80)
    forecaster.fit(data[data["ds"] <= cutoffs[0]]).refit(data[data["ds"] <= cutoffs[1]])
    expected = forecaster.predict(level=80)
    later = result[result["cutoff"] == cutoffs[1]].reset_index(drop=True)
    assert_frame_equal(later[expected.columns], expected)


def test_a_site_can_join_in_a_refit():
    forecaster = ht.Forecaster(ht.presets.auto(4, 2), 2, pooling="global", bands=False)
    forecaster.fit(fleet().query("unique_id != 'b'")).refit(fleet())
    assert "shared by 3 sites" in repr(forecaster)
    assert forecaster.predict().query("unique_id == 'b'")["auto"].between(2000, 4000).all()


def test_there_must_be_weights_to_go_on_from():
    with pytest.raises(FitError, match="not fitted"):
        ht.Forecaster("nielsen").refit(arma())
    old = ht.load(Path(__file__).parents[1] / "fixtures/format_2/auto_weighted.safetensors")
    with pytest.warns(HybridTorchWarning, match="fitted anew"):
        assert torch.tensor(old.refit(wind(100)).predict()["auto"]).isfinite().all()
