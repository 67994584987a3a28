from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hybridtorch as ht
from hybridtorch.errors import BandsError, ConfigError
from hybridtorch.models import Model
from tests.support.frames import Mean

NOISE = np.random.default_rng(1).normal(size=6000)
AT = [0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95]


def quantiles_of(frame):
    return frame.filter(like="-q-").to_numpy()


class Told(Model):
    """Reads the next values' mean and spread from `future`, and claims `width` times the spread."""

    def __init__(self, width=1.0, own=True):
        super().__init__()
        self.probabilities = [0.1, 0.25, 0.5, 0.75, 0.9] * own
        self.offsets = torch.nn.Buffer(width * torch.tensor(stats.norm.ppf(self.probabilities)))

    def forward(self, y, past, future):
        return future[:, 1:, 0].unfold(1, future.shape[1] - y.shape[1], 1)

    def quantiles_at(self, y, past, future, rows):
        ahead = future[:, 1:].unfold(1, future.shape[1] - y.shape[1], 1).index_select(1, rows)
        return ahead[:, :, 0, :, None] + ahead[:, :, 1, :, None] * self.offsets


def told(length=6000):
    rng = np.random.default_rng(2)
    mean, spread = rng.normal(size=length), np.exp(rng.normal(size=length) / 2)
    y = mean + spread * NOISE[:length]
    return pd.DataFrame({"ds": range(length), "y": y, "mean": mean, "spread": spread})


@pytest.mark.parametrize(("width", "slack"), [(1, 1.003), (0.3, 1.01), (3, 1.01)])
def test_own_quantiles_are_calibrated_and_stay_as_sharp_as_the_truth(width, slack):
    data = told()
    forecaster = ht.Forecaster(Told(width), 2, future=["mean", "spread"], alias="f")
    frame = forecaster.backtest(data, 0.3, quantiles=AT)
    truth = data.loc[frame["ds"]]
    for p in AT:
        frame[f"truth-q-{100 * p:g}"] = stats.norm.ppf(p, truth["mean"], truth["spread"])
    ours, best = ht.score(frame.assign(truth=frame["f"]), data).to_dict("records")
    assert ours["pinball"] < slack * best["pinball"]
    assert ours["calibration_error"] < 0.035


def test_the_steep_part_of_a_power_curve_is_the_uncertain_one_and_its_ends_have_mass():
    speed = np.random.default_rng(3).uniform(0, 18, 6000)

    def power(wind):
        return 2000 * np.clip((wind - 4) / 8, 0, 1)

    data = pd.DataFrame({"ds": range(6000), "y": power(speed + NOISE), "mean": power(speed)})
    forecaster = ht.Forecaster(Told(own=False), future=["mean"], capacity=2000)
    frame = forecaster.backtest(data, 0.3, quantiles=AT, level=80)
    values, speed = quantiles_of(frame), speed[frame["ds"]]
    assert (np.diff(values) >= 0).all()
    assert (values.min(), values.max()) == (0, 2000)
    assert (values[speed < 4, :4] == 0).mean() > 0.95
    assert (values[speed > 12, 3:] == 2000).mean() > 0.95
    width = values[:, 5] - values[:, 1]
    assert np.median(width[abs(speed - 8) < 1]) == pytest.approx(2 * 1.2816 * 250, rel=0.15)
    assert np.median(width[(speed < 4) | (speed > 12)]) < 100
    assert ht.score(frame, data)["calibration_error"].item() < 0.03
    assert_array_equal(frame.filter(regex="-(lo|hi)-80"), values[:, [1, 5]])


@pytest.mark.slow
def test_bands_reach_what_an_idle_turbine_draws_unless_bounds_forbid_it():
    data = ht.datasets.load("la_haute_borne_turbines").query("unique_id == 'R80711'")
    forecaster = ht.Forecaster("persistence", 3, capacity=2050, alias="f")
    frame = forecaster.backtest(data, level=80, stride=3).dropna()
    assert frame["y"].between(frame["f-lo-80"], frame["f-hi-80"]).mean() == pytest.approx(
        0.8, abs=0.04
    )
    assert data["y"].min() <= frame["f-lo-80"].min() < 0 <= frame["f"].min()


