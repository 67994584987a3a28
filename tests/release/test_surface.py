"""A program written against the release finds every name, argument, command and key."""

from pathlib import Path

import pytest
import yaml

from tests.release.surface import config_of, parameters_of, resolve

HERE = Path(__file__).parent
PYTHON = yaml.safe_load((HERE / "python.yaml").read_text("utf-8"))
COMMANDS = yaml.safe_load((HERE / "commands.yaml").read_text("utf-8"))

NEW_DEFAULTS: set[str] = {
    "hybridtorch.presets:arima_mlp_parallel(combiner)",
    "train model=arima_mlp_parallel: model.combiner",
    "hybridtorch.presets:fspp(combiner)",
    "train model=fspp: model.combiner",
    "hybridtorch.presets:ptr(combiner)",
    "train model=ptr: model.combiner",
}
"""As `path(argument)` or `command line: key`. docs/upgrading.md explains each of them."""


def breaks(old, new, may_change=()):
    """Return the ways in which a call that fitted the `old` parameters could fail or differ."""

    def names(parameters):
        return [each.partition("=")[0] for each in parameters]

    positional = names(old[: old.index("*")] if "*" in old else [p for p in old if p != "**"])
    faults = [] if names(new)[: len(positional)] == positional else ["the order changed"]
    for name, each in zip(names(old), old, strict=True):
        if name not in names(new) and name != "*":
            faults.append(f"{name} is gone")
        elif "=" in each and each not in new and name not in may_change:
            faults.append(f"{each} has another default")
    required = [each for each in new if "=" not in each and "*" not in each]
    return faults + [f"{each} is now required" for each in required if each not in old]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["a", "b=1", "d=0", "*", "e=0", "c=2"], False),
        (["a=0", "b=1", "c=2"], False),
        (["b=1", "a=0", "*", "c=2"], True),
        (["a", "*", "b=1", "c=2"], True),
        (["a", "b=1"], True),
        (["a", "b=2", "*", "c=2"], True),
        (["a", "b=1", "*", "c=2", "d"], True),
    ],
)
def test_additions_are_told_from_breaks(new, broken):
    assert bool(breaks(["a", "b=1", "*", "c=2"], new)) == broken


def test_names_and_signatures():
    faults = {}
    for path, old in PYTHON.items():
        try:
            found = resolve(path)
        except (ImportError, AttributeError) as error:
            faults[path] = [repr(error)]
            continue
        changed = [each[len(path) + 1 : -1] for each in NEW_DEFAULTS if each.startswith(f"{path}(")]
        if old is not None and (broken := breaks(old, parameters_of(found) or [], changed)):
            faults[path] = broken
    assert faults == {}


@pytest.mark.parametrize(
    "line", [pytest.param(line, marks=[pytest.mark.slow] * ("=" in line)) for line in COMMANDS]
)
def test_commands_and_keys(line):
    config = config_of(*line.split())
    assert [key for key in COMMANDS[line] if key not in config] == []
    kept = {k: v for k, v in COMMANDS[line].items() if f"{line}: {k}" not in NEW_DEFAULTS}
    assert {key: config[key] for key in kept} == kept
