import numpy as np
import pytest
import torch
from lightning import Callback
from scipy.optimize import least_squares
from scipy.signal import lfilter
from sklearn.linear_model import BayesianRidge

from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.models.regression.base import Rows
from hybridtorch.models.regression.network import MLP, Network, single_restart
from hybridtorch.solvers.levenberg_marquardt import Linearisation, levenberg_marquardt
from hybridtorch.solvers.network_jacobian import NetworkLeastSquares
from hybridtorch.training import TrainerOptions

pytestmark = pytest.mark.usefixtures("seeded")


@pytest.fixture
def seeded():
    torch.manual_seed(0)


def normal(*shape):
    return torch.randn(shape, dtype=torch.float64)


def fitted(span, **settings):
    model = MLP(**settings)
    model.fit(span)
    return model.requires_grad_(False)


def logistic_map(length):
    y = [0.3]
    while len(y) < length:
        y.append(3.9 * y[-1] * (1 - y[-1]))
    return np.array(y)


def network_errors(problem, weights, x, target):
    """The errors of one network, written out plainly."""
    first, second = (layer[0] for layer in problem.unpack(weights[None]))
    return (x @ first[:-1] + first[-1]).tanh() @ second[:-1] + second[-1] - target


@pytest.mark.parametrize(
    ("rows", "outputs", "gaps"), [(30, 1, True), (5, 1, True), (30, 3, False), (30, 3, True)]
)
def test_the_closed_form_system_is_autograds(rows, outputs, gaps):
    x, target = normal(rows, 2), normal(rows, outputs)
    mask = torch.rand(2, rows, outputs) > 0.3 * gaps
    problem = NetworkLeastSquares(x, target, mask, hidden=3, allow_dual=True)
    weights = normal(2, 9 + 4 * outputs)
    squared_error, gram, right, basis = problem.linearise(weights[1:], torch.tensor([1]))

    def errors(w):
        return (network_errors(problem, w, x, target) * mask[1]).flatten()

    jacobian, error = torch.func.jacrev(errors)(weights[1]), errors(weights[1])
    assert (basis is not None) == (rows == 5)
    assert squared_error[0] == pytest.approx(error @ error)
    if basis is not None:
        torch.testing.assert_close(gram[0], jacobian @ jacobian.t())
        torch.testing.assert_close(basis[0] @ right[0], jacobian.t() @ error)
        return
    torch.testing.assert_close(right[0], jacobian.t() @ error)
    if outputs > 1 and gaps:
        assert torch.linalg.eigvalsh(gram[0] - jacobian.t() @ jacobian).min() > -1e-9
    else:
        torch.testing.assert_close(gram[0], jacobian.t() @ jacobian)


def test_levenberg_marquardt_reaches_minpacks_minimum():
    x, mask = normal(200, 2), torch.ones(3, 200, 1, dtype=torch.bool)
    truth = torch.tensor([1, -1, 0.5, 0.5, 1.5, -0.5, 1, -2, 0.3], dtype=torch.float64)
    layout = NetworkLeastSquares(x, normal(200, 1), mask, hidden=2)
    target = network_errors(layout, truth, x, 0.1 * normal(200, 1))
    problem, starts = NetworkLeastSquares(x, target, mask, hidden=2), truth + 0.3 * normal(3, 9)
    settings = {"bayesian": False, "iterations": 100}
    weights, _ = levenberg_marquardt(problem, starts, mask.sum((1, 2)), **settings)
    expected = least_squares(
        lambda w: network_errors(problem, torch.tensor(w), x, target)[:, 0], starts[0], method="lm"
    )
    np.testing.assert_allclose(weights, [expected.x] * 3, atol=1e-3)


def test_bayesian_regularisation_of_a_linear_model_is_bayesian_ridge():
    x = normal(40, 15)
    target = 0.3 * x @ normal(15) + normal(40)

    class Linear:
        def linearise(self, weights, which):
            error = weights @ x.t() - target
            return Linearisation(error.square().sum(1), (x.t() @ x)[None], error @ x)

    weights, effective = levenberg_marquardt(
        Linear(), normal(1, 15), torch.tensor([40]), bayesian=True, iterations=100
    )
    ridge = BayesianRidge(fit_intercept=False, tol=1e-10).fit(x.numpy(), target.numpy())
    np.testing.assert_allclose(weights[0], ridge.coef_, atol=1e-3)
    assert float(effective) == pytest.approx(15 - ridge.lambda_ * np.trace(ridge.sigma_), abs=0.02)
    assert np.abs(np.linalg.lstsq(x.numpy(), target.numpy())[0] - ridge.coef_).max() > 0.05


def test_bayesian_regularisation_keeps_a_large_network_from_overfitting():
    y = lfilter([1], [1, -0.7], normal(500))
    train, whole = Span.of(y[:100]), Span.of(y)
    errors = {}
    for optimizer in ("lm", "bayesian"):
        model = fitted(train, hidden=8, restarts=2, optimizer=optimizer)
        errors[optimizer] = (model(*whole.inputs) - whole.target)[0, 100:-1].square().mean()
    assert errors["bayesian"] < 1.25 and errors["lm"] > 1.5


@pytest.mark.parametrize("strategy", ["direct", "recursive"])
@pytest.mark.parametrize(("optimizer", "limit"), [("lm", 0.01), ("bayesian", 0.01), ("adam", 0.2)])
def test_it_learns_the_logistic_map(strategy, optimizer, limit):
    y = logistic_map(400)
    settings = {"lags": 1, "hidden": 8, "restarts": 2, "learning_rate": 0.05, "iterations": 40}
    model = fitted(Span.of(y[:300], 2), strategy=strategy, optimizer=optimizer, **settings)
    whole = Span.of(y, 2)
    assert (model(*whole.inputs) - whole.target)[0, 300:-2].abs().mean() < limit * y.std()


