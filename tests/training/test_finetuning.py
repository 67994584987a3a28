import copy
import io
import pickle
import signal
import warnings

import numpy as np
import pytest
import torch
from rich.console import Console
from statsmodels.tsa.arima.model import ARIMA as Reference

from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.part import UNBOUNDED
from hybridtorch.core.progress import show_progress
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, FitError, HybridTorchWarning
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.regression.network import MLP
from hybridtorch.training import FineTuning, TrainerOptions
from tests.support.tunable import Lags, arma, held_out_loss, tune

needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")


def detuned_arima(y):
    model = ARIMA((1, 0, 1), constant=False)
    model.fit(Span.of(y, 2).split()[0])
    model.filter = ARIMAFilter([0.2], [0.1])
    return model


def test_the_default_fit_finds_the_autoregression():
    torch.manual_seed(0)
    model = Lags().float()
    model.fit(Span.of(arma(4000), 2))
    np.testing.assert_allclose(model.weight.detach(), [[0.8, 0.64], [0, 0]], atol=0.07)


def test_the_outcome_is_exact_even_where_training_cuts_the_memory_short():
    class AroundRunningMean(Lags):
        def forward(self, y, past, future):
            mean = y.cumsum(1) / torch.arange(1, y.shape[1] + 1)
            return super().forward(y - mean, past, future) + mean[..., None]

        def memory(self):
            return UNBOUNDED

    y, model = arma(2000), AroundRunningMean()
    before = held_out_loss(model, Span.of(y, 2))
    outcome = tune(model, y)
    assert outcome.kept and outcome.after < 0.7 * before
    assert outcome.before == pytest.approx(before, rel=1e-10)
    assert outcome.after == pytest.approx(held_out_loss(model, Span.of(y, 2)), rel=1e-10)
    assert "kept" in str(outcome) and "\n" not in str(outcome)


def test_held_out_values_reach_no_gradient():
    y, first, second = arma(), Lags(), Lags()
    assert tune(first, y, epochs=1).kept
    assert tune(second, np.r_[y[:320], 3 * arma(80, seed=1)], epochs=1).kept
    assert torch.equal(first.weight, second.weight)


def test_a_run_that_validates_worse_stops_early_and_changes_nothing():
    y = np.r_[arma(320), arma(80, ar=-0.8)]
    model = detuned_arima(y).eval()
    original = copy.deepcopy(model)
    outcome = tune(model, y, epochs=50, patience=2, unfreeze_arima=True)
    assert (outcome.kept, outcome.epochs, outcome.after) == (False, 2, outcome.before)
    assert "discarded" in str(outcome)
    torch.testing.assert_close(model.state_dict(), original.state_dict(), rtol=0, atol=0)
    assert model.memory() == original.memory()


def test_the_best_weights_come_back_not_the_last():
    y = np.r_[arma(320, ar=0.9), arma(80, ar=0.4)]  # training runs past what validates best
    stopped, shorter = Lags(), Lags()
    outcome = tune(stopped, y, epochs=50, patience=3)
    assert outcome.kept and outcome.epochs < 50
    tune(shorter, y, epochs=outcome.epochs - 3)
    assert torch.equal(stopped.weight, shorter.weight)


def test_unfrozen_arima_learns_and_still_equals_statsmodels():
    y = arma(1500, ma=0.5)
    model = detuned_arima(y)
    assert tune(model, y, epochs=10, learning_rate=0.05, unfreeze_arima=True).kept
    ar, ma = model.filter.polynomials()
    np.testing.assert_allclose([-ar[1], ma[1]], [0.8, 0.5], atol=0.12)
    reference = Reference(y, order=(1, 0, 1), trend="n").filter([-ar[1], ma[1], 1.0])
    forecasts = model(*Span.of(y, 2).inputs)[0, :-1, 0]
    np.testing.assert_allclose(forecasts, reference.predict()[1:], atol=1e-7)
    assert not any(weight.requires_grad for weight in model.parameters())


def test_a_huge_step_on_explosive_data_leaves_arima_stationary_and_invertible():
    y = 1.02 ** np.arange(400.0)
    model = detuned_arima(y)
    assert tune(model, y, epochs=2, learning_rate=100, unfreeze_arima=True).kept
    ar, ma = model.filter.polynomials()
    assert 0.99 < -ar[1] < 1 and abs(ma[1]) < 1


@pytest.mark.parametrize(("order", "unfreeze"), [((1, 0, 1), False), ((0, 1, 0), True)])
def test_nothing_to_train_is_an_outcome(order, unfreeze):
    model = ARIMA(order)
    model.fit(Span.of(arma(), 2))
    model.idle = torch.nn.Parameter(torch.ones(1), requires_grad=not unfreeze)
    outcome = tune(model, unfreeze_arima=unfreeze)
    assert (outcome.kept, outcome.epochs) == (False, 0)
    assert "no trainable parameter" in str(outcome)


