"""The words after the command, as overrides that Hydra reads the way the user meant them."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from hybridtorch.cli.config import quoting
from hybridtorch.cli.config.keys import Key
from hybridtorch.cli.config.targets import TARGET
from hybridtorch.errors import ConfigError

_FLAGS = {"--multirun": False, "--config": True, "--config-dir": True, "--cfg": True}
_SHORT = {"-m": "--multirun", "-cd": "--config-dir", "-c": "--cfg"}
_KEY = re.compile(r"(\+{0,2}|~)[A-Za-z_][\w./@-]*")
_PLAIN = re.compile(r"[\w.+-]+", re.ASCII)


@dataclass
class Request:
    """A command with the keys that it takes, and its overrides in Hydra's grammar."""

    command: str
    keys: dict[str, Key]
    overrides: list[str] = field(default_factory=list)
    config_dir: Path | None = None
    sweep: bool = False
    show_config: bool = False


def key_of(override: str) -> str:
    """Return the key that an override sets."""
    return override.partition("=")[0].lstrip("+~")


def parse(command: str, keys: dict[str, Key], words: list[str]) -> Request:
    """Sort the words into flags and overrides."""
    flags, settings = _split(command, words)
    request = Request(command, keys, sweep="--multirun" in flags, show_config="--cfg" in flags)
    if flags.get("--cfg", "job") != "job":
        raise ConfigError("To print the config, write --cfg job.")
    if request.sweep and (command != "train" or request.show_config):
        raise ConfigError("Only `hybridtorch train` sweeps, and not with --cfg. Leave out -m.")
    if "--config-dir" in flags:
        request.config_dir = Path(flags["--config-dir"]).expanduser().absolute()
        if not request.config_dir.is_dir():
            raise ConfigError(f"There is no folder {flags['--config-dir']!r}. Check --config-dir.")
    typed = [_override(word, request) for word in settings]
    saved = _from_file(flags["--config"], keys, typed) if "--config" in flags else []
    # Hydra refuses a group that is set twice; here the last word wins.
    overrides = {key_of(each): each for each in saved + typed}
    for owner in [key.rpartition(".")[0] for key in overrides if key.endswith(f".{TARGET}")]:
        if owner in keys and keys[owner].group:
            overrides.setdefault(owner, f"{owner}={TARGET}")
        # A class's arguments are in no config, so they are added.
        added = [key for key in overrides if key.startswith(f"{owner}.") and key not in keys]
        overrides |= {key: f"++{overrides[key].lstrip('+')}" for key in added}
    request.overrides = list(overrides.values())
    return request


def _split(command: str, words: list[str]) -> tuple[dict[str, str], list[str]]:
    flags, settings, rest = {}, [], iter(words)
    for word in rest:
        name, equals, value = word.partition("=")
        name = _SHORT.get(name, name)
        if name in _FLAGS:
            flags[name] = next(rest, "") if _FLAGS[name] and not equals else value
            if _FLAGS[name] and not flags[name]:
                raise ConfigError(f"{name} needs a value. See `hybridtorch {command} --help`.")
        elif word.startswith("-"):
            remedy = f"Keys take no dashes: write {name.lstrip('-')}={value or 'VALUE'}."
            for nearest in get_close_matches(name, _FLAGS, 1, 0.75):
                remedy = f"Did you mean {nearest!r}?"
            raise ConfigError(
                f"Unknown flag {name!r}. {remedy} See `hybridtorch {command} --help`."
            )
        elif _KEY.fullmatch(name) and (equals or name[0] == "~"):
            settings.append(word)
        else:
            raise ConfigError(
                f"{word!r} is not of the form key=value. For a file, write "
                f"{'model_file' if word.endswith('.safetensors') else 'data.path'}="
                f"{shlex.quote(word)}. A value with spaces needs the shell's quotes."
            )
    return flags, settings


def _override(word: str, request: Request) -> str:
    name, equals, typed = word.partition("=")
    if name in ("hydra.run.dir", "hydra.sweep.dir"):
        if "${" in typed:
            raise ConfigError(f"{name} is not interpolated here. Name the folder, as out=DIR.")
        name = "out"
    key = key_of(name)
    values = quoting.meanings(key, request.keys.get(key), typed, request.sweep)
    return f"{name}={','.join(map(quoting.spelled, values))}" if values and equals else word


def _from_file(path: str, keys: dict[str, Key], typed: list[str]) -> list[str]:
    """Return the keys of a YAML file, but for those that the typed overrides replace."""
    try:
        content = yaml.safe_load(Path(path).expanduser().read_text("utf-8"))
    except (OSError, ValueError, yaml.YAMLError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ConfigError(f"Cannot read {path!r}: {reason}. Give --config a YAML file.") from None
    if not isinstance(content, dict):
        raise ConfigError(f"{path!r} holds no keys. Write one a line, as in `horizon: 9`.")
    replaced = {key_of(each).removesuffix(f".{TARGET}") for each in typed}
    return list(_flattened({key: content[key] for key in content if key not in replaced}, keys))


def _flattened(content: dict[str, Any], keys: dict[str, Key], prefix: str = "") -> Iterator[str]:
    for name, value in content.items():
        key, declared = f"{prefix}{name}", keys.get(f"{prefix}{name}")
        if isinstance(value, dict) and not quoting.takes(declared, "Mapping|dict"):
            options = dict(value)
            if declared and declared.group and (choice := options.pop("name", None)):
                yield f"{key}={TARGET if TARGET in options else choice}"
            yield from _flattened(options, keys, f"{key}.")
        elif isinstance(value, str) and _PLAIN.fullmatch(value) and not quoting.is_text(declared):
            # YAML takes 1e-3 for a string, and a group's option must come without quotes.
            yield f"{key}={value}"
        else:
            yield f"{key}={quoting.spelled(value)}"
