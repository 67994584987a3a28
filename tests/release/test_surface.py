"""A program written against the release finds every name, argument, command and key."""

from pathlib import Path

import pytest
import yaml

from tests.release.surface import config_of, parameters_of, resolve

RELEASES = sorted(Path(__file__).parent.glob("format_*"))
COMMANDS = {each.name: yaml.safe_load((each / "commands.yaml").read_bytes()) for each in RELEASES}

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


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_names_and_signatures(release):
    faults = {}
    for path, old in yaml.safe_load((release / "python.yaml").read_bytes()).items():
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
    ("release", "line"),
    [
        pytest.param(release, line, marks=[pytest.mark.slow] * ("=" in line))
        for release, lines in COMMANDS.items()
        for line in lines
    ],
)
def test_commands_and_keys(release, line):
    config, old = config_of(*line.split()), COMMANDS[release][line]
    assert [key for key in old if key not in config] == []
    kept = {k: v for k, v in old.items() if f"{line}: {k}" not in NEW_DEFAULTS}
    assert {key: config[key] for key in kept} == kept
