"""From the `experiment` keys of a config to its series, and from those to tables."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import pandas as pd

from hybridtorch.errors import ConfigError, check_choice, check_count
from hybridtorch.reproduction.series import OFFERED, Series, shipped, stand_in
from hybridtorch.reproduction.table import Table

_AHMADI = ("ptr", "fspp")


def series_of(experiment: dict[str, Any], frame: pd.DataFrame | None = None) -> list[Series]:
    """Check an experiment's keys and return its series, with `frame` standing in if given."""
    check_choice("experiment", experiment["name"], OFFERED)
    for key, value in _options(experiment).items():
        check_count(f"experiment.{key}", value)
    given, offered = experiment["series"], OFFERED[experiment["name"]]
    names = given if isinstance(given, list) and given else [given]
    for name in names:
        check_choice("experiment.series", name, offered)
    if frame is None:
        return [shipped(name) for name in dict.fromkeys(names)]
    if len(names) > 1:
        raise ConfigError(
            "Say which of the paper's series the data stands in for. Set experiment.series to one "
            f"of: {', '.join(offered)}."
        )
    return [stand_in(names[0], frame)]


def tables_of(experiment: dict[str, Any], series: Series, seed: int) -> Iterator[Table]:
    """Run an experiment on one series. This imports torch."""
    paper, options = experiment["name"], _options(experiment)
    if paper in _AHMADI:
        paper, options = "ahmadi", options | {"proposed": paper}
    return import_module(f"{__package__}.{paper}").tables(series, seed, **options)


def _options(experiment: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in experiment.items() if key not in ("name", "series")}
