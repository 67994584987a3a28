"""Every preset and container keeps the contract of a model. `make matrix` runs all pairs."""

import pytest
import torch

from hybridtorch import presets
from hybridtorch.decomposition import Kalman, MovingAverage, Wavelet, front_end
from hybridtorch.models import (
    ARIMA,
    MLP,
    Augmented,
    Decomposed,
    GaussianMembership,
    Model,
    Nielsen,
    Parallel,
    Residual,
    Ridge,
    Stacked,
    Transformed,
)
from hybridtorch.testing import CHECKS, check_model

FRONT_ENDS = ["kalman", "moving_average", "wavelet", "emd", "vmd", "ssa"]
REPRESENTATIVE = {
    ("zhang", "kalman"),
    ("ffotr", "moving_average"),
    ("farimax", "wavelet"),
    ("arima", "emd"),
    ("nielsen", "vmd"),
    ("nielsen", "ssa"),
}
SLOW_TO_TRACE = ["torch_export"]
MATRIX = [pytest.mark.slow, pytest.mark.matrix]


def unexportable(name):
    return ["torchscript", "torch_export"] * (name in ("chronos", "ensemble"))


def test_the_presets_are_those_of_the_manual():
    names = """persistence seasonal_naive nielsen arima mlp lssvm fotr ffotr farimax fmlp zhang
        arima_svm khashei_bijari babu_reddy buyuksahin_ertekin arima_mlp_parallel arima_fotr
        arima_ffotr tarimax rarimax tmlp rmlp karimax kmlp ptr fspp auto"""
    assert set(presets.names()) >= set(names.split())


@pytest.mark.parametrize("name", presets.names())
def test_preset(name):
    check_model(presets.build(name), skip=SLOW_TO_TRACE + unexportable(name))


@pytest.mark.ci_only
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=MATRIX * (name != "auto")) for name in presets.names()]
)
def test_preset_with_covariates_and_torch_export(name):
    check_model(presets.build(name), covariates=True, length=400, skip=unexportable(name))


@pytest.mark.parametrize(
    ("name", "decomposition"),
    [
        pytest.param(name, front, marks=MATRIX * ((name, front) not in REPRESENTATIVE))
        for name in presets.names()
        for front in FRONT_ENDS
    ],
)
def test_preset_under_a_front_end(name, decomposition):
    model = Decomposed(front_end(decomposition), presets.build(name))
    check_model(model, length=400, skip=SLOW_TO_TRACE + unexportable(name))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=MATRIX * (name != "mlp")) for name in presets.names()]
)
def test_preset_with_components_as_inputs(name):
    check_model(Augmented(Wavelet(), presets.build(name)), skip=SLOW_TO_TRACE + unexportable(name))


def test_containers_nest():
    network = MLP(2, 2, restarts=2, iterations=3, optimizer="adam", front=GaussianMembership(2))
    inner = Parallel([Stacked(ARIMA((1, 0, 1)), Ridge(2)), Nielsen()], "gated")
    split = Decomposed(MovingAverage(4), [Augmented(Kalman(), network), inner])
    check_model(Transformed(Residual(split, Ridge(2)), "boxcox"), skip=SLOW_TO_TRACE)


class Last(Model):
    def forward(self, y, past, future):
        return self.series(y)[..., None].expand(-1, -1, future.shape[1] - y.shape[1])

    def series(self, y):
        return y


class Peeks(Last):
    def series(self, y):
        return y.roll(-1, 1)


class MixesTheBatch(Last):
    def series(self, y):
        return y.mean(0).expand_as(y)


class ClaimsTooLittleMemory(Last):
    def series(self, y):
        return y.cummax(1)[0]

    def memory(self):
        return 1


class TakesAWrongShortcut(Last):
    def forecast_at(self, y, past, future, rows):
        return self(y, past, future)[:, rows - 1]


class IgnoresTheDevice(Last):
    def series(self, y):
        return y + torch.zeros(y.shape, dtype=y.dtype)


class AlwaysDouble(Last):
    def series(self, y):
        return y.double()


class DetachesItsWeight(Last):
    def fit(self, span):
        self.used, self.cut = (torch.nn.Parameter(span.y.new_ones(())) for _ in range(2))

    def series(self, y):
        return y * self.used * self.cut.detach()


@pytest.mark.parametrize(
    ("model", "check"),
    [
        (Peeks, "causal"),
        (TakesAWrongShortcut, "rows"),
        (MixesTheBatch, "batch"),
        (ClaimsTooLittleMemory, "memory"),
        (AlwaysDouble, "precision"),
        (DetachesItsWeight, "gradients"),
    ],
)
def test_each_check_catches_its_fault(model, check):
    with pytest.raises(AssertionError, match=f"'{check}' check"):
        check_model(model(), skip=set(CHECKS) - {check})


def test_a_tensor_on_the_default_device_is_caught():
    with pytest.raises((AssertionError, RuntimeError), match=r"device|meta"):
        check_model(IgnoresTheDevice(), skip=set(CHECKS) - {"device"})


def test_a_new_forward_does_not_inherit_the_old_shortcut():
    class Doubled(Ridge):
        def forward(self, y, past, future):
            return 2 * super().forward(y, past, future)

    check_model(Doubled(), skip=set(CHECKS) - {"rows"})
