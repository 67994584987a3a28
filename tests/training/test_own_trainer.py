"""A `Trainer` of the user's own: the data module, checkpoints, and the way into a `Forecaster`."""

import os
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
import torch
from lightning import Trainer
from pandas.testing import assert_frame_equal
from torch import nn

import hybridtorch as ht
from hybridtorch.errors import ConfigError, FitError, HybridTorchWarning
from hybridtorch.models import ARIMA, MLP, Autoregression, Parallel, Probabilistic, Residual
from hybridtorch.training import chunk_loader
from tests.support.frames import fleet, wind
from tests.support.tunable import Lags, arma
from tests.support.weather import Echo, hours, labelled_runs, measured

pytestmark = pytest.mark.filterwarnings("ignore:.*does not have many workers")
ROOT = Path(__file__).parents[2]


def trainer(**arguments):
    quiet = ["logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"]
    return Trainer(**dict.fromkeys(quiet, False) | {"max_epochs": 1} | arguments)


def hybrid():
    network = Autoregression(nn.Sequential(nn.Linear(4, 8), nn.Dropout(0.3), nn.Linear(8, 2)))
    return Probabilistic(Parallel([Residual(ARIMA((1, 0, 0)), network), MLP(2, 2)], "learnt"))


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    torch.manual_seed(0)
    model, data = hybrid(), ht.DataModule(fleet(), 2, loss="pinball", test=10)
    first, path = trainer(), tmp_path_factory.mktemp("trained") / "last.ckpt"
    first.fit(model, data)
    first.save_checkpoint(path)
    return model.eval(), data, path


def forecasts(model, data):
    return torch.cat([x.flatten() for x in trainer().predict(model, data)])


def test_batches_hold_each_scaled_target_once_and_say_whose_it_is():
    data = ht.DataModule(fleet(), 2)
    data.prepare(Lags())
    found = {name: [] for name in data.series}
    for batch in [*data.train_dataloader(), *data.val_dataloader()]:
        for place, target, mask in zip(batch.ids, batch.target, batch.mask, strict=True):
            found[data.series[place]] += target[:, 0][mask[:, 0]].tolist()
    for name, rows in fleet().groupby("unique_id"):
        scaled = (rows["y"] - rows["y"].mean()) / rows["y"].std(ddof=0)
        np.testing.assert_allclose(sorted(found[name]), sorted(scaled[2:]), atol=1e-9)


def test_a_batch_holds_the_runs_that_its_origins_knew():
    stamps = hours(300)
    data = ht.DataModule(measured(stamps), 3, weather=labelled_runs(stamps), future="u")
    data.prepare(model := Echo())
    [batch, *_] = data.val_dataloader()
    origins = torch.arange(300)[-batch.y.shape[1] - 1 : -1, None]
    expected = origins // 6 * 6 + (origins % 6 + torch.arange(1, 4)) / 100
    result = model(batch.y, batch.past, batch.future)[0]
    torch.testing.assert_close(result, expected.double(), atol=1e-4, rtol=0)


def test_the_default_model_trains_on_runs_that_are_stored_once():
    stamps = hours(300)
    data = ht.DataModule(measured(stamps), 3, weather=labelled_runs(stamps), future="u")
    trainer(max_steps=2).fit(model := ht.presets.auto(4, 2), data)
    [batch, *_] = data.train_dataloader()
    assert batch.past.shape[2] == 0 and len(batch.context.runs) <= 51
    with pytest.raises(FitError, match=r"batch\.context"):
        model(batch.y.float(), batch.past.float(), batch.future.float())
    with pytest.raises(ConfigError, match=r"ht\.models\.Weather"):
        data.prepare(Lags())


def test_testing_gives_the_scores_of_the_predictions(trained):
    model, data, _ = trained
    [scores], errors = trainer().test(model, data, verbose=False), []
    for batch, result in zip(data.test_dataloader(), trainer().predict(model, data), strict=True):
        errors.append((result - batch.target)[batch.mask])
    assert scores["test_mae"] == pytest.approx(float(torch.cat(errors).abs().mean()), rel=1e-4)
    assert scores["test_rmse"] == pytest.approx(
        float(torch.cat(errors).square().mean() ** 0.5), rel=1e-4
    )


def test_a_checkpoint_holds_the_whole_model(trained):
    model, data, path = trained
    fresh = hybrid()
    fresh.load_state_dict(torch.load(path, weights_only=True)["state_dict"])
    for loaded in (
        fresh,
        Probabilistic.load_from_checkpoint(path),
        ht.Model.load_from_checkpoint(path),
    ):
        assert repr(loaded) == repr(model)
        assert torch.equal(forecasts(loaded, data), forecasts(model, data))


def test_resuming_ends_where_an_unbroken_run_does(tmp_path):
    def run(epochs, **more):
        model, each = MLP(2, 2, restarts=2), trainer(max_epochs=epochs)
        data = ht.DataModule(wind(100), 2, batch_size=1000)  # one batch, so its order is no matter
        each.fit(model, data, **more)
        each.save_checkpoint(tmp_path / "last.ckpt")
        return model.regressor.hidden_weight

    unbroken, broken = run(4), run(2)
    assert not torch.allclose(broken, unbroken)
    torch.testing.assert_close(run(4, ckpt_path=tmp_path / "last.ckpt"), unbroken)


