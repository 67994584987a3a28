import itertools

import numpy as np
import pandas as pd
import pytest
import torch
from PyEMD import EMD

import hybridtorch as ht
from hybridtorch.errors import ConfigError, FitError, HybridTorchWarning
from hybridtorch.models import ARIMA, Residual
from tests.support.frames import Mean, fleet, quick_hybrid, wind

DATA = wind(260)
QUICK = ["persistence", "seasonal_naive", "arima", "fotr", "karimax"]


def centred(y):
    return pd.Series(y).rolling(5, center=True, min_periods=1).mean().to_numpy()


def trailing(y):
    return pd.Series(y).rolling(5, min_periods=1).mean().to_numpy()


def whole_series_emd(y):
    return EMD()(y, max_imf=2)


class Peeking(Mean):
    """Mixes `share` of a value that it cannot know into persistence."""

    def __init__(self, source, share=1.0):
        super().__init__()
        self.source, self.share = source, share

    def forward(self, y, past, future):
        horizon = future.shape[1] - y.shape[1]
        unknown = {
            "next": lambda: y.roll(-1, 1),
            "mean": lambda: y.mean(1, keepdim=True),
            "highest": lambda: y.amax(1, keepdim=True),
            "lowest": lambda: y.amin(1, keepdim=True),
            "length": lambda: y.shape[1],
            "past": lambda: past[..., 0].roll(-1, 1),
            "future": lambda: future[:, horizon:, 0].roll(-1, 1),
        }[self.source]()
        return (y + self.share * unknown)[..., None].expand(-1, -1, horizon)


@pytest.mark.parametrize("function", [centred, whole_series_emd])
def test_a_two_sided_decomposition_is_flagged(function):
    result = ht.audit(function, DATA, cuts=2)
    assert not result
    assert result.leaking_parts == ["model.front_end (Custom)"]
    assert result.evidence["moved"].max() > 0.01
    assert "LOOK-AHEAD FOUND" in repr(result)


@pytest.mark.parametrize("subject", [trailing, ht.decomposition.Wavelet(), Mean(), "nielsen"])
def test_causal_subjects_of_every_kind_pass(subject):
    result = ht.audit(subject, DATA)
    assert result.causal
    assert result.evidence["check"].value_counts().to_dict() == {"forecasts": 12, "fit": 1}
    assert "No look-ahead found" in repr(result)


@pytest.mark.parametrize(
    "source", ["next", "mean", "highest", "lowest", "length", "past", "future"]
)
def test_the_leaking_member_is_named(source):
    model = Residual(ARIMA((1, 0, 0)), Peeking(source))
    result = ht.audit(ht.Forecaster(model, 2, past=["gust"], future=["nwp"]), DATA, cuts=2)
    assert result.leaking_parts == ["model.corrector (Peeking)"]


def test_a_tiny_leak_is_found_and_measured():
    result = ht.audit(Peeking("next", 1e-7), DATA)
    assert not result.causal
    assert result.evidence["moved"].max() < 1e-5


def test_a_scaler_fitted_on_all_the_data_is_flagged_in_both_checks():
    def on_all(frame):
        return frame.assign(y=(frame["y"] - frame["y"].mean()) / frame["y"].std())

    result = ht.audit("nielsen", DATA, preprocess=on_all)
    leaks = result.evidence.groupby("check")["part"].first()
    assert leaks["forecasts"] == "preprocess"
    assert "Nielsen" in leaks["fit"]
    assert ht.audit("nielsen", DATA, preprocess=lambda frame: frame.assign(y=frame["y"] / 30))


def test_interpolating_gaps_is_flagged_and_filling_forward_is_not():
    data = DATA.assign(y=DATA["y"].mask(DATA.index.isin([222, 223])))

    def filled(method):
        def preprocess(frame):
            return frame.assign(y=getattr(frame["y"], method)(limit_area="inside"))

        return ht.audit("nielsen", data, preprocess=preprocess)

    assert filled("ffill").causal
    assert filled("interpolate").leaking_parts == ["preprocess"]


def test_the_look_ahead_protocol_is_flagged_in_both_checks():
    forecaster = ht.Forecaster("nielsen", decomposition="emd", protocol="lookahead")
    result = ht.audit(forecaster, DATA, cuts=2)
    assert set(result.evidence.query("part != ''")["check"]) == {"forecasts", "fit"}
    assert "LookAhead" in result.leaking_parts[0]


@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_fitted_panel_with_everything_passes_and_is_left_alone(pooling):
    data = fleet()
    data.loc[np.random.default_rng(0).choice(len(data), 40), ["y", "gust"]] = np.nan
    options = {"past": ["gust"], "future": ["nwp"], "cycles": [24], "transform": "boxcox"}
    forecaster = ht.Forecaster(quick_hybrid(), 2, pooling=pooling, **options).fit(data)
    before = repr(forecaster)
    with pytest.warns(HybridTorchWarning, match="'bad'"):
        result = ht.audit(forecaster, pd.concat([data, wind(3, name="bad")]), cuts=2)
    assert result.causal
    assert set(result.evidence["unique_id"]) == {"a", "b", "c"}
    assert repr(forecaster) == before


def test_a_fit_that_is_not_repeatable_is_not_called_a_leak():
    counter = itertools.count()

    class Erratic(Mean):
        def fit(self, span):
            self.mean = torch.tensor(float(next(counter)))

    with pytest.raises(FitError, match="differs from one fit to the next"):
        ht.audit(Erratic(), DATA)


def test_wrong_arguments_are_refused():
    with pytest.raises(ConfigError, match="and then the data"):
        ht.audit(DATA, "arima")
    with pytest.raises(ConfigError, match="cuts"):
        ht.audit("arima", DATA, cuts=0)
    with pytest.raises(ConfigError, match="must return a frame"):
        ht.audit("arima", DATA, preprocess=lambda frame: None)


@pytest.mark.parametrize(
    "preset",
    [
        name if name in QUICK else pytest.param(name, marks=pytest.mark.slow)
        for name in ht.presets.names()
    ],
)
def test_every_preset_passes(preset):
    result = ht.audit(preset, DATA, cuts=2)
    assert result.causal, result


@pytest.mark.parametrize("name", ["kalman", "moving_average", "wavelet", "emd"])
def test_every_front_end_passes(name):
    result = ht.audit(ht.decomposition.front_end(name), DATA, cuts=2)
    assert result.causal, result
