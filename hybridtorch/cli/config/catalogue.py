"""The options of each group, such as the presets that `model=` picks from."""

import ast
import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from hybridtorch.cli.config.keys import Config
from hybridtorch.cli.config.signatures import Definition, find, names_in

_CONF = Path(str(files("hybridtorch.conf")))


class Entry(NamedTuple):
    """An option of a group: what it is, and its own keys with their defaults."""

    summary: str
    defaults: Config


@cache
def entries(group: str) -> dict[str, Entry]:
    """Return a group's options: the library's presets or front-ends, or its files in conf/."""
    if group == "model":
        return _presets()
    if group == "decomposition":
        return {"none": Entry("The series as it is.", {})} | _front_ends()
    texts = {path.stem: path.read_text("utf-8") for path in sorted((_CONF / group).glob("*.yaml"))}
    return {
        name: Entry("".join(re.findall(r"\A# (.*)", text)), yaml.safe_load(text))
        for name, text in texts.items()
    }


def _presets() -> dict[str, Entry]:
    package = "hybridtorch.presets"
    found = {name: find(package, name) for name in ast.literal_eval(find(package, "__all__").node)}
    return {
        name: _entry(each)
        for name, each in found.items()
        if any("preset" in ast.unparse(mark) for mark in getattr(each.node, "decorator_list", []))
    }


def _front_ends() -> dict[str, Entry]:
    builder = find("hybridtorch.decomposition", "front_end")
    table: Any = next(x for x in names_in(builder.module).values() if isinstance(x, ast.Dict))
    classes = [find(builder.module, ast.unparse(each)) for each in table.values]
    return {
        ast.literal_eval(name): _entry(each) for name, each in zip(table.keys, classes, strict=True)
    }


def _entry(found: Definition) -> Entry:
    return Entry(found.summary, {name: key.default for name, key in found.arguments().items()})