def test_a_series_that_outgrows_its_rated_power_is_not_held_there():
    y = np.clip(np.sin(np.arange(1500) / 20) + NOISE[:1500] / 5, -0.6, 0.6) + 0.6
    y[1000:] *= 2.5
    frame = ht.Forecaster("persistence").backtest(y, 500, quantiles=[0.5])
    assert quantiles_of(frame).max() > 2.8


@pytest.mark.parametrize(("mean", "spread"), [(2, 1), (0.4, 1), (-5, 3), (1, 0.3)])
def test_quantiles_follow_errors_whose_bias_and_size_change_after_the_fit(mean, spread):
    y = NOISE[:2000].copy()
    y[800:] = mean + spread * y[800:]
    frame = ht.Forecaster(Mean(), 2).backtest(y, 1200, quantiles=AT)
    late = frame[frame["ds"] > 1100]
    assert_allclose((late[["y"]].to_numpy() < quantiles_of(late)).mean(0), AT, atol=0.07)
    errors = late[["y"]].to_numpy() - quantiles_of(late)
    least = spread * stats.norm.pdf(stats.norm.ppf(AT)).mean()  # the true quantiles' pinball loss
    assert (errors * (np.array(AT) - (errors < 0))).mean() < 1.15 * least


def test_a_backtest_a_forecast_and_an_update_follow_the_same_errors():
    y = NOISE[:1700] + 2 * (np.arange(1700) > 1500)
    data = pd.DataFrame({"ds": range(1700), "y": y}).drop([1600, 1650])
    forecaster = ht.Forecaster(Mean(), 30)
    backtest = forecaster.backtest(data, cutoffs=[299, 1669], quantiles=AT)
    expected = quantiles_of(backtest)[30:]
    assert expected[:, 3].min() > 1
    forecaster.fit(data.head(300))
    known = data[data["ds"] <= 1669]
    assert_allclose(quantiles_of(forecaster.predict(known, quantiles=AT)), expected)
    forecaster.update(known.iloc[300:1400]).update(known.iloc[1400:])
    assert_allclose(quantiles_of(forecaster.predict(quantiles=AT)), expected)


def test_errors_on_targets_that_a_model_has_memorised_do_not_narrow_its_quantiles():
    class Memorising(Model):
        def fit(self, span):
            self.seen = span.y[:, 1:].clone()

        def forward(self, y, past, future):
            return torch.nn.functional.pad(self.seen, [0, y.shape[1]])[:, : y.shape[1], None]

    frame = ht.Forecaster(Memorising()).fit(NOISE[:1000]).predict(quantiles=[0.1, 0.9])
    assert_allclose(quantiles_of(frame)[0], [-1.28, 1.28], atol=0.35)


def test_quantiles_follow_a_change_of_units():
    y = NOISE[:400].cumsum()
    small, large = (
        quantiles_of(ht.Forecaster("persistence", 2).fit(y * unit).predict(quantiles=AT)) / unit
        for unit in (1e-6, 1e6)
    )
    assert_allclose(small, large, rtol=1e-6)


def test_a_file_of_format_1_gives_quantiles_that_agree_with_its_bands():
    old = ht.load(Path(__file__).parents[2] / "fixtures/format_1/zhang.safetensors")
    frame = old.predict(level=80, quantiles=[0.1, 0.3, 0.5, 0.9])
    assert_array_equal(frame.filter(regex="-(lo|hi)-80"), quantiles_of(frame)[:, [0, 3]])
    assert_array_equal(frame[old.alias], quantiles_of(frame)[:, 2])
    assert (np.diff(quantiles_of(frame)) > 0).all()