def test_weights_alone_still_load_into_a_fitted_model():
    models = [MLP(2, 2, iterations=1), MLP(2, 2, iterations=1)]
    for seed, model in enumerate(models):
        model.fit(ht.Span.of(arma(seed=seed)))
    models[0].load_state_dict({k: x for k, x in models[1].state_dict().items() if "extra" not in k})
    assert torch.equal(models[0].regressor.hidden_weight, models[1].regressor.hidden_weight)


def test_loading_leaves_the_settings_of_a_users_model_alone():
    model = Lags(dropout=0.5)
    model.load_state_dict(Lags(dropout=0.1).state_dict())
    assert model.dropout.p == 0.5


def test_calibrating_keeps_the_weights_and_the_scaling(trained, tmp_path):
    model, data, _ = trained
    forecaster = ht.Forecaster(model, 2, alias="f").calibrate(fleet())
    result = forecaster.backtest(fleet().query("unique_id == 'a'"), test=10, level=80)
    pairs = zip(data.test_dataloader(), trainer().predict(model, data), strict=True)
    scaled = torch.cat([x[(each.ids == 0)[:, None] & each.mask.all(2)] for each, x in pairs])
    learnt = fleet().query("unique_id == 'a'")["y"][:-10]
    expected = scaled.flatten() * learnt.std(ddof=0) + learnt.mean()
    np.testing.assert_allclose(result["f"], expected, rtol=1e-5)

    forecaster.save(tmp_path / "m.safetensors")
    loaded = ht.load(tmp_path / "m.safetensors")
    assert_frame_equal(loaded.predict(level=80), forecaster.predict(level=80))
    again = loaded.backtest(fleet().query("unique_id == 'a'"), test=10, level=80)
    assert_frame_equal(again, result)


def test_calibrating_on_what_was_learnt_is_reported(trained):
    with pytest.warns(HybridTorchWarning, match="has learnt from rows after"):
        ht.Forecaster(trained[0], 2).calibrate(fleet().groupby("unique_id").head(150))


def test_calibrating_refuses_what_would_change_the_model(trained):
    with pytest.raises(ConfigError, match="trained with horizon=2"):
        ht.Forecaster(trained[0], 5).calibrate(fleet())
    with pytest.raises(ConfigError, match="keeps the model as it is"):
        ht.Forecaster(trained[0], 2, transform="log").calibrate(fleet())
    with pytest.raises(FitError, match="has been trained"):
        ht.Forecaster(MLP(), 2).calibrate(fleet())


def test_a_model_of_raw_arrays_is_calibrated_without_scaling():
    model, y = Lags(), 5 + arma()
    model.weight.data[0] = 1.0
    assert ht.Forecaster(model, 2).calibrate(y).predict()["Lags"].tolist() == [y[-1]] * 2


def test_a_forecast_never_runs_in_training_mode():
    forecaster = ht.Forecaster(Lags(dropout=0.5), 2, bands=False).fit(arma())
    trainer().fit(forecaster.model, chunk_loader(forecaster.model, ht.Span.of(arma(), 2)))
    assert_frame_equal(forecaster.predict(), forecaster.predict())


def test_mixed_precision_reaches_a_model_that_was_fitted_in_float64():
    span, model = ht.Span.of(arma(), 2), Residual(ARIMA((1, 0, 1)), MLP(2, 2, iterations=1))
    model.fit(span)
    frozen, seen = deepcopy(model.base.state_dict()), set()
    model.corrector.regressor.register_forward_hook(lambda *call: seen.add(call[2].dtype))
    trainer(precision="bf16-mixed").fit(model, chunk_loader(model, span))
    assert seen and torch.float64 not in seen
    torch.testing.assert_close(model.base.state_dict(), frozen, rtol=0, atol=0)


DDP = """
import torch
from lightning import Trainer
import hybridtorch as ht
from tests.support.frames import fleet
from tests.training.test_own_trainer import hybrid

torch.manual_seed(0)
model, data = hybrid(), ht.DataModule(fleet(), 2, loss="pinball")
trainer = Trainer(accelerator="cpu", devices=2, strategy="ddp", max_epochs=2, logger=False)
trainer.fit(model, data)
weights = dict(model.named_parameters())
torch.save((weights, trainer.num_training_batches), f"{trainer.global_rank}.pt")
"""


@pytest.mark.ci_only
def test_lightnings_own_ddp_shares_the_batches_and_the_weights(tmp_path):
    (tmp_path / "script.py").write_text(DDP)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "MASTER_ADDR": "127.0.0.1"}
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, check=True)
    (first, batches), (second, _) = (torch.load(tmp_path / f"{rank}.pt") for rank in (0, 1))
    torch.testing.assert_close(first, second, rtol=0, atol=0)
    data = ht.DataModule(fleet(), 2)
    data.prepare(hybrid())
    assert batches == -(-len(data.train_dataloader()) // 2)
    [path] = tmp_path.rglob("*.ckpt")
    assert ht.Model.load_from_checkpoint(path).model.combiner.bias.any()
