from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.signal import lfilter

from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.models.fuzzy.transition_rules import TransitionRules


@pytest.fixture(scope="module")
def series():
    return lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=1500))


def fitted(span, *arguments, **settings):
    torch.manual_seed(0)
    model = TransitionRules(*arguments, **settings)
    model.fit(span)
    return model


def forecast(model, values):
    return model(*Span.of(values).inputs)[0].detach().numpy()


def markov_chain(y, partitions, step):
    """Return each point's partition, the midpoints, and the expected midpoint after each."""
    edges = np.linspace(np.nanmin(y), np.nanmax(y), partitions + 1)
    state, midpoints = np.digitize(y, edges[1:-1]), (edges[1:] + edges[:-1]) / 2
    known = np.isfinite(y[:-step] + y[step:])
    counts = np.zeros((partitions, partitions))
    np.add.at(counts, (state[:-step][known], state[step:][known]), 1)
    with np.errstate(invalid="ignore"):
        return state, midpoints, counts @ midpoints / counts.sum(1)


def test_the_crisp_model_is_the_markov_chain_at_every_step(series):
    y = series.copy()
    y[100:130] = np.nan
    model = fitted(Span.of(y, horizon=3))
    known = np.isfinite(y)
    for step, result in enumerate(forecast(model, y).T, 1):
        state, _, expected = markov_chain(y, 20, step)
        np.testing.assert_allclose(result[known], expected[state][known], atol=1e-5)


def test_the_fuzzy_model_is_the_chain_at_midpoints_and_interpolates_between(series):
    model = fitted(Span.of(series), fuzzy=True)
    assert "fuzzy, partitions=40, hidden=50" in repr(model)
    _, midpoints, expected = markov_chain(series, 40, 1)
    seen = np.isfinite(expected)
    np.testing.assert_allclose(forecast(model, midpoints[seen])[:, 0], expected[seen], atol=1e-5)
    offset = 0.3 * (midpoints[1] - midpoints[0])
    rise = forecast(model, midpoints[10:30] + offset) - forecast(model, midpoints[10:30] - offset)
    assert rise.mean() > 0.1 * offset


def test_network_k_holds_each_partitions_kth_consequent():
    # With the range 0..3 in three partitions: 0 -> 0, 1, 2; 1 -> 2; 2 -> 0, 1.
    y = np.array([0, 0, 1.5, 3, 0, 3, 1.5, 3, 0])
    [networks] = fitted(Span.of(y), partitions=3).rules.steps
    outputs = networks.outputs(torch.tensor([0.5, 1.5, 2.5], dtype=torch.float64))
    enabled = networks.rule_probability > 0
    assert enabled.tolist() == [[True] * 3, [True, False, False], [True, True, False]]
    assert outputs[enabled].tolist() == pytest.approx([0.5, 1.5, 2.5, 2.5, 0.5, 1.5], abs=1e-5)


@pytest.mark.parametrize("fuzzy", [False, True])
def test_unseen_values_use_the_nearest_partition_that_was_seen(fuzzy):
    model = fitted(Span.of([0.0, 10.0] * 10), fuzzy, partitions=9)
    result = forecast(model, [-1e9, 0.0, 3.0, 4.9, 5.1, 10.0, 1e9])[:, 0]
    np.testing.assert_allclose(result, [85 / 9] * 4 + [5 / 9] * 3, atol=1e-5)


@pytest.mark.parametrize("fuzzy", [False, True])
def test_it_comes_near_the_true_model_out_of_sample(series, fuzzy):
    model = fitted(Span.of(series[:1000]), fuzzy)
    error = series[1001:] - forecast(model, series)[1000:-1, 0]
    assert np.mean(error**2) < 1.15 * np.mean((series[1001:] - 0.9 * series[1000:-1]) ** 2)


def test_it_learns_the_spans_target(series):
    span = Span.of(series)
    model = fitted(replace(span, target=-2 * span.y[..., None]))
    assert np.abs(forecast(model, series)[:, 0] + 2 * series).mean() < 0.4 * series.std()


@pytest.mark.parametrize("settings", [{"partitions": 0}, {"hidden": 2.5}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        TransitionRules(**settings)
