"""What every learner must do with awkward series."""

import numpy as np
import pytest
import torch
from scipy.signal import lfilter

from hybridtorch.core.span import Span
from hybridtorch.errors import DataError
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.fuzzy.membership import GaussianMembership
from hybridtorch.models.fuzzy.possibilistic import Possibilistic
from hybridtorch.models.fuzzy.transition_rules import TransitionRules
from hybridtorch.models.regression.lssvm import LSSVM
from hybridtorch.models.regression.network import MLP

SMALL = {"lags": 2, "hidden": 2, "restarts": 2, "iterations": 10}
LEARNERS = {
    "arima": lambda: ARIMA(max_order=1),
    "mlp": lambda: MLP(**SMALL),
    "recursive mlp": lambda: MLP(**SMALL, strategy="recursive", optimizer="lm"),
    "fuzzy mlp": lambda: MLP(**SMALL, front=GaussianMembership(3)),
    "lssvm": LSSVM,
    "lssvm on landmarks": lambda: LSSVM(strategy="recursive", exact_rows=0, landmarks=20),
    "crisp rules": TransitionRules,
    "fuzzy rules": lambda: TransitionRules(True, partitions=8, hidden=10),
    "possibilistic arima": lambda: Possibilistic(ARIMA((1, 0, 1))),
    "possibilistic mlp": lambda: Possibilistic(MLP(**SMALL)),
}
SERIES = 3 + lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(2, 150)))


@pytest.fixture(params=LEARNERS)
def fit(request):
    def fitted(span):
        torch.manual_seed(0)
        model = LEARNERS[request.param]()
        model.fit(span)
        return model.requires_grad_(False)

    return fitted


@pytest.mark.parametrize("value", [0.0, 7.0, 0.1])
def test_a_constant_series_forecasts_that_constant(fit, value):
    span = Span.of(np.full(100, value), horizon=2)
    np.testing.assert_allclose(fit(span)(*span.inputs), value, atol=1e-12)


def test_forecasts_scale_with_the_data(fit):
    spans = {scale: Span.of(SERIES * scale, horizon=2) for scale in (1, 1e6, 1e-6)}
    plain, large, small = (fit(span)(*span.inputs) / scale for scale, span in spans.items())
    np.testing.assert_allclose(large, plain, atol=1e-4)
    np.testing.assert_allclose(small, plain, atol=1e-4)


@pytest.mark.parametrize("length", [1, 2, 5])
def test_too_few_points_are_refused_with_the_minimum(fit, length):
    with pytest.raises(DataError, match=rf"at least \d+ observed points and has {length}\."):
        fit(Span.of(SERIES[0, :length], horizon=2))


def test_rows_depend_only_on_the_remembered_past_of_their_own_series(fit):
    y = SERIES.copy()
    y[0, 40:45], y[0, 70], y[1, -3:] = np.nan, np.inf, np.nan
    rng = np.random.default_rng(1)
    span = Span.of(y, 2, rng.normal(size=(2, 150, 1)), rng.normal(size=(2, 152, 1)))
    with torch.device("meta"):
        model = fit(span)
        whole = model(*span.inputs)
    assert whole.shape == (2, 150, 2) and whole.isfinite().all()

    y, past, future = (x.clone() for x in span.inputs)
    y[:, 100:], past[:, 100:], future[:, 102:] = 50, -50, 50
    assert model(y, past, future)[:, :100].equal(whole[:, :100])
    for end in (1, 2, 99):
        start = max(end - model.memory(), 0)
        alone = model(y[1:, start:end], past[1:, start:end], future[1:, start : end + 2])
        torch.testing.assert_close(alone[0, -1], whole[1, end - 1])


def test_float32_fits_and_agrees(fit):
    span, single = Span.of(SERIES, 2), Span.of(torch.from_numpy(SERIES).float(), 2)
    model = fit(single)
    result = model(*single.inputs)
    assert result.dtype == torch.float32
    np.testing.assert_allclose(result, model.double()(*span.inputs), atol=1e-3)
