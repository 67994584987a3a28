import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import hybridtorch as ht
from hybridtorch.cli.commands import COMMANDS


def test_a_saved_model_predicts_and_exports(cli, on_farm, farm):
    cli("train", *on_farm, "model=arima", "model.order=[1,0,0]", "out=run")
    cli("predict", "model_file=run", "out=same.csv")
    assert Path("same.csv").read_bytes() == Path("run/forecast.csv").read_bytes()

    # Away from its run's config, the model still finds its column.
    shutil.copy("run/model.safetensors", "a,b (1).safetensors")
    farm[:200].to_csv("other.csv", index=False)
    cli("predict", "model_file=a,b (1).safetensors", "data.path=other.csv", "out=new.csv")
    forecast = pd.read_csv("new.csv", parse_dates=["ds"])
    assert forecast["ds"].tolist() == farm["time"][200:203].tolist()

    cli("export", "model_file=run/model.safetensors", "out=model.pt")
    exported = torch.jit.load("model.pt")(torch.tensor(farm["power"][:200].to_numpy())[None])
    np.testing.assert_allclose(exported[0].detach(), forecast["arima"])

    keys = ["model_file=run", "data.path=other.csv", "out=other.csv"]
    assert "overwrite an input" in cli("predict", *keys, status=2).err


def test_compare_scores_the_baselines_and_goes_on_after_a_failure(cli):
    keys = ["data=sunspots", "horizon=1", "test=67", "models=nielsen,ffotr", "out=run"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(ht.presets.ffotr()), "fit", lambda *_: 1 / 0)
        shown = cli("compare", *keys).out
    table = pd.read_csv("run/comparison.csv", index_col="model")
    assert set(table.index) == {"persistence", "arima", "nielsen", "ffotr"}
    assert table.loc["persistence", "mse"] == pytest.approx(920.73, abs=0.01)
    assert "ZeroDivisionError" in table.loc["ffotr", "error"]
    assert "ffotr failed" in shown
    metrics = json.loads(Path("run/metrics.json").read_text())
    assert metrics["verdict"] in " ".join(shown.split())
    assert "report.html" in metrics["files"]


@pytest.mark.parametrize(("protocol", "status"), [("causal", 0), ("lookahead", 1)])
def test_the_audit_fails_a_model_that_sees_the_future(cli, on_farm, protocol, status):
    keys = ["model=nielsen", "decomposition=moving_average", "decomposition.length=5"]
    shown = cli("audit", *on_farm, *keys, f"protocol={protocol}", "out=e.csv", status=status).out
    assert ("LOOK-AHEAD FOUND" in shown) == bool(status)
    assert len(pd.read_csv("e.csv"))


def test_models_lists_every_preset_and_data_set(cli):
    listed = {line.split()[0] for line in cli("models").out.splitlines() if line}
    assert {*ht.presets.names(), *ht.datasets.names(), "emd"} <= listed


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_an_example(cli, command):
    assert command in cli("--help").out
    assert f"hybridtorch {command}" in cli(command, "--help").out


@pytest.mark.parametrize(
    ("words", "status", "unneeded"),
    [
        (["--help"], 0, {"torch", "pandas", "hydra"}),
        (["train", "--help"], 0, {"torch", "pandas", "hydra"}),
        (["train", "model=zang"], 2, {"torch", "pandas"}),
        (["train", "data=lynx", "data.target=lynks"], 1, {"torch"}),
        (["inspect", "data=lynx"], 0, {"torch"}),
    ],
)
def test_quick_answers_import_nothing_slow(process, words, status, unneeded):
    log = process(*words, status=status, python=["-X", "importtime"]).err
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "hybridtorch.cli" in imported
    assert not unneeded & imported
    assert "Traceback" not in log
