"""How a command declares its keys: as the fields of a dataclass, which `typed` fills."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import yaml

Config = dict[str, Any]
"""Plain values, by dotted names such as `data.path`."""


@dataclass(frozen=True)
class Key:
    """One key of the command line.

    Attributes:
        type: its annotation, as text, which decides how a typed word is read.
        check: takes the key's name and a value. Returns the value in its one form, or raises.
        group: whether it picks one of a group's options, as `model=zhang` does.
    """

    default: Any
    help: str = ""
    type: str = ""
    check: Callable[[str, Any], Any] | None = None
    group: bool = False


def key(default: Any, help: str, check: Callable[[str, Any], Any] | None = None) -> Any:
    """Declare a field that holds the key of the same name."""
    return field(metadata={"key": Key(default, help, check=check)})


def section(keys: Callable[[], dict[str, Key]], build: Callable[[Config], Any]) -> Any:
    """Declare a field that is built from several keys. `build` gets the whole config."""
    return field(metadata={"keys": keys, "build": build})


def keys_of(declaration: Any) -> dict[str, Key]:
    """Return the keys that a dataclass declares, by dotted name."""
    keys: dict[str, Key] = {}
    for each in fields(declaration):
        if "key" in each.metadata:
            keys[each.name] = replace(each.metadata["key"], type=str(each.type))
        else:
            keys |= each.metadata["keys"]()
    return keys


def typed(declaration: Any, config: Config) -> Any:
    """Return a config as the dataclass that declares its keys."""
    checked = check(keys_of(declaration), config)
    values = {
        each.name: checked[each.name] if "key" in each.metadata else each.metadata["build"](config)
        for each in fields(declaration)
    }
    return declaration(**values)


def check(keys: dict[str, Key], config: Config) -> Config:
    """Refuse the values that are wrong on their own. Return the others as a command takes them."""
    checks = {name: each.check for name, each in keys.items() if each.check and name in config}
    return config | {name: each(name, config[name]) for name, each in checks.items()}


def under(prefix: str, values: Config) -> Config:
    """Return the values whose dotted names start with a prefix, without it."""
    start = f"{prefix}."
    return {
        name.removeprefix(start): each for name, each in values.items() if name.startswith(start)
    }


def nested(values: Config) -> Config:
    """Return a config as a tree, in which each group starts with its option's name."""
    tree: Config = {}
    for name, value in sorted(values.items(), key=lambda item: not item[0].endswith(".name")):
        *path, last = name.split(".")
        branch = tree
        for step in path:
            branch = branch.setdefault(step, {})
        branch[last] = value
    return tree


class _Dumper(yaml.SafeDumper):
    """Writes lists on one line, as they are typed."""


_Dumper.add_representer(
    list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True)
)


def as_yaml(values: Config) -> str:
    """Return a config as `--config` reads it."""
    return yaml.dump(nested(values), Dumper=_Dumper, sort_keys=False, allow_unicode=True).rstrip()
