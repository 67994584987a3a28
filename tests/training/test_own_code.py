"""A user's own modules, steps, losses and callbacks, inside a `Forecaster`."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import torch
from lightning import Callback
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.loggers import CSVLogger
from pandas.testing import assert_frame_equal
from torch import nn
from torchmetrics import MeanAbsoluteError

import hybridtorch as ht
from hybridtorch.errors import ConfigError, HybridTorchWarning
from hybridtorch.models import MLP, Autoregression, Nielsen, Parallel, Residual, Ridge
from hybridtorch.training import TrainerOptions
from tests.support.frames import wind
from tests.support.tunable import arma

SKEWED = np.random.default_rng(0).exponential(size=1500)


class Level(ht.Model):
    def __init__(self):
        super().__init__()
        self.level = nn.Parameter(torch.zeros(()))

    def forward(self, y, past, future):
        return self.level.expand(y.shape[0], y.shape[1], future.shape[1] - y.shape[1])

    def memory(self):
        return 1


class Contrary(Level):
    """Its own step leads away from the data, and its own optimiser gets there at once."""

    def training_step(self, batch, batch_index):
        return (self.level + 7).square() / 2

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=1.0)


class ContraryAfterItsFit(Contrary):
    def fit(self, span):
        self.to(span.y)


@pytest.mark.parametrize(
    "model", [Contrary(), ContraryAfterItsFit(), Residual(Contrary(), Nielsen(), "series")]
)
def test_a_models_own_step_and_optimiser_are_used(model):
    fitted = ht.Forecaster(model, bands=False).fit(SKEWED[:200]).model
    [level] = [part.level for part in fitted.modules() if isinstance(part, Level)]
    assert level.item() == pytest.approx(-7, abs=1e-4)


@ht.register
class Ninetieth(nn.Module):
    def forward(self, forecast, target):
        return torch.maximum(0.9 * (target - forecast), 0.1 * (forecast - target)).mean()


@pytest.mark.parametrize("model", [Level(), Ridge(1), MLP(1, 2, restarts=1), "auto"])
def test_a_loss_of_ones_own_is_what_is_minimised(model, tmp_path):
    forecaster = ht.Forecaster(model, loss=Ninetieth(), bands=False, alias="f")
    result = forecaster.backtest(SKEWED, 300)
    # The mean lies at 0.63, and `auto` keeps some weight on its ARIMA and its ridge.
    assert (result["y"] < result["f"]).mean() == pytest.approx(
        0.9, abs=0.08 + 0.07 * (model == "auto")
    )


def test_a_loss_is_saved_and_one_that_nothing_can_use_is_reported(tmp_path):
    with pytest.warns(HybridTorchWarning, match="Ninetieth is not used"):
        forecaster = ht.Forecaster("nielsen", loss=Ninetieth(), bands=False).fit(SKEWED)
    forecaster.save(tmp_path / "m.safetensors")
    assert isinstance(ht.load(tmp_path / "m.safetensors").options.loss, Ninetieth)


def test_the_pinball_loss_gives_the_quantiles_around_a_median():
    forecast = ht.Forecaster(Ridge(1), loss="pinball").fit(SKEWED).predict(quantiles=[0.2, 0.8])
    expected = -np.log(1 - np.array([0.5, 0.2, 0.8]))
    np.testing.assert_allclose(forecast.iloc[0, 2:].astype(float), expected, rtol=0.15, atol=0.08)


def test_a_plain_module_is_trained_saved_and_exported(tmp_path):
    torch.manual_seed(0)
    forecaster = ht.Forecaster(Autoregression(nn.Linear(4, 3)), 3, bands=False).fit(arma(4000))
    weight = forecaster.model.regressor.weight.detach()
    np.testing.assert_allclose(weight.sum(1), [0.8, 0.64, 0.51], atol=0.07)
    forecaster.save(tmp_path / "m.safetensors")
    assert_frame_equal(ht.load(tmp_path / "m.safetensors").predict(), forecaster.predict())
    forecaster.export(tmp_path / "m.pt")


@pytest.mark.parametrize("network", [nn.Linear(5, 3), nn.Linear(4, 2)])
def test_a_plain_module_of_the_wrong_size_is_told_the_right_one(network):
    with pytest.raises(ConfigError, match=r"\[N, 4\] to \[N, 3\]"):
        ht.Forecaster(Autoregression(network), 3).fit(arma())


@ht.register
class Scored(Level):
    def __init__(self):
        super().__init__()
        self.error = MeanAbsoluteError()


def test_a_model_with_a_metric_saves_and_exports(tmp_path):
    forecaster = ht.Forecaster(Scored(), bands=False).fit(SKEWED[:100])
    forecaster.save(tmp_path / "m.safetensors")
    loaded = ht.load(tmp_path / "m.safetensors")
    assert isinstance(loaded.model.error, MeanAbsoluteError)
    assert_frame_equal(loaded.predict(), forecaster.predict())
    loaded.export(tmp_path / "m.pt")


class Witness(Callback):
    def __init__(self):
        self.runs, self.sizes, self.optimisers, self.rates = 0, set(), set(), set()

    def on_train_start(self, trainer, task):
        self.runs += 1

    def on_train_batch_start(self, trainer, task, batch, index):
        self.optimisers.add(type(trainer.optimizers[0]))
        self.rates.add(trainer.optimizers[0].param_groups[0]["lr"])
        self.sizes |= {batch.target.shape[2]} if hasattr(batch, "target") else set()


def test_the_options_reach_every_part_of_the_default_model(tmp_path):
    witness = Witness()
    options = TrainerOptions(
        logger="csv",
        directory=tmp_path,
        callbacks=[witness],
        batch_size=20,
        optimizer=partial(torch.optim.RMSprop, lr=0.004),
        scheduler=partial(torch.optim.lr_scheduler.StepLR, step_size=1, gamma=0.5),
        max_epochs=2,
    )
    ht.Forecaster("auto", 2, future="nwp", trainer=options, bands=False).fit(wind())
    assert (witness.sizes, witness.optimisers) == ({20}, {torch.optim.RMSprop})
    assert witness.rates == {0.004, 0.002}
    logs = list(tmp_path.rglob("metrics.csv"))
    assert {path.parts[-3] for path in logs} == {"network", "combiner"}
    assert len(logs) == witness.runs and all("train_loss" in x.read_text() for x in logs)


def test_a_logger_of_ones_own_hears_of_solvers_too(tmp_path):
    options = TrainerOptions(logger=CSVLogger(tmp_path))
    ht.Forecaster(ht.presets.zhang((1, 0, 0), 2), trainer=options).fit(wind(400))
    [log] = tmp_path.rglob("metrics.csv")
    assert {"network/train_loss", "quantiles/val_loss"} <= set(
        log.read_text().split()[0].split(",")
    )


def test_a_callback_starts_each_run_afresh():
    stopping = EarlyStopping("val_loss", patience=2, min_delta=1e9)
    members = [MLP(2, 2, optimizer="adam", restarts=1) for _ in range(2)]
    options = TrainerOptions(callbacks=[stopping])
    model = ht.Forecaster(Parallel(members), trainer=options, bands=False).fit(arma()).model
    assert repr(model).count("Adam, 3 epochs") == 2


def test_mixed_precision_reaches_the_networks_and_leaves_float64():
    seen = set()

    class Watched(nn.Linear):
        def forward(self, x):
            result = super().forward(x)
            seen.add((self.training, result.dtype))
            return result

    options = TrainerOptions(precision="bf16-mixed", max_epochs=1)
    model = Autoregression(Watched(4, 1))
    model = ht.Forecaster(model, trainer=options, bands=False).fit(arma()).model
    assert {dtype for training, dtype in seen if training} == {torch.bfloat16}
    assert model.regressor.weight.dtype == torch.float64


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_epoch": 3}, "Did you mean 'max_epochs'"),
        ({"strategy": "ddp"}, "DataModule"),
        ({"callbacks": [print]}, "Lightning callbacks"),
        ({"optimizer": "adam"}, "partial"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(ConfigError, match=message):
        TrainerOptions(**options)


MINE = """
import hybridtorch as ht
from torch import nn

def net():
    return ht.models.Autoregression(nn.Sequential(nn.Linear(4, 3), nn.Tanh(), nn.Linear(3, 1)))
"""


@pytest.mark.slow
def test_the_seed_decides_the_layers_that_a_command_builds(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    words = ["train", "data=lynx", "horizon=1", "model._target_=mine.net"]
    for out in "ab":
        command = [sys.executable, "-m", "hybridtorch", *words, f"out={out}"]
        subprocess.run(command, cwd=tmp_path, check=True)
    assert len({(tmp_path / out / "backtest.csv").read_text() for out in "ab"}) == 1
