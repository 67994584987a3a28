import shlex
from pathlib import Path

import pytest
import yaml
from hydra.core.config_store import ConfigStore

from hybridtorch.cli import main

PATHS = ["wind (1).csv", "a,b.csv", "epoch=9.csv", "Mühle.csv", "R&D.csv", "[x].csv", "${x}.csv"]
COLUMNS = ["Power [kW]", "${x}", "${oc.env:HOME}", "???", "it's", "a\\b", "1e3", "true", "a, b"]

MISTAKES = {
    "trian": "Did you mean 'train'?",
    "model=zhang": "The command comes first",
    "train model=zang": "Did you mean 'zhang'?",
    "train decomposition=kalmann": "Did you mean 'kalman'?",
    "train horizn=3": "Did you mean 'horizon'?",
    "train +horizn=3": "Did you mean 'horizon'?",
    "train target=power": "Did you mean 'data.target'?",
    "train model=zhang model.hiden=3": "Did you mean 'model.hidden'?",
    "train data=lynx data.target=lynks": "Did you mean 'lynx'?",
    "train data.path=farm.csv data.target=power data.past=wnd": "Did you mean 'wind'?",
    "train data.path=farm.csv data.target=power data.future=power": "names the target",
    "train data.path=fram.csv": "Did you mean 'farm.csv'?",
    "train data=farm.csv": "data.path=farm.csv",
    "train farm.csv": "data.path=farm.csv",
    "train --horizon=3": "write horizon=3",
    "train --multirn": "Did you mean '--multirun'?",
    "train model=arima,zhang": "add -m",
    "train model=arima model.order=9,0,0": "'model.order=[9,0,0]'",
    "train level=[80": "Cannot read level=[80",
    "train horizon=0": "at least 1",
    "train test=20%": "such as 0.2",
    "train level=0.9": "did you mean 90?",
    "train loss=hubr": "Did you mean 'huber'?",
    "train finetune=true": "finetune.enabled=true",
    "train capacity={A:much}": "{A:2050,B:3000}",
    "train out=farm.csv": "is not a folder",
    "train --config missing.yaml": "Give --config a YAML file",
    "train data=lynx model=arima protocol=lookahead": "decomposition=emd",
    "train -m model=arima,zang": "Did you mean 'zhang'?",
    "train -m model=arima,zhang model.hidden=2,4": "model=arima has no key",
    "train -m seed=0,1 hydra/launcher=core": "Did you mean 'cores'?",
    "train -m seed=0,1 hydra.launcher.n_jobs=2": "hydra/launcher=cores",
    "train -m hydra/launcher=cores hydra.launcher.njobs=2": "Did you mean 'n_jobs'?",
    "train -m validation=interval(0.1,0.3)": "hydra/sweeper=search",
    "train hydra/launcher=cores": "Add -m",
    "compare model=zhang": "models=zhang,ptr",
    "compare models=arima,zang": "Did you mean 'zhang'?",
    "predict": "model_file=",
    "predict model_file=farm.csv": "not a safetensors file",
    "export model_file=farm.csv out=model.h5": "must end in .pt",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_gets_one_paragraph_with_the_remedy(capsys, farm, line):
    assert main(shlex.split(line)) in (1, 2)
    [message] = capsys.readouterr().err.splitlines()
    assert MISTAKES[line] in message
    assert [each.name for each in Path().iterdir()] == ["farm.csv"]


@pytest.mark.parametrize(("path", "column"), list(zip(PATHS * 2, COLUMNS, strict=False)))
def test_awkward_paths_and_columns_need_only_the_shells_quotes(cli, farm, path, column):
    farm.rename(columns={"power": column}).to_csv(path, index=False)
    shown = cli("inspect", f"data.path={path}", f"data.target={column}").out
    rows = dict(line.split(maxsplit=1) for line in shown.splitlines())
    assert (rows["Files"], rows["Target"]) == (path, column)


def test_awkward_text_survives_the_saved_config(cli):
    first = cli("train", "data.target=${x} 'a'", "data.past=[???,P [kW]]", "--cfg", "job").out
    Path("saved.yaml").write_text(first, "utf-8")
    assert cli("train", "--config", "saved.yaml", "--cfg", "job").out == first
    data = yaml.safe_load(first)["data"]
    assert (data["target"], data["past"]) == ("${x} 'a'", ["???", "P [kW]"])


def test_typed_keys_replace_those_of_a_config_file(cli):
    Path("mine.yaml").write_text("horizon: 4\nseed: 7\nmodel: {name: mlp, hidden: 2}\n")
    shown = cli("train", "--config", "mine.yaml", "seed=1", "model=arima", "--cfg", "job").out
    config = yaml.safe_load(shown)
    assert (config["horizon"], config["seed"], config["model"]["name"]) == (4, 1, "arima")
    assert "hidden" not in config["model"]


@pytest.mark.parametrize("launcher", ["cores", "joblib"])
def test_a_missing_plugin_is_named(cli, monkeypatch, launcher):
    cli("train", "--cfg", "job")  # Hydra finds its plugins on first use.
    launchers = ConfigStore.instance().repo["hydra"]["launcher"]
    monkeypatch.delitem(launchers, "joblib.yaml", raising=False)
    assert "hybridtorch[joblib]" in cli("train", "-m", f"hydra/launcher={launcher}", status=2).err


def test_a_config_folder_adds_options(cli):
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/wide.yaml").write_text("defaults: [zhang, _self_]\nhidden: 16\n")
    shown = cli("train", "--config-dir", "mine", "model=wide", "--cfg", "job").out
    model = yaml.safe_load(shown)["model"]
    assert (model["name"], model["hidden"]) == ("zhang", 16)
