"""Hydra's launchers and sweepers: which were chosen, and what they mean for a sweep."""

import hydra
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig

from hybridtorch.cli.config.arguments import key_of
from hybridtorch.cli.config.catalogue import entries
from hybridtorch.cli.sweeps.jobs import threads_each
from hybridtorch.errors import ConfigError, check_choice, did_you_mean

_READY = {"launcher": "cores", "sweeper": "search"}
_EXTRAS = {"joblib": "joblib", "optuna": "optuna", "submitit": "slurm"}


def chosen(overrides: list[str]) -> DictConfig:
    """Inside a `session`, return Hydra's own config, refusing plugins and keys that it lacks."""
    groups = [each for each in overrides if key_of(each).startswith("hydra/")]
    values = [each for each in overrides if key_of(each).startswith("hydra.")]
    loader = GlobalHydra.instance().config_loader()
    for override in groups:
        group, name = key_of(override), override.partition("=")[2]
        offered, ours = loader.get_group_options(group), entries(group).get(name)
        plugin = ours.defaults["defaults"][0] if ours else name
        if plugin not in offered and (extra := _EXTRAS.get(plugin.partition("_")[0])):
            raise ConfigError(f"That needs a Hydra plugin: pip install 'hybridtorch[{extra}]'")
        check_choice(group, name, offered)
    defaults = hydra.compose("train", groups, return_hydra_config=True).hydra
    for override in values:
        _, kind, key, *_ = *key_of(override).split("."), ""
        if kind in _READY and override[0] != "+" and key not in (known := list(defaults[kind])):
            plain = defaults.runtime.choices[f"hydra/{kind}"] == "basic"
            remedy = (
                f"Choose another, such as hydra/{kind}={_READY[kind]}."
                if plain
                else did_you_mean(key, [each for each in known if each != "_target_"])
            )
            raise ConfigError(f"This {kind} has no key {key!r}. {remedy}")
    return hydra.compose("train", groups + values, return_hydra_config=True).hydra


def prepare_search(sweeper: DictConfig) -> int:
    """Quieten Optuna, whose news the sweep tells itself, and return the number of trials."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    if getattr(sweeper.direction, "name", sweeper.direction) != "minimize":
        raise ConfigError("A job returns its validation error: leave direction at minimize.")
    return sweeper.n_trials


def threads_of(plugins: DictConfig, total: int | None) -> int | None:
    """Return the most threads that one job may use, or None if it has the machine to itself."""
    batch = plugins.sweeper.get("n_jobs") or plugins.sweeper.get("max_batch_size") or total
    kind = plugins.launcher._target_.rpartition(".")[2]
    if kind == "JoblibLauncher":
        return threads_each(plugins.launcher.n_jobs, batch)
    if kind == "LocalLauncher":
        return threads_each(batch or -1, batch)
    return (plugins.launcher.cpus_per_task or 1) if kind == "SlurmLauncher" else None