@pytest.mark.parametrize("relative", [False, True])
def test_the_recursive_strategy_feeds_its_forecasts_back(relative):
    y, future = normal(60), normal(66)
    settings = {"lags": 2, "strategy": "recursive", "relative": relative, "optimizer": "lm"}
    model = fitted(Span.of(y, 3, future=future[:63]), iterations=5, **settings)
    expected = model(*Span.of(y, 3, future=future[:63]).inputs)[0, -1]
    for _ in range(3):
        step = model(*Span.of(y, 3, future=future[: len(y) + 3]).inputs)[0, -1, :1]
        y = torch.cat([y, step])
    torch.testing.assert_close(y[-3:], expected)


@pytest.mark.parametrize("strategy", ["direct", "recursive"])
def test_future_covariates_are_used_and_past_ones_do_not_leak(strategy):
    x = normal(402)
    settings = {"lags": 1, "restarts": 1, "iterations": 30, "strategy": strategy}
    for span, low, high in [
        (Span.of(x[:400], 2, future=x), 0, 0.02),
        (Span.of(x[:400], 2, past=x[:400]), 0.9, 1.1),
    ]:
        model = fitted(span, **settings)
        assert low < (model(*span.inputs) - span.target)[span.mask(model.warmup)].std() < high


def test_restarts_differ_and_the_forecast_is_their_mean():
    span = Span.of(normal(100), 2)
    model = fitted(span, restarts=3, optimizer="lm", iterations=5)
    singles = []
    for restart in range(3):
        with single_restart(model, restart):
            singles.append(model(*span.inputs))
    assert not singles[0].allclose(singles[1], atol=0.01)
    torch.testing.assert_close(torch.stack(singles).mean(0), model(*span.inputs))
    with pytest.raises(ConfigError, match="no restart 3"), single_restart(model, 3):
        pass


@pytest.mark.parametrize("bayesian", [False, True])
def test_a_restart_trains_in_a_batch_as_it_would_alone(bayesian):
    x, starts, mask = normal(80, 2), normal(4, 13), torch.ones(4, 80, 1, dtype=torch.bool)
    target = x.prod(1, keepdim=True).sin()

    def train(which):
        problem = NetworkLeastSquares(x, target, mask[which], hidden=3)
        targets = mask[which].sum((1, 2))
        settings = {"bayesian": bayesian, "iterations": 15}
        return levenberg_marquardt(problem, starts[which], targets, **settings)[0]

    alone = torch.cat([train([restart]) for restart in range(4)])
    torch.testing.assert_close(train([0, 1, 2, 3]), alone, atol=1e-6, rtol=1e-6)


def test_adam_stops_early_and_restores_each_restarts_best_weights():
    x = normal(100, 6)
    target = x[:, :1] + normal(100, 1)
    blocks, losses = [slice(80, 100), slice(60, 80)], []
    network = Network(hidden=32, restarts=2, optimizer="adam", learning_rate=0.03)

    @torch.no_grad()
    def held_out():
        errors = network.each(x.to(network.output_bias)) - target
        return [float(errors[r, block].square().mean()) for r, block in enumerate(blocks)]

    class Watch(Callback):
        def on_validation_epoch_end(self, *_):
            losses.append(held_out())

    known = torch.ones_like(target, dtype=torch.bool)
    network.fit(Rows(x, target, known, trainer=TrainerOptions(callbacks=[Watch()])))
    assert f"Adam, {len(losses)} epochs" in repr(network) and len(losses) < 50
    np.testing.assert_allclose(held_out(), np.min(losses, 0), rtol=1e-4)
    assert (np.array(losses[-1]) > 1.02 * np.array(held_out())).all()


def test_the_absolute_loss_learns_the_median():
    y = np.random.default_rng(0).exponential(size=800)
    span = Span.of(y, loss="mae")
    forecasts = fitted(span, lags=1, restarts=2)(*span.inputs)
    assert float(forecasts.mean()) == pytest.approx(np.median(y), abs=0.08)
    with pytest.raises(ConfigError, match="optimizer=adam"):
        fitted(span, optimizer="lm")


def test_gaps_and_the_enclosing_warm_up_reach_neither_scaler_nor_network():
    y = normal(100)
    y[:3], y[50] = 1e4, 1e4
    observed = (torch.arange(100) != 50) & (torch.arange(100) != 51)
    model = fitted(Span.of(y, observed=observed[None], start=3), lags=2, iterations=5)
    assert model.inputs.spread.max() < 1.5 and model.outputs.spread.max() < 1.5


@pytest.mark.parametrize("relative", [False, True])
def test_a_ramp_is_continued(relative):
    span = Span.of(np.arange(1.0, 101))
    forecast = fitted(span, relative=relative)(*span.inputs)[0, -1]
    assert float(forecast) == pytest.approx(101, abs=0.1)


@pytest.mark.parametrize("optimizer", ["bayesian", "adam"])
def test_a_seed_repeats_a_fit_that_prints_and_writes_nothing(
    optimizer, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    span, results = Span.of(logistic_map(80)), []
    for seed in (0, 0, 1):
        torch.manual_seed(seed)
        results.append(fitted(span, optimizer=optimizer, iterations=3)(*span.inputs))
    assert results[0].equal(results[1]) and not results[0].equal(results[2])
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "settings", [{"hidden": 0}, {"lags": -1}, {"strategy": "dirct"}, {"optimizer": "sgd"}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        MLP(**settings)
