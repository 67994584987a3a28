"""Weather to power, on a made-up farm whose best possible forecast is known."""

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import signal, stats

import hybridtorch as ht
from hybridtorch.core.span import Span
from hybridtorch.layers import Seasons
from hybridtorch.models import Persistence, Ridge, Weather
from hybridtorch.testing import check_model
from tests.support.weather import hours

_MISS = 1.2  # the spread of the weather model's error, in m/s


def power(speed):
    return np.clip((speed - 4) / 8, 0, 1)


def farm(length=2500):
    """The true speed is that of the forecast for two hours later, plus a lasting error."""
    noise = np.random.default_rng(0).normal(size=(3, length + 2))
    u, v, miss = signal.lfilter([0.19**0.5], [1, -0.9], noise) * [[6], [6], [_MISS]]
    speed = np.hypot(u, v)[2:]
    columns = {"y": power(speed + miss[2:]), "u": u[:-2], "v": v[:-2], "speed": speed}
    return pd.DataFrame({"ds": hours(length), **columns})


def runs_of(frame, leads=30):
    parts = [
        frame[at + 1 : at + 1 + leads].assign(issued=frame["ds"][at]) for at in frame.index[::12]
    ]
    return pd.concat(parts)[["issued", "ds", "u", "v"]]


def rmse(error):
    return float(np.sqrt(np.mean(np.square(np.asarray(error)))))


@pytest.fixture(scope="module")
def fitted():
    frame = farm()
    spans = [
        Span.of(rows["y"][:-24].values, 24, future=rows[["u", "v"]].values, future_names=("u", "v"))
        for rows in (frame[:1900], frame[1900:].reset_index())
    ]
    torch.manual_seed(0)
    model = Weather(Persistence(), optional=True)
    model.fit(spans[0])
    rows = torch.arange(20, 550)
    with torch.no_grad():
        mean, quantiles = (
            f(*spans[1].inputs, rows)[0] for f in (model.forecast_at, model.quantiles_at)
        )
    speed = frame["speed"].to_numpy()[1901 + rows[:, None].numpy() + np.arange(24)]
    return model, mean, quantiles, spans[1].target[0, rows], speed


def test_late_steps_come_near_the_true_curve_despite_a_timing_error(fitted):
    _, mean, _, target, speed = fitted
    best = power(speed[:, 18, None] + _MISS * stats.norm.ppf(np.arange(0.01, 1, 0.02))).mean(1)
    assert rmse(mean[:, 18] - target[:, 18]) < 1.15 * rmse(best - target[:, 18].numpy())


def test_early_steps_lean_on_the_measurements(fitted):
    _, mean, quantiles, target, _ = fitted
    assert rmse(mean[:, 0] - target[:, 0]) < 0.75 * rmse(mean[:, 18] - target[:, 18])
    width = (quantiles[..., -4] - quantiles[..., 3]).mean(0)
    assert width[0] < 0.8 * width[18]


def test_quantiles_are_ordered_bounded_and_widest_where_the_curve_is_steep(fitted):
    model, _, quantiles, target, speed = fitted
    assert quantiles.diff().min() >= 0 and quantiles.min() == 0 and quantiles.max() == 1
    width = (quantiles[..., -4] - quantiles[..., 3]).numpy()
    assert width[abs(speed - 8) < 1].mean() > 3 * width[(speed < 2) | (speed > 14)].mean()
    for place in (3, 6, 9):
        below, at_most = (
            f(target, quantiles[..., place]).double().mean() for f in (torch.lt, torch.le)
        )
        assert below - 0.08 < model.probabilities[place] < at_most + 0.08


def test_it_says_what_it_found(fitted):
    assert "ARIMA" in repr(fitted[0])
    assert "wind from u/v" in repr(fitted[0])


