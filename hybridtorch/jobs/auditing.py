"""The leak audit of the model that a config describes."""

from typing import TYPE_CHECKING

from hybridtorch.core.progress import show_progress
from hybridtorch.data import write_csv
from hybridtorch.jobs import Config, Say
from hybridtorch.jobs.checks import check_config, output_file
from hybridtorch.jobs.source import read_source

if TYPE_CHECKING:
    from hybridtorch.auditing import Audit


def audit(config: Config, say: Say) -> "Audit":
    """Audit the model, and write the evidence to `out` if that is set."""
    check_config(config)
    if config["out"]:
        output_file(config["out"], config["data"]["path"])
    source = read_source(config["data"])
    say(source.reading.short())

    from hybridtorch import auditing
    from hybridtorch.jobs.building import forecaster_of

    with show_progress():
        forecaster = forecaster_of(config, source)
        result = auditing.audit(forecaster, source.frame, test=config["test"], cuts=config["cuts"])
    if config["out"]:
        write_csv(result.evidence, config["out"])
    return result
