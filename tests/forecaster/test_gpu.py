"""These run only where there is a CUDA device. `make test-gpu` runs them all."""

import pytest
import torch
from numpy.testing import assert_allclose

import hybridtorch as ht
from hybridtorch.errors import ConfigError
from hybridtorch.training import FineTuning, TrainerOptions
from tests.support.frames import fleet, wind

needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
CASES = [("zhang", None), ("arima_svm", "kalman"), ("arima", "emd"), ("auto", None)]
NEED_DOWNLOADS = {"chronos", "ensemble"}


def numbers(forecaster):
    return forecaster.predict(level=80).iloc[:, 2:].to_numpy()


@needs_cuda
@pytest.mark.parametrize(("model", "decomposition"), CASES)
@pytest.mark.parametrize(("first", "second"), [("gpu", "cpu"), ("cpu", "gpu")])
def test_a_file_saved_on_one_device_loads_on_the_other(
    tmp_path, model, decomposition, first, second
):
    options = {"decomposition": decomposition, "trainer": TrainerOptions(first)}
    forecaster = ht.Forecaster(model, 3, **options).fit(wind(500))
    forecaster.save(tmp_path / "model.safetensors")
    loaded = ht.load(tmp_path / "model.safetensors", trainer=TrainerOptions(second))
    for each, device in [(forecaster, first), (loaded, second)]:
        assert {x.is_cuda for x in each.model.state_dict().values()} == {device == "gpu"}
    assert_allclose(numbers(loaded), numbers(forecaster), atol=1e-6)


@needs_cuda
@pytest.mark.slow
@pytest.mark.parametrize("name", ht.presets.names())
def test_every_preset_agrees_on_both_devices_and_moves_between_them(name, tmp_path):
    if name in NEED_DOWNLOADS:
        pytest.importorskip("chronos")
    frame, errors = wind(700), []
    for first, second in [("cpu", "gpu"), ("gpu", "cpu")]:
        forecaster = ht.Forecaster(name, 3, bands=False, trainer=TrainerOptions(first))
        result = forecaster.backtest(frame, stride=4)
        errors.append((result[name] - result["y"]).pow(2).mean() ** 0.5)
        forecaster.fit(frame).save(tmp_path / "model.safetensors")
        loaded = ht.load(tmp_path / "model.safetensors", trainer=TrainerOptions(second))
        assert_allclose(loaded.predict()[name], forecaster.predict()[name], atol=1e-4)
    # Rounding sends the training of a network down another path, to a model that is as good.
    assert errors[1] == pytest.approx(errors[0], rel=0.03)


@needs_cuda
@pytest.mark.parametrize("decomposition", [None, "wavelet", "vmd", "ssa"])
def test_fine_tuning_agrees_on_both_devices(decomposition):
    options = {"decomposition": decomposition, "finetune": FineTuning(2, unfreeze_arima=True)}
    model = ht.presets.arima_lstm((1, 0, 1), lags=4, epochs=2)
    one, other = (
        numbers(ht.Forecaster(model, 3, trainer=TrainerOptions(device), **options).fit(wind(500)))
        for device in ("cpu", "gpu")
    )
    assert_allclose(one, other, atol=0.05 * wind(500)["y"].std())


@pytest.mark.skipif(torch.cuda.device_count() < 2, reason="needs two CUDA devices")
def test_a_fit_on_the_second_gpu_allocates_nothing_on_the_first():
    before = torch.cuda.memory_stats(0).get("allocation.all.allocated", 0)
    forecaster = ht.Forecaster("gru", 3, finetune=True, trainer=TrainerOptions("cuda:1"))
    forecaster.fit(wind()).predict()
    assert torch.cuda.memory_stats(0).get("allocation.all.allocated", 0) == before


@needs_cuda
@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_backtest_is_the_same_on_both_devices(pooling):
    one, other = (
        ht.Forecaster("arima", 3, pooling=pooling, trainer=TrainerOptions(device))
        .backtest(fleet(), level=80)
        .iloc[:, 4:]
        for device in ("cpu", "gpu")
    )
    assert_allclose(one, other, rtol=1e-4)


@needs_cuda
@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_a_model_exported_from_the_gpu_runs_on_both_devices(tmp_path, device):
    forecaster = ht.Forecaster("zhang", 3, trainer=TrainerOptions("gpu")).fit(wind())
    forecaster.export(tmp_path / "model.pt")
    module = torch.jit.load(tmp_path / "model.pt", map_location=device)
    result = module(torch.tensor(wind()["y"].to_numpy(), device=device)[None])
    assert_allclose(result[0].cpu(), numbers(forecaster)[:, 0], atol=1e-6)


def test_asking_for_an_absent_gpu_is_refused(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(ConfigError, match="no CUDA device"):
        ht.Forecaster("persistence", trainer=TrainerOptions("gpu")).fit(wind())
