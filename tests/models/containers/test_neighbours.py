import numpy as np
import pandas as pd
import pytest
from scipy import signal

import hybridtorch as ht
from hybridtorch.models import Neighbours, Ridge
from tests.support.weather import hours, travelling


def errors(panel, neighbours, horizon):
    forecaster = ht.Forecaster(Ridge(), horizon, neighbours=neighbours, bands=False, alias="f")
    result = forecaster.backtest(panel, 0.3)
    return np.square(result["y"] - result["f"]).groupby(result["unique_id"]).mean() ** 0.5


def test_a_delayed_copy_is_forecast_down_to_its_noise():
    assert errors(travelling(1000), True, 3)["down"] == pytest.approx(0.1, rel=0.2)


def test_printing_shows_who_informs_whom_and_by_how_long():
    fitted = ht.Forecaster(Ridge(), 3, neighbours=True, bands=False).fit(travelling())
    model = fitted.models["down"]
    assert isinstance(model, Neighbours) and model.informants["up"] > 0.95
    assert "informed by the values of up 100% (lag 3)" in repr(model)


@pytest.mark.parametrize("cycle", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_unrelated_series_cost_nothing(cycle):
    """A daily cycle that they share makes them look related."""
    y = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(4, 1500)))
    y += cycle * np.sin(np.arange(1500) * np.pi / 12)
    wide = pd.DataFrame(y.T).assign(ds=hours(1500))
    panel = wide.melt("ds", var_name="unique_id", value_name="y")
    assert (errors(panel, True, 4) / errors(panel, False, 4)).max() < 1.01
