"""The keys, which are read from declarations, agree with the running code and the manual."""

import re
import subprocess
import sys
from dataclasses import asdict
from inspect import signature
from pathlib import Path

import pytest
import yaml

import hybridtorch as ht
from hybridtorch.cli.commands import COMMANDS
from hybridtorch.cli.config.catalogue import entries
from hybridtorch.decomposition import NAMES, front_end
from hybridtorch.options import Options, Plan
from hybridtorch.training import FineTuning
from scripts.manual import on_page_markdown

MANUAL = Path(__file__).parents[3] / "docs"


def defaults_of(function):
    return {
        name: list(each.default) if isinstance(each.default, tuple | range) else each.default
        for name, each in signature(function).parameters.items()
    }


def test_every_preset_and_data_set_is_offered():
    assert set(entries("model")) == set(ht.presets.names())
    assert set(entries("data")) == {"file", *ht.datasets.names()}


@pytest.mark.parametrize("name", ht.presets.names())
def test_a_presets_keys_are_its_arguments_and_defaults(name):
    assert entries("model")[name].defaults == defaults_of(getattr(ht.presets, name))
    assert entries("model")[name].summary


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"none"}))
def test_a_front_ends_keys_are_its_arguments_and_defaults(name):
    expected = defaults_of(type(front_end(name)))
    assert entries("decomposition")[name].defaults == expected


def test_train_offers_the_arguments_of_the_library_at_their_defaults(cli):
    config = yaml.safe_load(cli("train", "--cfg", "job").out)
    assert config["finetune"] == asdict(FineTuning()) | {"enabled": False}
    groups = {"model", "decomposition", "decomposition_mode", "finetune", "trainer"}
    offered = config | config["data"] | {"horizon": 1}
    for name, default in defaults_of(ht.Forecaster).items():
        assert name in groups or offered[name] == default, name
    reader = defaults_of(ht.read)
    del reader["path"]
    assert {name: config["data"][name] for name in reader} == reader


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_command_and_key(cli, command):
    manual = "".join(page.read_text("utf-8") for page in MANUAL.glob("*.md"))
    manual = on_page_markdown(manual)  # as the site has it, with the tables of options
    keys = cli(command, "--help").out.partition("keys, with their defaults:")[2]
    assert f"`{command}`" in manual
    # The page of options is written from the declarations themselves.
    manual += " ".join(f"`{name}`" for name in [*Options.declared(), *Plan.declared()])
    names = [re.sub(r"^data\.", "", key) for key in re.findall(r"^  ([\w.]+)=", keys, re.M)]
    assert [name for name in names if not re.search(rf"`(data\.)?{name}[`=]", manual)] == []


NEW_OPTIONS = """
from hybridtorch.options import Option, Options, checks
for name, kind, option in [
    ("flag", str | None, Option(default=None, check=checks.when_built, columns=True, help="Flag.")),
    ("sites", bool | list[str], Option(default=False, check=checks.when_built, help="The sites.")),
]:
    option.type = kind
    setattr(Options, name, option)

from hybridtorch.cli import main
from hybridtorch.cli.commands import train
from hybridtorch.cli.runs.source import read_source

def run(keys):
    source = read_source(keys.data)
    print(source.data.columns["flag"], list(source.panel.frame), keys.forecaster.plain["sites"])

train.run = run
main(["train", "--help"])
for sites in ("true", "[a b,${x}]"):
    main(["train", "data.path=farm.csv", "data.target=power", "data.flag=WIND", f"sites={sites}"])
"""


def test_a_new_option_needs_only_its_declaration(farm):
    shown = subprocess.check_output([sys.executable, "-c", NEW_OPTIONS], text=True)
    assert re.search(r"data.flag=null +Flag\.", shown)
    loaded = "wind ['unique_id', 'ds', 'y', 'wind']"
    assert shown.splitlines()[-2:] == [f"{loaded} True", f"{loaded} ['a b', '${{x}}']"]
