"""What can be said of the GPU path without a GPU: by stand-ins, and on `meta`.

A tensor on `meta` has no values, so any step that would wait for a device raises there.
"""

import io
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import torch

import hybridtorch as ht
from hybridtorch.core import trainer_options
from hybridtorch.core.random import seeded
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, HybridTorchWarning
from hybridtorch.models import ARIMA, GRU, MLP, Parallel, Residual
from hybridtorch.solvers.levenberg_marquardt import levenberg_marquardt
from hybridtorch.solvers.network_jacobian import NetworkLeastSquares
from hybridtorch.training import FineTuning, TrainerOptions, distributed
from hybridtorch.training.chunks import stretches_of
from tests.support.frames import wind
from tests.support.tunable import Lags, arma, held_out_loss, tune

CPU = TrainerOptions("cpu")


@pytest.fixture
def gpus(monkeypatch):
    """Pretend to have four GPUs, and return the list of what is asked of them."""
    calls = []

    def record(owner, name, result=None):
        monkeypatch.setattr(owner, name, lambda *given, **_: calls.append((name, *given)) or result)

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda **_: torch.device("cuda"))
    for name in ["get_rng_state", "set_rng_state", "manual_seed", "set_device", "_lazy_init"]:
        record(torch.cuda, name)
    for name in ["get_rng_state_all", "manual_seed_all", "current_device"]:
        record(torch.cuda, name, [])
    record(torch.cuda, "device", nullcontext())
    record(torch.accelerator, "current_stream", SimpleNamespace(is_capturing=lambda: False))
    return calls


@pytest.fixture
def queued(monkeypatch):
    """Send the CPU down the paths that a GPU takes."""
    return lambda: monkeypatch.setattr(trainer_options, "is_accelerator", lambda device: True)


def test_a_cpu_fit_neither_takes_nor_seeds_a_gpu(gpus):
    members = [GRU(2, 2, epochs=1), MLP(2, 2, iterations=2), Lags()]
    options = {"trainer": CPU, "finetune": FineTuning(epochs=1), "bands": False}
    forecaster = ht.Forecaster(Parallel(members, ht.models.Learnt(iterations=2)), 2, **options)
    forecaster.fit(wind(150)).predict()
    assert not {"set_device", "manual_seed", "manual_seed_all"} & {name for name, *_ in gpus}


def test_seeding_touches_the_named_gpu_alone(gpus):
    device = TrainerOptions("cuda:2").device
    with seeded(7, Lags(), device):
        pass
    named = {call[-1] for call in gpus if call[0] != "manual_seed"}
    assert named == {torch.device("cuda", 2)} and ("manual_seed", 7) in gpus
    with pytest.raises(ConfigError, match="last GPU is cuda:3"):
        _ = TrainerOptions("cuda:4").device
    with pytest.raises(ConfigError, match="Unknown accelerator"):
        TrainerOptions("cuda:one")


def test_a_rank_takes_its_gpu_before_it_loads(gpus, monkeypatch):
    file, own = io.BytesIO(), torch.device("cuda", 3)
    with monkeypatch.context() as patch:
        tags = iter(["cuda:0", "cpu"])
        patch.setattr(torch.serialization, "location_tag", lambda storage: next(tags))
        torch.save([torch.ones(2), torch.ones(3)], file)
    monkeypatch.setattr(
        torch.UntypedStorage, "to", lambda data, device: gpus.append(device) or data
    )
    file.seek(0)
    distributed._load_onto(own, file)
    assert gpus == [("set_device", own), own]


def test_steps_do_not_wait_for_the_device():
    x = torch.empty(50, 3, device="meta")
    problem = NetworkLeastSquares(x, x[:, :2], x.new_empty(2, 50, 2, dtype=torch.bool), hidden=4)
    weights = x.new_empty(2, 26, dtype=torch.float64)
    result, _ = levenberg_marquardt(problem, weights, weights[:, 0], bayesian=True, iterations=7)
    assert result.is_meta and result.dtype == torch.float64

    span = Span.of(arma(ma=0.5), 2, trainer=CPU)
    model = Residual(ARIMA((1, 0, 1)), MLP(2, 2, iterations=1))
    model.fit(span)
    chunk = stretches_of(model, span, "train").chunk([0, 1])
    chunk = chunk._make(x.to("meta") if torch.is_tensor(x) else x for x in chunk)
    model.to("meta").requires_grad_()
    chunk.loss_of(model(chunk.y, chunk.past, chunk.future)).backward()


def test_training_in_float32_agrees_and_leaves_frozen_parts_exact(queued, monkeypatch):
    span = Span.of(arma(ma=0.5) + 1e3, 2, trainer=CPU)

    def trained():
        model = Parallel([ARIMA((1, 0, 1)), MLP(2, 2, restarts=2)])
        with seeded(0, model, span.y.device):
            model.fit(span)
            fitted = held_out_loss(model, span)
            model.members[1].regressor.output_bias.data += 0.3
            return model, fitted, FineTuning(3, 0.02).run(model, span)

    double, expected, outcome = trained()
    queued()
    seen, forward = set(), ht.models.Network.forward
    monkeypatch.setattr(
        ht.models.Network, "forward", lambda self, x: seen.add(x.dtype) or forward(self, x)
    )
    single, fitted, other = trained()
    assert torch.float32 in seen and other.kept
    assert fitted != expected and fitted == pytest.approx(expected, rel=1e-2)
    assert other.after == pytest.approx(outcome.after, rel=1e-2)
    frozen = [model.members[0].state_dict() for model in (single, double)]
    torch.testing.assert_close(*frozen, rtol=0, atol=0)
    assert {weight.dtype for weight in single.parameters()} == {torch.float64}


def test_the_fused_step_skips_gradients_that_are_not_finite(queued):
    class Once(Lags):
        steps = 0

        def forward(self, y, past, future):
            self.steps += self.training
            root = (0 * self.weight.sum()).sqrt() if self.training and self.steps == 1 else 0
            return super().forward(y, past, future) + root

    queued()
    with pytest.warns(HybridTorchWarning, match="skipped 1 steps"):
        assert tune(Once(), options={"accelerator": "cpu"}, epochs=1).kept
