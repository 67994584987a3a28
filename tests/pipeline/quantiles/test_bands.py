import numpy as np
import pytest
from numpy.testing import assert_allclose

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError, HybridTorchWarning
from tests.support.frames import Mean

NOISE = np.random.default_rng(0).normal(size=12_000)


def backtest(model, y, horizon=1, level=(80, 95)):
    return ht.Forecaster(model, horizon, alias="f").backtest(y, 0.4, level=level)


def test_the_bands_of_a_random_walk_are_gaussian_at_every_step():
    y = NOISE.cumsum()
    table = ht.score(backtest("persistence", y, 4), y, by="step")
    for level, reach in [(80, 1.2816), (95, 1.96)]:
        assert_allclose(table[f"coverage-{level}"], level / 100, atol=0.035)
        assert_allclose(table[f"width-{level}"], 2 * reach * np.sqrt(table["step"]), rtol=0.1)


def test_bands_follow_the_volatility():
    stormy = np.arange(len(NOISE)) // 300 % 2 == 1
    frame = backtest(Mean(), NOISE * np.where(stormy, 5, 1))
    width = (frame["f-hi-80"] - frame["f-lo-80"]).groupby(stormy[frame["ds"]]).median()
    covered = frame["y"].between(frame["f-lo-80"], frame["f-hi-80"]).groupby(stormy[frame["ds"]])
    assert 3.5 < width[True] / width[False] < 6
    assert_allclose(covered.mean(), 0.8, atol=0.06)


def test_bands_lean_with_skewed_errors():
    frame = backtest(Mean(), np.exp(NOISE))
    assert_allclose(frame[["f-lo-80", "f-hi-80"]].mean(), np.exp([-1.2816, 1.2816]), rtol=0.06)


def test_coverage_recovers_when_errors_change_in_a_way_that_training_never_saw():
    frame = backtest("persistence", (NOISE * np.where(np.arange(12_000) > 7200, 1.6, 1)).cumsum())
    covered = frame["y"].between(frame["f-lo-80"], frame["f-hi-80"])
    assert covered[300:].mean() == pytest.approx(0.8, abs=0.03)


class Parrot(Mean):
    """Recalls 70% of each training target, and knows nothing after them."""

    def fit(self, span):
        self.seen, self.next = span.y[0, :-1].clone(), 0.7 * span.y[0, 1:]

    def forward(self, y, past, future):
        return ((y[..., None] == self.seen) * self.next).sum(-1, keepdim=True)


def test_an_overfitted_model_gets_the_band_of_errors_that_it_has_not_seen():
    frame = ht.Forecaster(Parrot(), alias="f").fit(NOISE[:2500]).predict(level=80)
    assert (frame["f-hi-80"] - frame["f-lo-80"]).item() == pytest.approx(2 * 1.2816, rel=0.2)


def test_bounds_that_keep_a_band_from_the_data_are_warned_of():
    y = np.maximum(NOISE[:500] + 1, -0.01)  # an idle turbine draws a little power
    forecaster = ht.Forecaster("persistence", bounds=(0, 10)).fit(y)
    for call in (forecaster.predict, forecaster.backtest):
        with pytest.warns(HybridTorchWarning, match=r"1\d% of the values.*from -0\.01 to"):
            call(y, level=95)


def test_too_few_calibration_errors_are_refused():
    forecaster = ht.Forecaster("persistence").fit(NOISE[:90])
    with pytest.raises(
        DataError, match=r"at least 19 calibration errors, and there are 18.*94\.73"
    ):
        forecaster.predict(level=[80, 95])
    assert forecaster.predict(level=94.73).notna().all(axis=None)
    assert forecaster.fit(NOISE[:95]).predict(level=95).notna().all(axis=None)


@pytest.mark.parametrize(
    ("level", "message"),
    [([0.9], "did you mean 90"), (100, "below 100"), ("80", "percentages"), (True, "percentages")],
)
def test_levels_are_in_percent(level, message):
    with pytest.raises(ConfigError, match=message):
        backtest("persistence", NOISE, level=level)


def test_a_model_without_bands_says_why():
    forecaster = ht.Forecaster("persistence", bands=False).fit(NOISE[:100])
    with pytest.raises(DataError, match="bands=False"):
        forecaster.predict(level=80)
    forecaster = ht.Forecaster(ht.presets.seasonal_naive(24)).fit(NOISE[:27])
    assert len(forecaster.predict()) == 1
    with pytest.raises(DataError, match=r"takes at least \d+ observed points, and there were 27"):
        forecaster.predict(level=50)