def test_the_plots_show_a_fan_and_the_shares_below_the_quantiles():
    forecaster = ht.Forecaster(Mean(), 2, alias="f")
    frame = forecaster.backtest(NOISE[:200], quantiles=[0.25, 0.75])
    line = ht.plots.reliability(frame).axes[0].lines[1].get_xydata()[1:3]
    assert_allclose(line, [[p, 100 * (frame["y"] < frame[f"f-q-{p}"]).mean()] for p in (25, 75)])
    fan = ht.plots.forecast(forecaster.fit(NOISE[:200]).predict(quantiles=AT)).axes[0]
    labels = [text.get_text() for text in fan.get_legend().get_texts()]
    assert labels == ["90% band", "80% band", "40% band", "median", "f"]


def test_a_costly_model_is_asked_at_few_origins():
    asked = []

    class Costly(Mean):
        most_origins = 40

        def forward(self, y, past, future):
            raise AssertionError("asked at every row")

        def forecast_at(self, y, past, future, rows):
            asked.append(len(rows))
            return y.new_zeros(len(y), len(rows), future.shape[1] - y.shape[1])

    frame = ht.Forecaster(Costly(), 12).backtest(NOISE, 120, stride=12, quantiles=[0.1, 0.9])
    assert asked == [40, 10]
    assert_allclose(quantiles_of(frame).mean(0), [-1.28, 1.28], atol=0.2)


def test_validation_scores_match_those_of_a_normal_distribution():
    scores = ht.Forecaster(Mean(), 2).fit(NOISE[:3000]).validation_scores
    deciles = stats.norm.pdf(stats.norm.ppf(np.arange(1, 10) / 10)).mean()
    unit = scores["rmse"]
    assert scores["pinball"] == pytest.approx(unit * deciles, rel=0.02)
    assert scores["crps"] == pytest.approx(unit / np.sqrt(np.pi), rel=0.02)


def test_columns_are_named_in_percent_and_bad_probabilities_are_refused():
    forecaster = ht.Forecaster("persistence", alias="f").fit(NOISE[:200])
    frame = forecaster.predict(quantiles=[0.975, np.float32(0.1), 0.1 + 0.2, 0.5])
    assert list(frame)[2:] == ["f", "f-q-10", "f-q-30", "f-q-50", "f-q-97.5"]
    with pytest.raises(BandsError, match=r"at least 49 .* there are 40.* from 0.0122 to 0.9878"):
        forecaster.predict(quantiles=[0.01])
    for wrong, message in [(90, "did you mean 0.9"), (0, "between 0 and 1"), ("a", "between")]:
        with pytest.raises(ConfigError, match=message):
            forecaster.predict(quantiles=[0.5, wrong])


@pytest.mark.parametrize("own", [pytest.param(True, marks=pytest.mark.slow), False])
def test_saved_and_exported_files_give_the_same_quantiles(own, tmp_path):
    data = told(402)
    history = data.assign(y=data["y"].mask(data["ds"] >= 400))
    forecaster = ht.Forecaster(ht.register(Told)(own=own), 2, future=["mean", "spread"])
    expected = quantiles_of(forecaster.fit(history).predict(quantiles=AT))
    forecaster.save(tmp_path / "m.safetensors")
    loaded = ht.load(tmp_path / "m.safetensors")
    assert_array_equal(quantiles_of(loaded.predict(quantiles=AT)), expected)
    y = torch.tensor(data["y"].to_numpy()[None, :400])
    future = torch.tensor(data[["mean", "spread"]].to_numpy()[None])
    loaded.export(tmp_path / "m.pt")
    script = torch.jit.load(tmp_path / "m.pt")
    assert_allclose(script.quantiles(y, AT, future=future)[0], expected, atol=1e-9)
    with pytest.raises(torch.jit.Error, match="has the quantiles from"):
        script.quantiles(y, [0.001], future=future)
    if own:
        loaded.export(tmp_path / "m.pt2", level=80, quantiles=AT)
        _, lower, _, values = torch.export.load(tmp_path / "m.pt2").module()(y, None, None, future)
        assert_allclose(values[0], expected, atol=1e-9)
        assert_allclose(lower[0, :, 0], expected[:, 1], atol=1e-9)
