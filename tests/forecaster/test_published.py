"""Figures that others have published, on the shipped data."""

import numpy as np
import pytest

import hybridtorch as ht
from hybridtorch.models import ARIMA


def scores(model, data, horizon, test):
    return ht.score(ht.Forecaster(model, horizon).backtest(data, test), data).iloc[0]


def test_persistence_on_la_haute_borne():
    data = ht.datasets.load("la_haute_borne")
    backtest = ht.Forecaster("persistence", 9).backtest(data, 0.2)
    assert backtest["cutoff"].nunique() == 3496
    assert ht.score(backtest, data)["rmse"].item() == pytest.approx(1224.61, abs=0.005)


@pytest.mark.parametrize("model", ["arima", pytest.param("zhang", marks=pytest.mark.slow)])
def test_models_on_la_haute_borne(model):
    assert 1080 < scores(model, ht.datasets.load("la_haute_borne"), 9, 0.2)["rmse"] <= 1145


def test_sunspots():
    data = ht.datasets.load("sunspots")
    assert scores("persistence", data, 1, 67)["mse"] == pytest.approx(920.73, abs=0.005)
    assert scores(ARIMA((9, 0, 0)), data, 1, 67)["mse"] == pytest.approx(306.97, rel=0.01)


def test_lynx():
    data = ht.datasets.load("lynx")
    data["y"] = np.log10(data["y"])
    naive = scores("persistence", data, 1, 14)
    assert [naive["mae"], naive["mse"]] == pytest.approx([0.23088, 0.06873], abs=5e-6)
    assert scores(ARIMA((12, 0, 0)), data, 1, 14)["mse"] == pytest.approx(0.0231, rel=0.05)