def test_the_seed_decides_the_result():
    models = [Lags(dropout=0.2) for _ in range(3)]
    for model, seed in zip(models, [0, 0, 1], strict=True):
        tune(model, seed=seed, epochs=2)
    assert torch.equal(models[0].weight, models[1].weight)
    assert not torch.equal(models[0].weight, models[2].weight)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_the_data_does_not_matter(factor):
    plain, scaled = Lags(), Lags()
    assert tune(scaled, factor * arma()).after == pytest.approx(tune(plain).after)
    torch.testing.assert_close(scaled.weight, plain.weight)


@pytest.mark.parametrize("y", [np.zeros(100), np.full(100, 7.0), np.arange(6.0)])
def test_flat_and_short_series_give_finite_losses(y):
    outcome = tune(Lags(), y, epochs=2)
    assert 0 <= outcome.after <= outcome.before < np.inf
    assert outcome.kept == y.any()


def test_padding_is_never_learnt():
    y = torch.tensor(np.stack([arma(), arma(seed=1)]))
    observed = torch.arange(400) < torch.tensor([[400], [90]])
    models = [Lags(), Lags()]
    for model, padding in zip(models, [0.0, 1e9], strict=True):
        torch.manual_seed(0)
        span = Span.of(torch.where(observed, y, padding), 2, observed=observed)
        assert FineTuning(epochs=2).run(model, span).kept
    assert torch.equal(models[0].weight, models[1].weight)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_run_leaves_no_trace_but_the_weights(dtype, tmp_path, monkeypatch, capfd, caplog):
    monkeypatch.chdir(tmp_path)
    torch.manual_seed(0)
    span, model = Span.of(torch.tensor(arma(), dtype=dtype), 2), MLP(iterations=1)
    with warnings.catch_warnings(action="error"), torch.device("meta"), torch.no_grad():
        model.fit(span.split()[0])
        model.regressor.output_bias += 0.5  # leaves something to gain
        assert FineTuning(epochs=3, learning_rate=0.01).run(model, span).kept
    assert capfd.readouterr() == ("", "") and not caplog.records and not list(tmp_path.iterdir())
    for module in model.modules():
        assert not module.training and getattr(module, "_trainer", None) is None
    assert {(p.dtype, p.device.type, p.grad) for p in model.parameters()} == {(dtype, "cpu", None)}
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert torch.equal(twin(*span.inputs), model(*span.inputs))


def test_steps_with_non_finite_gradients_are_skipped_aloud():
    class RootAtZero(Lags):
        def forward(self, y, past, future):
            return super().forward(y, past, future) + self.weight.abs().sum().sqrt()

    model = RootAtZero()
    with pytest.warns(HybridTorchWarning, match="non-finite gradients"):
        assert not tune(model, epochs=1).kept
    assert not model.weight.any()


def test_a_model_that_forecasts_nan_is_refused():
    model = Lags()
    model.weight.data.fill_(torch.nan)
    with pytest.raises(FitError, match="not finite"):
        tune(model)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_as_a_failure_and_spares_the_model(number):
    class Signalled(Lags):
        def forward(self, y, past, future):
            if self.training and self.weight.any():
                signal.raise_signal(number)
            return super().forward(y, past, future)

    model, handler = Signalled(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt if number == signal.SIGINT else SystemExit) as stop:
            tune(model)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert number == signal.SIGINT or stop.value.code == 143
    assert not model.weight.any()


def test_progress_is_shown_when_asked_for():
    screen = io.StringIO()
    with show_progress(Console(file=screen, force_terminal=True)):
        tune(Lags(), epochs=2)
    assert "Fine-tuning" in screen.getvalue()


@pytest.mark.parametrize(
    "setting", [{"epochs": 0}, {"patience": 1.5}, {"learning_rate": 0}, {"learning_rate": "fast"}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ConfigError, match=next(iter(setting))):
        FineTuning(**setting)


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without CUDA")
def test_asking_for_a_missing_gpu_is_an_error():
    with pytest.raises(ConfigError, match="no CUDA device"):
        tune(Lags(), options={"accelerator": "gpu"})


@needs_cuda
@pytest.mark.parametrize("home", ["cpu", "cuda"])
def test_the_gpu_agrees_with_the_cpu_and_the_model_stays_at_home(home):
    y = arma(ma=0.5)
    reference, model = detuned_arima(y), detuned_arima(y).to(home)
    tune(reference, y, options={"accelerator": "cpu"}, unfreeze_arima=True)
    span = Span.of(torch.tensor(y, device=home), 2, trainer=TrainerOptions("gpu"))
    torch.manual_seed(0)
    assert FineTuning(6, 0.01, unfreeze_arima=True).run(model, span).kept
    assert {value.device.type for value in model.state_dict().values()} == {home}
    torch.testing.assert_close(model.cpu().state_dict(), reference.state_dict())
