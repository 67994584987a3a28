"""What a program can see of hybridtorch: names, signatures, commands and config keys."""

import inspect
import io
from contextlib import redirect_stdout
from importlib import import_module

import yaml

from hybridtorch.cli import main


def resolve(path):
    """Return what a path such as `hybridtorch.data:Reading.warnings` names."""
    module, _, names = path.partition(":")
    found = import_module(module)
    for name in names.split("."):
        fields = getattr(found, "__dataclass_fields__", {})
        found = (
            fields[name] if name in fields and not hasattr(found, name) else getattr(found, name)
        )
    return found


def parameters_of(thing):
    """Return `name`, `name=default`, `*` and `**` as they are declared; None if not callable."""
    if not callable(thing) or (isinstance(thing, type) and issubclass(thing, Exception)):
        return None
    described = []
    for each in inspect.signature(thing).parameters.values():
        if each.kind is each.VAR_KEYWORD:
            described.append("**")
            continue
        if each.kind in (each.VAR_POSITIONAL, each.KEYWORD_ONLY) and "*" not in described:
            described.append("*")
        if each.kind is not each.VAR_POSITIONAL:
            default = "" if each.default is each.empty else f"={_spelled(each.default)}"
            described.append(each.name + default)
    return described


def _spelled(default):
    if isinstance(default, tuple | range):
        return repr(list(default))
    return default.__name__ if inspect.isroutine(default) else repr(default)


def config_of(*words):
    """Return the keys that a command line gives a command, flat, with their values."""
    with redirect_stdout(io.StringIO()) as printed:
        assert main([*words, "--cfg", "job"]) == 0, words
    return dict(_flat(yaml.safe_load(printed.getvalue()) or {}))


def _flat(config, prefix=""):
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
