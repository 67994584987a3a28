import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hybridtorch as ht
from hybridtorch.errors import DataError, HybridTorchWarning
from hybridtorch.models import ARIMA, Ridge
from tests.support.frames import quick_hybrid, wind

DATA = wind(403).assign(other=np.random.default_rng(9).normal(size=403))
HISTORY, OUTLOOK = DATA[:400], DATA[400:][["unique_id", "ds", "nwp", "other"]]


@pytest.fixture(scope="module")
def fitted():
    options = {"past": ["gust"], "future": ["nwp", "other"], "cycles": [24]}
    return ht.Forecaster(quick_hybrid(), 3, **options).fit(HISTORY)


def rmse(data, model, horizon=1, **options):
    frame = ht.Forecaster(model, horizon, **options).backtest(data)
    return ht.score(frame, data, by="step")["rmse"].to_numpy()


def test_a_past_covariate_helps_one_step_and_a_future_one_every_step():
    options = {"past": ["gust"], "future": ["nwp"], "cycles": [24]}
    # The shocks have a spread of 0.3, and the unknown gust adds 1 from the second step on.
    expected = [0.3, np.sqrt(1 + 0.09 * 1.49)]
    assert_allclose(rmse(wind(1500), ARIMA((1, 0, 0)), 2, **options), expected, rtol=0.1)


@pytest.mark.parametrize("model", [ARIMA((1, 0, 0)), Ridge(lags=2)])
def test_a_past_covariate_equal_to_the_target_tells_nothing(model):
    data = DATA.assign(copy=DATA["y"])
    assert (rmse(data, model, 2, past=["copy"]) > 0.9 * rmse(data, model, 2)).all()


def test_a_future_covariate_equal_to_the_target_is_warned_of():
    with pytest.warns(HybridTorchWarning, match="'copy' equals the target"):
        ht.Forecaster("persistence", future=["copy"]).fit(DATA.assign(copy=DATA["y"]))


def test_covariates_are_matched_by_name_and_time(fitted):
    expected = fitted.predict(future=OUTLOOK)
    longer = DATA[["other", "nwp", "ds"]][::-1]
    assert_frame_equal(fitted.predict(future=longer), expected)
    assert_frame_equal(fitted.predict(HISTORY.iloc[:, ::-1], future=longer), expected)
    raised = fitted.predict(future=OUTLOOK.assign(nwp=OUTLOOK["nwp"] + [0, 0, 1]))
    assert_allclose(raised["Residual"] - expected["Residual"], [0, 0, 1], atol=0.1)


def test_rows_after_the_last_target_supply_the_future(fitted):
    expected = fitted.predict(future=OUTLOOK)
    rows = pd.concat([HISTORY, OUTLOOK])
    assert_frame_equal(fitted.predict(rows), expected)
    options = {"past": ["gust"], "future": ["nwp", "other"], "cycles": [24]}
    again = ht.Forecaster(quick_hybrid(), 3, **options).fit(rows)
    assert_frame_equal(again.predict(), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("history", "future", "message"),
    [
        (None, None, "no value of the future covariate 'nwp' at 2020-01-17 16:00"),
        (None, OUTLOOK.rename(columns={"nwp": "nwp2"}), "no column 'nwp'"),
        (None, OUTLOOK.assign(ds=OUTLOOK["ds"] + pd.Timedelta("1h")), "at 2020-01-17 16:00"),
        (None, OUTLOOK.assign(ds=OUTLOOK["ds"] - pd.Timedelta("1h")), "at 2020-01-17 18:00"),
        (None, OUTLOOK.assign(other=[1, np.nan, 1]), "'other' at 2020-01-17 17:00"),
        (None, OUTLOOK.assign(ds=OUTLOOK["ds"].dt.tz_localize("UTC")), "time zone"),
        (None, np.zeros((3, 2)), "must be a frame"),
        (HISTORY.rename(columns={"gust": "gusts"}), OUTLOOK, "no column 'gust'"),
        (HISTORY.assign(gust=np.nan), OUTLOOK, "'gust' has no values"),
        (HISTORY.assign(nwp=np.nan), OUTLOOK, "'nwp' has no values"),
        (HISTORY.assign(gust="calm"), OUTLOOK, "must hold numbers"),
    ],
)
def test_lacking_covariates_are_refused(fitted, history, future, message):
    with pytest.raises(DataError, match=message):
        fitted.predict(history, future=future)


def test_future_values_for_a_model_without_them_are_refused():
    with pytest.raises(DataError, match="no future covariates"):
        ht.Forecaster("persistence").fit(HISTORY).predict(future=OUTLOOK)


def test_a_gap_in_a_covariate_is_filled_from_the_past(fitted):
    gappy = HISTORY.assign(gust=HISTORY["gust"].mask(HISTORY.index.isin([0, 397, 399])))
    filled = gappy.assign(gust=gappy["gust"].ffill())
    assert_frame_equal(*(fitted.predict(rows, future=OUTLOOK) for rows in (gappy, filled)))


def test_a_direction_wraps_around():
    random = np.random.default_rng(0)
    angle = random.uniform(0, 360, 400)
    data = wind(400).assign(angle=angle, y=np.cos(np.radians(angle)) + random.normal(0, 0.05, 400))
    model, circular = ARIMA((0, 0, 0)), {"future": ["angle"], "circular": ["angle"]}
    assert rmse(data, model, **circular) < 0.07 < 0.5 < rmse(data, model, future=["angle"])
    forecaster = ht.Forecaster(model, **circular).fit(data[:-1])
    turned = [forecaster.predict(future=data.assign(angle=turn)) for turn in (10, 370)]
    assert_frame_equal(*turned)
