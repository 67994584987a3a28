"""A MkDocs hook, which writes the tables of options and of keys from their declarations."""

import inspect
import re
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from hybridtorch import options
from hybridtorch.cli.config.keys import Key, as_yaml, keys_of
from hybridtorch.data import read


def option_table(declaration: str) -> str:
    """Return a table of the options that a class in `hybridtorch.options` declares."""
    declared = getattr(options, declaration).declared()
    return _table("option", ((name, repr(x.default), x.help) for name, x in declared.items()))


def key_table(command: str) -> str:
    """Return a table of a command's keys, but for those that an earlier table explains."""
    earlier = [options.Options.declared(), options.Plan.declared()]
    earlier += [_keys("train")] * (command != "train")
    told = {each.help for table in earlier for each in table.values()}
    of_reader = {f"data.{name}" for name in inspect.signature(read).parameters}
    rows = (
        (name, as_yaml({"_": each.default})[3:].replace(", ", ","), " ".join(each.help.split()))
        for name, each in _keys(command).items()
        if each.help not in told and name not in of_reader
    )
    return _table("key", rows)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Replace each line such as `<!-- table of Options -->` or `<!-- keys of train -->`."""
    makers = {"table": option_table, "keys": key_table}
    pattern = r"^<!-- (table|keys) of (\w+) -->$"
    return re.sub(pattern, lambda match: makers[match[1]](match[2]), markdown, flags=re.M)


def _keys(command: str) -> dict[str, Key]:
    return keys_of(import_module(f"hybridtorch.cli.commands.{command}").Keys)


def _sentence(text: str) -> str:
    """Docstrings start an argument's help in lower case. A leading value, as in "csv or", stays."""
    return text if re.match(r"\w+(,| or) ", text) else text[:1].upper() + text[1:]


def _table(kind: str, rows: Iterable[tuple[str, str, str]]) -> str:
    lines = (f"| `{name}` | `{default}` | {_sentence(text)} |" for name, default, text in rows)
    return "\n".join([f"| {kind} | default | meaning |", "|---|---|---|", *lines])
