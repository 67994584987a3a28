from itertools import accumulate

import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.models import ARIMA, MLP, Residual
from hybridtorch.training import FineTuning, TrainerOptions
from tests.support.tunable import arma

# The tent map, which leaves a linear model and a barely trained network much to gain.
Y = np.array(list(accumulate(range(399), lambda y, _: 1.99 * min(y, 1 - y), initial=0.3)))


def forecaster(finetune, **trainer):
    model = Residual(ARIMA((1, 0, 0)), MLP(iterations=1), sees="series")
    settings = FineTuning(epochs=4, learning_rate=0.03, unfreeze_arima=True) if finetune else None
    return ht.Forecaster(model, 2, finetune=settings, trainer=TrainerOptions(**trainer))


def test_fine_tuning_gains_out_of_sample_without_seeing_the_test_span():
    def squared_error(frame):
        return ((frame.iloc[:, -1] - frame["y"]) ** 2).mean()

    tuned = forecaster(True).backtest(Y, test=80)
    assert squared_error(tuned) < 0.9 * squared_error(forecaster(False).backtest(Y, test=80))
    altered = forecaster(True).backtest(np.r_[Y[:320], arma(80)], test=80)
    assert altered.iloc[:2, -1].tolist() == tuned.iloc[:2, -1].tolist()


def test_a_fine_tuned_forecaster_reports_saves_and_loads(tmp_path):
    fitted = forecaster(True).fit(Y)
    assert "Fine-tuning kept" in repr(fitted)
    fitted.save(tmp_path / "model.safetensors")
    loaded = ht.load(tmp_path / "model.safetensors")
    pd.testing.assert_frame_equal(loaded.predict(level=80), fitted.predict(level=80))


@pytest.mark.filterwarnings("error::hybridtorch.errors.HybridTorchWarning")
def test_a_backtest_and_a_fit_find_their_own_checkpoints_again(tmp_path):
    def run():
        model = forecaster(True, directory=tmp_path)
        return model.backtest(Y), model.fit(Y).predict(), repr(model)

    first, second = run(), run()
    assert len(list(tmp_path.rglob("finished.ckpt"))) == 2
    assert "from a checkpoint" in second[2] and "from a checkpoint" not in first[2]
    assert first[0].equals(second[0]) and first[1].equals(second[1])


@pytest.mark.slow
def test_ddp_forecasts_what_one_process_does():
    together = forecaster(True, accelerator="cpu", devices=2).fit(Y)
    assert "Fine-tuning kept" in repr(together)
    pd.testing.assert_frame_equal(together.predict(), forecaster(True).fit(Y).predict(), rtol=1e-8)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:Fine-tuning skipped")
@pytest.mark.parametrize("preset", ht.presets.names())
def test_every_preset_can_be_fine_tuned(preset):
    settings = FineTuning(epochs=2, unfreeze_arima=True)
    fitted = ht.Forecaster(preset, 3, finetune=settings).fit(20 + arma(300, ma=0.5))
    assert "fine-tun" in repr(fitted).lower()
    assert np.isfinite(fitted.predict()[preset]).all()