@pytest.mark.slow
def test_a_useless_covariate_keeps_the_inner_model_and_costs_little():
    noise = np.random.default_rng(1).normal(size=(2, 1500))
    y = signal.lfilter([1], [1, -1.5, 0.7], noise[0])
    frame = pd.DataFrame({"ds": hours(1500), "y": y, "x": noise[1]})
    errors = []
    for model, names in [(Ridge(), []), (Weather(Ridge(), 8, 2, optional=True), ["x"])]:
        result = ht.Forecaster(model, 4, future=names, bands=False, alias="f").backtest(frame, 500)
        errors.append(rmse(result["y"] - result["f"]))
    assert errors[1] < 1.03 * errors[0]


def test_a_short_straight_relation_is_extended():
    x = np.random.default_rng(2).uniform(size=64)
    x[-1] = 1.15
    span = Span.of(3 * x[:-1], future=x)
    model = Weather(Persistence(), 8, 2)
    model.fit(span)
    assert model(*span.inputs)[0, -1].item() == pytest.approx(3.45, abs=0.1)


@pytest.mark.filterwarnings("ignore::hybridtorch.errors.HybridTorchWarning")
def test_any_model_reads_runs_and_fades_to_the_mean_without_them():
    frame = farm(1200)
    history, runs = frame[["ds", "y"]], runs_of(frame)
    forecaster = ht.Forecaster(Ridge(), 18, future=["u", "v"], bands=False, alias="f")
    result = forecaster.backtest(history, 300, future=runs)
    assert rmse(result["y"] - result["f"]) < 0.5 * frame["y"].std()
    forecaster.fit(history, future=runs)
    stale = forecaster.predict(history, future=runs[runs["issued"] < frame["ds"][1000]])
    assert stale["f"].iloc[-1] == pytest.approx(frame["y"].mean(), abs=0.15)


def test_values_that_fill_a_gap_are_not_taken_for_misses():
    frame = farm(1200)[["ds", "y", "u", "v"]]
    model = Weather(Persistence(), 16, 2, optional=True)
    forecaster = ht.Forecaster(model, 12, future=["u", "v"], bands=False, alias="f").fit(
        frame[:1000]
    )
    forecasts = []
    for before in (0.0, 1.0):  # the value that is carried across the gap
        rows = frame.assign(
            y=frame["y"].mask(frame.index.isin([*range(1050, 1186), *range(1188, 1200)]))
        )
        rows.loc[1049, "y"] = before
        forecasts.append(forecaster.predict(rows)["f"])
    assert (forecasts[0] - forecasts[1]).abs().max() < 0.02


@pytest.mark.slow
def test_a_neighbours_weather_helps_only_if_it_is_related():
    frame = farm(1500)
    noise = np.random.default_rng(3).normal(size=(3, 1500))
    winds = {"blurred": frame["speed"] + 2 * noise[0], "sharp": frame["speed"]}
    winds["elsewhere"] = pd.Series(signal.lfilter([1], [1, -0.9], noise[1]))
    parts = [frame[["ds", "y"]].assign(unique_id=name, x=x) for name, x in winds.items()]
    errors = []
    for neighbours in (False, True):
        model = Weather(Persistence(), 16, 2, optional=True)
        forecaster = ht.Forecaster(model, 12, future="x", neighbours=neighbours, bands=False)
        result = forecaster.backtest(pd.concat(parts), 300).query("unique_id == 'blurred'")
        errors.append(rmse(result["y"] - result[forecaster.alias]))
    assert errors[1] < 0.95 * errors[0]


def test_a_cycle_gets_its_say_as_it_is_seen_to_repeat():
    day, year, seasons = 1 / 24, 1 / 8760, Seasons()
    seasons.fit(Span.of(np.zeros(8760), frequencies=(day, year, day + year)))
    assert seasons.emphasis(0, 6)[1] == pytest.approx([1, 0.2, 0.2] * 2)


@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_constant_is_forecast_as_that_constant(value):
    span = Span.of([value] * 100, 2, future=np.random.default_rng(0).normal(size=102))
    model = Weather(Persistence(), 4, 2)
    model.fit(span)
    assert (model.quantiles_at(*span.inputs, torch.tensor([99])) == value).all()
    assert (model(*span.inputs) == value).all()


@pytest.mark.slow
def test_contract():
    check_model(Weather(Ridge(), 8, 2), covariates=True, length=400)
