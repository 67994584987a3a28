"""Under global pooling, no time is learnt from one series and held out of another."""

import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.models import Persistence

SPANS = {"long": (0, 500), "early": (0, 250), "late": (300, 500), "new": (470, 500)}


def panel(times):
    y = np.random.default_rng(0).normal(size=(len(SPANS), 500)).cumsum(1)
    return pd.concat(
        pd.DataFrame({"unique_id": name, "ds": times, "y": values, "hour": range(500)})[begin:end]
        for values, (name, (begin, end)) in zip(y, SPANS.items(), strict=True)
    )


@pytest.mark.parametrize("times", [pd.date_range("2020", periods=500, freq="h"), range(500)])
def test_the_trial_fit_ends_before_any_validation_row(times, monkeypatch):
    spans = []
    monkeypatch.setattr(Persistence, "fit", lambda self, span: spans.append(span))
    ht.Forecaster("persistence", 2, past=["hour"], pooling="global", screen=False).fit(panel(times))
    trial, whole = spans
    held_out = (whole.mask() & whole.split()[1]).any(-1)
    # The first origin that is held out is the last hour that is learnt. A fifth of the 980
    # points follow it: 30 of the new series, and 83 of each of two others.
    assert trial.past[trial.observed][:, 0].max() == whole.past[held_out][:, 0].min() == 416


@pytest.mark.parametrize(
    "name", ["kmlp", *(pytest.param(name, marks=pytest.mark.slow) for name in ["zhang", "auto"])]
)
def test_series_with_no_rows_on_one_side_of_the_cut_get_forecasts_and_bands(name):
    model = ht.presets.build(name, **({} if name == "auto" else {"lags": [1, 2]}))
    forecaster = ht.Forecaster(model, 2, pooling="global")
    result = forecaster.fit(panel(pd.date_range("2020", periods=500, freq="h"))).predict(level=80)
    assert set(result["unique_id"]) == set(SPANS)
    assert np.isfinite(result.iloc[:, 2:]).all().all()
    assert np.isfinite(forecaster.validation_scores["rmse"])
