"""Overrides to a config of plain values, with Hydra's errors put in the user's terms."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import hydra
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hybridtorch.cli import text
from hybridtorch.cli.arguments import Request, key_of
from hybridtorch.cli.catalogue import CONF
from hybridtorch.errors import ConfigError, check_choice, did_you_mean

_NOUNS = {"model": "preset", "data": "data set"}
EXTRAS = {
    "joblib": "joblib",
    "optuna": "optuna",
    "submitit_local": "slurm",
    "submitit_slurm": "slurm",
}


@contextmanager
def session(request: Request) -> Iterator[None]:
    """Let Hydra find the package's configs, and the user's, inside the block."""
    try:
        with hydra.initialize_config_module("hybridtorch.conf", request.command, "1.3"):
            if request.config_dir:
                _add_folder(f"file://{request.config_dir}")
            yield
    except (HydraException, OmegaConfBaseException) as error:
        raise ConfigError(_reworded(error, request.command)) from error


def _add_folder(address: str) -> None:
    loader: Any = GlobalHydra.instance().config_loader()
    loader.get_search_path().prepend("command-line", address, SearchPathQuery(provider="schema"))
    loader.repository.initialize_sources(loader.get_search_path())


def compose(request: Request) -> dict[str, Any]:
    """Return the config of a single run."""
    if not (CONF / f"{request.command}.yaml").exists():
        if request.overrides:
            raise ConfigError(f"`hybridtorch {request.command}` takes no keys. Leave them out.")
        return {}
    with session(request):
        for override in parsed(request.overrides):
            if override.is_sweep_override():
                raise ConfigError(_several_values(request.command, override))
            if override.key_or_group.startswith(("hydra.", "hydra/")):
                raise ConfigError(
                    f"{override.key_or_group} applies to sweeps only. Add -m, or leave it out. To "
                    "choose where results go, set out."
                )
        return checked(request.command, request.overrides)


def parsed(overrides: list[str]) -> list[Override]:
    """Parse overrides, naming the one that cannot be."""
    parser, results = OverridesParser.create(), []
    for override in overrides:
        try:
            results.append(parser.parse_override(override))
        except HydraException:
            raise ConfigError(
                f"Cannot read {text.restored(override)}. A value is a number, a word, true, false, "
                "null or a list such as '[9,0,0]', which needs the shell's quotes."
            ) from None
    return results


def checked(command: str, overrides: list[str]) -> dict[str, Any]:
    """Inside a `session`, compose one config, refusing groups and keys that do not exist."""
    loader = GlobalHydra.instance().config_loader()
    chosen: list[str] = []
    values: list[str] = []
    for override in overrides:
        key = key_of(override)
        if key.startswith(("hydra.", "hydra/")):
            continue
        names = [] if "." in key else loader.get_group_options(key)
        (chosen if names else values).append(override)
        if names and override[0] != "~":
            _check_option(key, text.unquoted(override.partition("=")[2]), names)
    try:
        config = plain(hydra.compose(command, chosen + values))
    except HydraException:
        _check_keys(command, plain(hydra.compose(command, chosen)), values)
        raise
    if any(override[0] in "+~" for override in values):
        _check_keys(command, plain(hydra.compose(command, chosen)), values)
    for override in values:
        if key_of(override) in ("finetune", "model.name", "decomposition.name", "data.name"):
            remedy = "finetune.enabled=true" if "finetune" in override else "NAME"
            remedy = remedy.replace("NAME", override.replace(".name", "", 1))
            raise ConfigError(f"{key_of(override)} cannot be set that way. Write {remedy}.")
    return config


def plain(config: DictConfig) -> dict[str, Any]:
    """Return a composed config as plain values, with the user's text as it was typed."""
    content = text.restored(OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    if str(content.get("capacity")).startswith('{"'):
        content["capacity"] = json.loads(content["capacity"])
    return content


def _check_option(group: str, name: str, names: list[str]) -> None:
    if group == "data" and name not in names and re.search(r"[./\\]", name):
        raise ConfigError(f"data= names a shipped data set. For a file, write data.path={name}.")
    if group == "model" and name.endswith(".safetensors"):
        raise ConfigError(f"model= names a preset. For a saved model, write model_file={name}.")
    check_choice(_NOUNS.get(group, group), name, names)


def _leaves(config: dict[str, Any], prefix: str = "") -> list[str]:
    keys = []
    for key, value in config.items():
        keys.append(prefix + key)
        if isinstance(value, dict):
            keys += _leaves(value, f"{prefix}{key}.")
    return [key for key in keys if not key.endswith(".name")]


def _check_keys(command: str, config: dict[str, Any], overrides: list[str]) -> None:
    known = _leaves(config)
    for override in overrides:
        key = key_of(override)
        if override[0] == "~":
            raise ConfigError(f"{key} cannot be removed. To leave it unset, write {key}=null.")
        if key in known:
            continue
        group, _, option = key.partition(".")
        if option and group in ("model", "decomposition") and group in config:
            owner = f"{group}={config[group]['name']}"
            own = [each for each in known if each.startswith(f"{group}.")]
            offer = did_you_mean(key, own) if own else f"It takes none: choose another {group}."
            raise ConfigError(f"{owner} has no key {key!r}. {offer}")
        last = key.rpartition(".")[2]
        nearest = [each for each in known if each.rpartition(".")[2] == last]
        nearest = nearest or get_close_matches(key, known, 1, 0.7)
        tails = {each.rpartition(".")[2]: each for each in known}
        nearest = nearest or [tails[each] for each in get_close_matches(last, tails, 1)]
        hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
        raise ConfigError(
            f"Unknown key {key!r}. {hint}`hybridtorch {command} --help` lists the keys."
        )


def _several_values(command: str, override: Override) -> str:
    key, _, values = (override.input_line or "").partition("=")
    remedies = ["To run each, add -m."] if command == "train" else []
    if key == "model":
        remedies.append(f"To compare them, run: hybridtorch compare 'models=[{values}]'")
    elif not (CONF / key).is_dir():
        remedies.append(f"For a list, write '{key}=[{values}]'.")
    return f"{key}={values} is several values. {' '.join(remedies) or 'Give one.'}"


def _reworded(error: Exception, command: str) -> str:
    first = text.restored(str(error)).strip().split("\n\n")[0].split("\n    full_key")[0]
    missing = re.search(r"Could not (?:find|load) 'hydra/\w+/(\w+)'", first)
    if missing and missing[1] in EXTRAS:
        return f"That needs a Hydra plugin: pip install 'hybridtorch[{EXTRAS[missing[1]]}]'"
    if group := re.match(r"Could not override '(\w+)'. No match in the defaults list", first):
        first = f"`hybridtorch {command}` has no key {group[1]!r}"
        if group[1] == "model" and command == "compare":
            first += ". Name the presets as in models=zhang,ptr"
    return f"{first.rstrip('.')}. See `hybridtorch {command} --help`."
