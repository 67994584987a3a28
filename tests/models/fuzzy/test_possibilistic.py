from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.optimize import linprog
from scipy.signal import lfilter

from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.containers.selection import Select
from hybridtorch.models.fuzzy.possibilistic import Possibilistic
from hybridtorch.models.regression.lssvm import LSSVM
from hybridtorch.models.regression.network import MLP, single_restart
from hybridtorch.solvers.possibility import away_from_edge, possibility_spreads

SMALL = {"lags": 2, "hidden": 2, "restarts": 2, "iterations": 15}
MODELS = {
    "arima": lambda: ARIMA((1, 0, 1), covariates=False),
    "arimax": lambda: ARIMA((1, 1, 0)),
    "direct": lambda: MLP(**SMALL),
    "recursive": lambda: MLP(**SMALL, strategy="recursive", relative=True),
    "selected arima": lambda: Select(ARIMA((1, 0, 0)), {"constant": [False, True]}),
    "selected mlp": lambda: Select(MLP(**SMALL), {"lags": [1, 3]}),
}


@pytest.fixture(scope="module")
def span():
    rng = np.random.default_rng(0)
    y, future = 5 + lfilter([1], [1, -0.7], rng.normal(size=300)), rng.normal(size=303)
    y[150:155] = np.nan
    return Span.of(y + future[:300], 3, rng.normal(size=300), future)


def fitted(model, span, **settings):
    torch.manual_seed(0)
    model = Possibilistic(model, **settings)
    model.fit(span)
    return model.requires_grad_(False)


def test_a_program_worked_out_by_hand():
    # Minimise 4 a + 7 b with a ≥ 1, a + b ≥ 1, a + 2 b ≥ 4 and a + 4 b ≥ 2. The corners are
    # (1, 1.5), which costs 14.5, and (4, 0), which costs 16. Rows 0 and 2 lie on the edge.
    x = torch.tensor([[1.0, 0], [1, 1], [1, -2], [1, 4]])
    error = torch.tensor([1.0, -1, 4, -2])
    assert possibility_spreads(x, error).tolist() == pytest.approx([1, 1.5])
    assert away_from_edge(x, error, 0.25).tolist() == [True, True, False, True]
    assert away_from_edge(x, error, 0.5).tolist() == [False, True, False, True]
    assert away_from_edge(x, error, 0.24).all()


def test_adding_constraints_in_rounds_solves_the_whole_program():
    rng = np.random.default_rng(0)
    x = np.c_[rng.normal(size=(3000, 6)) * [1e-2, 1, 1, 1, 1e2, 0], np.ones(3000)]
    error = rng.normal(size=3000) * (0.1 + np.abs(x[:, 1]))
    whole = linprog(np.abs(x).sum(0), -np.abs(x), -np.abs(error))
    spreads = possibility_spreads(torch.from_numpy(x), torch.from_numpy(error)).numpy()
    np.testing.assert_allclose(spreads, whole.x, rtol=1e-5, atol=1e-9)


def test_all_the_stages_on_an_autoregression():
    y = lfilter([1], [1, -0.6], np.random.default_rng(1).standard_t(3, size=401))
    span = Span.of(y)
    model = fitted(ARIMA((1, 0, 0), constant=False), span, h=0.25, drop=0.05)
    x, target = np.c_[y[:-1], np.ones(400)], y[1:]

    def spreads(x, error):
        return linprog(np.abs(x).sum(0), -0.75 * np.abs(x), -np.abs(error)).x

    error = target - model.model(*span.inputs)[0, :-1, 0].numpy()
    keep = np.argsort(np.abs(error) / (np.abs(x) @ spreads(x, error)))[:380]
    centre = x @ np.linalg.lstsq(x[keep], target[keep])[0]
    reach = np.abs(x) @ spreads(x[keep], (target - centre)[keep])
    lower, upper = (end[0, :-1, 0] for end in model.band(*span.inputs))
    np.testing.assert_allclose((lower + upper) / 2, centre, atol=2e-3)
    np.testing.assert_allclose((upper - lower) / 2, reach, rtol=2e-3)
    assert np.abs(centre - (target - error)).max() > 0.05


@pytest.mark.parametrize("name", MODELS)
def test_the_band_holds_all_but_the_dropped_share(name, span):
    model = fitted(MODELS[name](), span, drop=0.1)
    lower, upper = model.band(*span.inputs)
    torch.testing.assert_close((lower + upper) / 2, model(*span.inputs))
    mask = span.mask(model.warmup)
    outside = ((span.target < lower - 1e-5) | (span.target > upper + 1e-5)) & mask
    share = outside.sum((0, 1)) / mask.sum((0, 1))
    assert (share > 0.03).all() and (share <= 0.1).all()


@pytest.mark.parametrize("name", ["arimax", "recursive"])
def test_with_nothing_dropped_the_centre_is_crisp_and_h_sets_the_membership(name, span):
    torch.manual_seed(0)
    crisp = MODELS[name]()
    crisp.fit(span)
    model = fitted(MODELS[name](), span, h=0.4, drop=0)
    centre, upper = model(*span.inputs), model.band(*span.inputs)[1]
    torch.testing.assert_close(centre, crisp(*span.inputs))
    membership = 1 - (span.target - centre).abs() / (upper - centre)
    lowest = membership.masked_fill(~span.mask(model.warmup), 1).amin((0, 1))
    assert lowest.tolist() == pytest.approx([0.4] * 3, abs=1e-5)


def test_the_terms_of_an_arima_span_its_forecasts(span):
    model = ARIMA((1, 0, 1), seasonal_order=(1, 0, 0, 6))
    span = replace(span, past=span.past[..., :0])
    model.fit(span)
    terms, forecasts = model.terms(*span.inputs)[0, 10:], model(*span.inputs)[0, 10:]
    assert terms.any(0).sum(1).tolist() == [6, 7, 8]
    for x, forecast in zip(terms.unbind(1), forecasts.unbind(1), strict=True):
        np.testing.assert_allclose(x @ x.pinverse() @ forecast, forecast, atol=1e-9)


def test_the_refit_frees_every_restart_from_outliers_in_the_spans_target(span):
    clean = 2 * span.y[..., None].expand_as(span.target)
    spiked = clean.clone()
    spiked[:, 10::20] += 30
    span = replace(span, target=spiked)
    crisp, model = fitted(MLP(**SMALL), span, drop=0), fitted(MLP(**SMALL), span, drop=0.08)
    for restart in range(2):
        with single_restart(crisp, restart), single_restart(model, restart):
            before, after = ((m(*span.inputs) - clean).mean().abs() for m in (crisp, model))
        assert after < before / 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((LSSVM(),), "not LSSVM"), ((MLP(), 1.0), "h must"), ((MLP(), 0, -0.1), "drop must")],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(ConfigError, match=message):
        Possibilistic(*arguments)
