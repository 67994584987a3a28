"""The files under conf/ agree with the code that they configure, and with the manual."""

import re
from dataclasses import asdict
from inspect import signature
from pathlib import Path

import pytest
import yaml

import hybridtorch as ht
from hybridtorch.cli import COMMANDS
from hybridtorch.cli.catalogue import choices, options
from hybridtorch.decomposition import front_end
from hybridtorch.jobs.source import read_options
from hybridtorch.training import FineTuning

MANUAL = Path(__file__).parents[2] / "docs" / "command-line.md"


def defaults_of(function):
    return {
        name: list(each.default) if isinstance(each.default, tuple | range) else each.default
        for name, each in signature(function).parameters.items()
    }


def test_every_preset_and_data_set_has_a_file():
    assert set(choices("model")) == set(ht.presets.names())
    assert set(choices("data")) == {"file", *ht.datasets.names()}


@pytest.mark.parametrize("name", ht.presets.names())
def test_a_presets_file_holds_its_arguments_and_defaults(name):
    assert options("model", name) == defaults_of(getattr(ht.presets, name))
    assert choices("model")[name]


@pytest.mark.parametrize("name", sorted(set(choices("decomposition")) - {"none"}))
def test_a_front_ends_file_holds_its_arguments_and_defaults(name):
    expected = defaults_of(type(front_end(name))) | {"mode": "components"}
    assert options("decomposition", name) == expected


def test_train_offers_the_arguments_of_the_library_at_their_defaults(cli):
    config = yaml.safe_load(cli("train", "--cfg", "job").out)
    assert config["finetune"] == asdict(FineTuning()) | {"enabled": False}
    groups = {"model", "decomposition", "decomposition_mode", "finetune", "trainer"}
    offered = config | config["data"] | {"horizon": 1}
    for name, default in defaults_of(ht.Forecaster).items():
        assert name in groups or offered[name] == default, name
    reader = defaults_of(ht.read)
    del reader["path"]
    assert read_options(config["data"]) == reader


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_command_and_key(cli, command):
    manual = MANUAL.read_text("utf-8")
    keys = cli(command, "--help").out.partition("keys, with their defaults:")[2]
    assert f"`{command}`" in manual
    assert [
        key for key in re.findall(r"^  ([\w.]+)=", keys, re.M) if f"`{key}`" not in manual
    ] == []
