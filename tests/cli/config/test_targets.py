import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hybridtorch.core import classes

MINE = """
import torch
import hybridtorch as ht

class Scaled(ht.Model):
    def __init__(self, factor=1.0):
        super().__init__()
        self.factor = factor

    def fit(self, span):
        pass

    def forward(self, y, past, future):
        return self.factor * y[..., None].expand(-1, -1, future.shape[1] - y.shape[1])

class Halves(ht.FrontEnd):
    def __init__(self):
        super().__init__()
        self.names = ["one", "other"]

    def forward(self, y):
        return torch.stack([y / 2, y / 2], -1)
"""


@pytest.fixture(autouse=True)
def mine(empty_folder, monkeypatch):
    Path("mine.py").write_text(MINE)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(classes, "_registered", {})
    yield
    sys.modules.pop("mine", None)


def test_own_parts_train_and_load_only_when_their_module_is_named(cli, on_farm, farm):
    own = ["model._target_=mine.Scaled", "model.factor=2", "+decomposition._target_=mine.Halves"]
    assert "Halves" in cli("train", *on_farm, *own, "bands=false", "alias=f", "out=run").out
    np.testing.assert_allclose(pd.read_csv("run/forecast.csv")["f"], 2 * farm["power"].iloc[-1])
    again = cli("train", "--config", "run/config.yaml", "--cfg", "job").out
    assert "_target_: mine.Scaled\n  factor: 2\n" in again

    classes._registered.clear()
    assert "add imports=mine." in cli("predict", "model_file=run", status=1).err
    cli("predict", "model_file=run", "imports=mine", "out=new.csv")
    assert Path("new.csv").read_bytes() == Path("run/forecast.csv").read_bytes()


@pytest.mark.slow
def test_a_sweep_takes_own_models_from_a_config_folder(cli, on_farm):
    Path("configs/model").mkdir(parents=True)
    Path("configs/model/scaled.yaml").write_text("_target_: mine.Scaled\nfactor: 1\n")
    keys = ["--config-dir", "configs", "model=scaled", "model.factor=3,1", "bands=false"]
    cli("train", "-m", *on_farm, *keys, "out=sweep")
    board = pd.read_csv("sweep/leaderboard.csv")
    assert board["model.factor"].tolist() == [1, 3]
    assert board["test_rmse"][0] == pytest.approx(board["persistence_test_rmse"][0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["model._target_=mien.Scaled"], "No module named 'mien'"),
        (["model._target_=mine.Scaled", "model.facter=2"], "unexpected keyword argument 'facter'"),
        (["model._target_=mine.Halves"], "must be a preset's name or a Model"),
    ],
)
def test_a_wrong_target_is_named(cli, on_farm, keys, message):
    assert message in cli("train", *on_farm, *keys, status=2).err
