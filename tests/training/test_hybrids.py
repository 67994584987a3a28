"""Fine-tuning through the containers, filters and front-ends of real hybrids."""

import copy
import pickle

import pytest
import torch

from hybridtorch.core.span import Span
from hybridtorch.decomposition import EMD, Kalman, Wavelet
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.containers.decomposed import Augmented, Decomposed
from hybridtorch.models.containers.parallel import Parallel
from hybridtorch.models.containers.serial import Residual, Stacked
from hybridtorch.models.fuzzy.membership import GaussianMembership
from hybridtorch.models.regression.network import MLP
from hybridtorch.training import reuse
from tests.support.tunable import Lags, arma, held_out_loss, tune

Y = arma(ma=0.5) + arma(ar=0, seed=1)


def arima():
    return ARIMA((1, 0, 1))


def network(**settings):
    return MLP(iterations=2, restarts=2, **settings)


def fuzzy_network():
    return network(front=GaussianMembership(3, learnable=True))


HYBRIDS = {
    "residual": lambda: Residual(arima(), fuzzy_network()),
    "stacked": lambda: Stacked(arima(), network()),
    "gated": lambda: Parallel([arima(), fuzzy_network()], "gated"),
    "kalman": lambda: Decomposed(Kalman(), [network(), arima()]),
    "wavelet": lambda: Augmented(Wavelet(2), network()),
    "emd": lambda: Augmented(EMD(16, 2, 2), network()),
}


def fitted_with_room_to_gain(model):
    torch.manual_seed(0)
    model.fit(Span.of(Y, 2).split()[0])
    for name, weight in model.named_parameters():
        if name.endswith("output_bias"):
            weight.data += 1
    return model


@pytest.mark.filterwarnings("error::hybridtorch.errors.HybridTorchWarning")
@pytest.mark.parametrize("unfreeze", [False, True])
@pytest.mark.parametrize("name", HYBRIDS)
def test_every_trainable_weight_moves_and_nothing_else(name, unfreeze):
    model, span = fitted_with_room_to_gain(HYBRIDS[name]()), Span.of(Y, 2)
    start = copy.deepcopy(model)
    outcome = tune(model, Y, epochs=2, unfreeze_arima=unfreeze)
    assert outcome.kept
    assert outcome.before == pytest.approx(held_out_loss(start, span), rel=1e-7)
    assert outcome.after == pytest.approx(held_out_loss(model, span), rel=1e-7)
    for (key, new), old in zip(model.named_parameters(), start.parameters(), strict=True):
        trains = old.requires_grad or (unfreeze and key.endswith(".raw"))
        assert torch.equal(new, old) != (trains and old.numel() > 0), key
        assert new.requires_grad == old.requires_grad
    for (key, new), old in zip(model.named_buffers(), start.buffers(), strict=True):
        assert torch.equal(new, old) != (unfreeze and key.endswith(".prior")), key
    assert torch.equal(pickle.loads(pickle.dumps(model))(*span.inputs), model(*span.inputs))


class ThroughAlone(Residual):
    """Leaves the base's own term without a gradient, so that any must cross the corrector."""

    def forward(self, y, past, future):
        forecasts = self.base(y, past, future)
        errors = torch.nn.functional.pad(y[:, 1:] - forecasts[:, :-1, 0], (1, 0))
        return forecasts.detach() + self.corrector(errors, past, future)


@pytest.mark.parametrize("frozen", [arima, lambda: Decomposed(Kalman(), arima())])
def test_gradients_cross_frozen_arima_and_kalman_filters(frozen):
    model = ThroughAlone(Lags(), frozen())
    model.base.fit = lambda span: None
    model.fit(Span.of(Y, 2).split()[0])
    assert tune(model, Y, epochs=2, learning_rate=1e-3).kept
    assert model.base.weight[:, 0].all()


def test_a_frozen_front_end_works_once_and_the_result_is_the_same(monkeypatch):
    calls, forward = [], Wavelet.forward
    monkeypatch.setattr(Wavelet, "forward", lambda self, y: calls.append(y) or forward(self, y))
    start = fitted_with_room_to_gain(HYBRIDS["wavelet"]())

    def run(epochs):
        calls.clear()
        model = copy.deepcopy(start)
        tune(model, Y, epochs=epochs)
        return len(calls), model.state_dict()

    (once, _), (thrice, weights) = run(1), run(3)
    monkeypatch.setattr(reuse, "_MOST_BYTES", 0)
    without_room, reference = run(3)
    assert once == thrice < without_room / 2
    torch.testing.assert_close(weights, reference, rtol=0, atol=0)


@pytest.mark.slow
def test_ddp_agrees_with_one_process_on_a_hybrid_with_unfrozen_arima():
    alone = fitted_with_room_to_gain(Parallel([arima(), HYBRIDS["kalman"]()], "learnt"))
    together = copy.deepcopy(alone)
    assert tune(alone, Y, unfreeze_arima=True).kept
    tune(together, Y, unfreeze_arima=True, options={"accelerator": "cpu", "devices": 2})
    torch.testing.assert_close(together.state_dict(), alone.state_dict())
