"""Overrides to a config of plain values, with Hydra's errors put in the user's terms."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import hydra
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hybridtorch.cli.config import quoting
from hybridtorch.cli.config.arguments import Request, key_of
from hybridtorch.cli.config.catalogue import entries
from hybridtorch.cli.config.keys import Config, nested
from hybridtorch.cli.config.targets import TARGET
from hybridtorch.errors import ConfigError, check_choice, did_you_mean

_NOUNS = {"model": "preset", "data": "data set"}
_PARTS = ("model", "decomposition")


@contextmanager
def session(request: Request) -> Iterator[None]:
    """Let Hydra find the command's keys, conf/ and the user's configs, inside the block."""
    _store(request)
    try:
        with hydra.initialize_config_module("hybridtorch.conf", request.command, "1.3"):
            if request.config_dir:
                _add_folder(f"file://{request.config_dir}")
            yield
    except (HydraException, OmegaConfBaseException) as error:
        first = quoting.restored(str(error)).strip().split("\n\n")[0].split("\n    full_key")[0]
        raise ConfigError(
            f"{first.rstrip('.')}. See `hybridtorch {request.command} --help`."
        ) from error


def _store(request: Request) -> None:
    """Give Hydra the configs that are made from declarations, not written as files."""
    store = ConfigStore.instance().store
    groups = {name: key.default for name, key in request.keys.items() if key.group}
    values = {name: key.default for name, key in request.keys.items() if not key.group}
    defaults = ["_self_", *({group: default} for group, default in groups.items())]
    store(request.command, {"defaults": defaults} | nested(values))
    for group in groups.keys() & _PARTS:
        store(TARGET, {}, group)
        for name, entry in entries(group).items():
            store(name, {"name": name} | entry.defaults, group)


def _add_folder(address: str) -> None:
    loader: Any = GlobalHydra.instance().config_loader()
    loader.get_search_path().prepend("command-line", address, SearchPathQuery(provider="schema"))
    loader.repository.initialize_sources(loader.get_search_path())


def compose(request: Request) -> Config:
    """Return the config of a single run."""
    with session(request):
        for override in parsed(request.overrides):
            if override.is_sweep_override():
                raise ConfigError(_several_values(request, override))
            if override.key_or_group.startswith(("hydra.", "hydra/")):
                raise ConfigError(
                    f"{override.key_or_group} applies to sweeps only. Add -m, or leave it out. To "
                    "choose where results go, set out."
                )
        return checked(request, request.overrides)


def parsed(overrides: list[str]) -> list[Override]:
    """Parse overrides, naming the one that cannot be."""
    parser, results = OverridesParser.create(), []
    for override in overrides:
        try:
            results.append(parser.parse_override(override))
        except HydraException:
            raise ConfigError(
                f"Cannot read {quoting.restored(override)}. A value is a number, a word, true, "
                "false, null or a list such as '[9,0,0]', which needs the shell's quotes."
            ) from None
    return results


def checked(request: Request, overrides: list[str]) -> Config:
    """Inside a `session`, compose one config, refusing groups and keys that do not exist."""
    loader = GlobalHydra.instance().config_loader()
    chosen: list[str] = []
    values: list[str] = []
    for override in overrides:
        key = key_of(override)
        if override[0] == "~" and not key.startswith(("hydra.", "hydra/")):
            raise ConfigError(f"{key} cannot be removed. To leave it unset, write {key}=null.")
        if key in request.keys and request.keys[key].group:
            name = quoting.unquoted(override.partition("=")[2])
            _check_option(key, name, loader.get_group_options(key))
            chosen.append(override)
        elif not key.startswith(("hydra.", "hydra/")):
            values.append(override)
    # Only the keys of a group's option are not known beforehand.
    if unknown := [each for each in values if key_of(each) not in request.keys]:
        offered = plain(hydra.compose(request.command, chosen))
        given = [*offered, *map(key_of, values)]
        own = tuple(key.removesuffix(TARGET) for key in given if key.endswith(f".{TARGET}"))
        for override in unknown:
            if not (key_of(override).startswith(own) and key_of(override).startswith(_PARTS)):
                _check_key(request, offered, override)
    return plain(hydra.compose(request.command, chosen + values))


def plain(config: DictConfig) -> Config:
    """Return a composed config by dotted names, with the user's text as it was typed."""
    return dict(_leaves(OmegaConf.to_container(config, resolve=True, throw_on_missing=True)))


def _leaves(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", quoting.restored(value)


def _check_option(group: str, name: str, names: list[str]) -> None:
    if group == "data" and name not in names and re.search(r"[./\\]", name):
        raise ConfigError(f"data= names a shipped data set. For a file, write data.path={name}.")
    if group == "model" and name.endswith(".safetensors"):
        raise ConfigError(f"model= names a preset. For a saved model, write model_file={name}.")
    if name != TARGET:
        check_choice(_NOUNS.get(group, group), name, [each for each in names if each != TARGET])


def _check_key(request: Request, offered: Config, override: str) -> None:
    key = key_of(override)
    group, _, option = key.partition(".")
    known = [each for each in offered if not each.endswith(".name")]
    if key in known:
        return
    if key in offered or f"{key}.enabled" in offered:
        remedy = override.replace(".name", "", 1) if key in offered else f"{key}.enabled=true"
        raise ConfigError(f"{key} cannot be set that way. Write {remedy}.")
    if group in _PARTS and group in request.keys:
        own = [each for each in known if each.startswith(f"{group}.")]
        offer = did_you_mean(key, own) if own else f"It takes none: choose another {group}."
        raise ConfigError(f"{group}={offered[f'{group}.name']} has no key {key!r}. {offer}")
    last = option.rpartition(".")[2] or key
    tails = {each.rpartition(".")[2]: each for each in reversed(known)}
    nearest = [tails[last]] if last in tails else get_close_matches(key, known, 1, 0.7)
    nearest = nearest or [tails[each] for each in get_close_matches(last, tails, 1)]
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    if nearest == ["models"]:
        hint = "Name the presets as in models=zhang,ptr. "
    raise ConfigError(
        f"Unknown key {key!r}. {hint}`hybridtorch {request.command} --help` lists the keys."
    )


def _several_values(request: Request, override: Override) -> str:
    key, _, values = (override.input_line or "").partition("=")
    remedies = ["To run each, add -m."] if request.command == "train" else []
    if key == "model":
        remedies.append(f"To compare them, run: hybridtorch compare 'models=[{values}]'")
    elif not (key in request.keys and request.keys[key].group):
        remedies.append(f"For a list, write '{key}=[{values}]'.")
    return f"{key}={values} is several values. {' '.join(remedies) or 'Give one.'}"
