"""Chronos-2 and the ensemble, on a tiny network with random weights unless a test is slow."""

import sys

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

import hybridtorch as ht
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, ExportError
from hybridtorch.models import Chronos, Parallel, Persistence
from hybridtorch.models.pretrained import asking, weights
from tests.support.contenders import autoregressive, hourly

NOISE = np.random.default_rng(0).normal(size=(3, 200))


@pytest.fixture
def asked(monkeypatch):
    """The questions that reach the network."""
    questions, ask = [], asking._ask

    def counting(network, some):
        questions.extend(some)
        return ask(network, some)

    asking._answers.clear()
    monkeypatch.setattr(asking, "_ask", counting)
    return questions


def agrees_with_its_own_library(folder):
    from chronos import Chronos2Pipeline

    y, before, ahead = 50 + NOISE[0].cumsum(), NOISE[1], NOISE[2]
    model = Chronos(100, folder)
    span = Span.of(y[:195], 5, past=before[:195], future=ahead)
    model.fit(span)
    ours = model.quantiles_at(*span.inputs, torch.tensor([40, 194]))[0]
    library = Chronos2Pipeline(weights.network(model.revision, model.folder, span.y.device))
    for result, (first, end) in zip(ours, [(0, 41), (95, 195)], strict=True):
        task = {
            "target": y[first:end],
            "past_covariates": {"before": before[first:end], "ahead": ahead[first:end]},
            "future_covariates": {"ahead": ahead[end : end + 5]},
        }
        assert_allclose(result, library.predict([task], 5)[0][0].t().sort().values, rtol=1e-4)


def test_the_quantiles_are_those_of_its_own_library(tiny_chronos):
    agrees_with_its_own_library(tiny_chronos())


@pytest.mark.slow
def test_the_real_network_agrees_too_and_continues_a_cycle(real_chronos):
    agrees_with_its_own_library(None)
    y = 1e6 + np.sin(np.arange(212) * np.pi / 6)
    forecast = ht.Forecaster("chronos", 12, bands=False).fit(y[:200]).predict()["chronos"]
    assert_allclose(forecast, y[200:], rtol=0, atol=0.1)


@pytest.mark.parametrize(
    ("model", "fits"),
    [("chronos", 1), ("ensemble", 2), (Parallel([Persistence(), Chronos()], "convex"), 2)],
    ids=["chronos", "ensemble", "member"],
)
def test_it_is_asked_only_where_it_is_needed(model, fits, asked):
    data = hourly(autoregressive(700))
    forecaster = ht.Forecaster(model, 2).fit(data)
    assert 0 < len(asked) <= 64 * fits
    asked.clear()
    asking._answers.clear()
    forecaster.predict(level=80)
    forecaster.members(data, origins=5)
    assert len(asked) == 5


def test_a_backtest_asks_at_its_cutoffs_and_an_audit_at_its_cuts(asked):
    data = hourly(autoregressive(700))
    frame = ht.Forecaster("chronos", 2, bands=False).backtest(data, stride=20)
    assert len(asked) == frame["cutoff"].nunique() == 7
    assert ht.audit("chronos", data, cuts=2).causal and len(asked) < 30


def test_it_reads_the_latest_weather_run(asked):
    data = hourly(autoregressive(100))
    issued = data["ds"][::12].repeat(24).reset_index(drop=True)
    lead = np.tile(np.arange(1, 25), 9)
    runs = pd.DataFrame({"issued": issued, "ds": issued + pd.to_timedelta(lead, "h"), "u": lead})
    ht.Forecaster("chronos", 3, future=["u"], bands=False).fit(data, future=runs).predict()
    [question] = asked
    assert question.history[1, -1] == 3 and question.outlook[1].tolist() == [4, 5, 6]


def test_the_ensemble_is_the_weighted_mean_of_its_members():
    data = hourly(autoregressive(400))
    forecaster = ht.Forecaster("ensemble", 1, bands=False).fit(data)
    members, share = forecaster.members(data, origins=4), float(forecaster.model.weights[0, 0])
    assert share > 0.6  # the other member's weights are random
    assert_allclose(members["ensemble"], share * members["auto"] + (1 - share) * members["chronos"])


def test_a_saved_model_names_the_revision_and_holds_no_weights(tmp_path):
    forecaster = ht.Forecaster("chronos", 2).fit(autoregressive(100))
    forecaster.save(tmp_path / "model.safetensors")
    assert weights.REVISION.encode() in (tmp_path / "model.safetensors").read_bytes()
    assert not list(forecaster.model.parameters())
    assert (
        ht.load(tmp_path / "model.safetensors")
        .predict(level=80)
        .equals(forecaster.predict(level=80))
    )
    for name in ("model.pt", "model.pt2"):
        with pytest.raises(ExportError, match="export `auto`"):
            forecaster.export(tmp_path / name)


@pytest.mark.parametrize(
    ("settings", "horizon", "advice"),
    [
        ({"context": 9000}, 1, "at most 8192"),
        ({}, 129, "up to 128 steps"),
        ({"folder": "no"}, 1, "hf download"),
    ],
)
def test_what_it_cannot_do_is_refused(settings, horizon, advice):
    with pytest.raises(ConfigError, match=advice):
        Chronos(**settings).fit(Span.of(NOISE[0], horizon))


def test_without_network_or_cache_the_error_says_what_to_do(real_chronos, monkeypatch, tmp_path):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    with pytest.raises(ConfigError, match="hf download amazon/chronos-2 --revision"):
        Chronos().fit(Span.of(NOISE[0]))


def test_without_the_extra_the_error_names_it(real_chronos, monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos.chronos2", None)
    with pytest.raises(ConfigError, match=r"hybridtorch\[pretrained\]"):
        Chronos().fit(Span.of(NOISE[0]))
