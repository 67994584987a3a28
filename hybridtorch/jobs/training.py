"""The main job: backtest, fit on all the data, forecast, and leave the results in a folder."""

import hashlib
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybridtorch import __version__
from hybridtorch.core.progress import show_progress
from hybridtorch.data import write_csv
from hybridtorch.errors import ConfigError, HybridTorchError, HybridTorchWarning
from hybridtorch.jobs import Config, Say, bands
from hybridtorch.jobs.checks import check_config
from hybridtorch.jobs.folder import Results, claimed, strict, write_json
from hybridtorch.jobs.outlook import MissingOutlookError, forecast_with, read_outlook
from hybridtorch.jobs.source import Source, read_source


@dataclass(frozen=True)
class Run:
    """What a run left: its folder, the names of its files, and the content of metrics.json."""

    folder: Path
    files: list[str]
    metrics: Config


def train(config: Config, say: Say) -> Run:
    """Do the main job. A step that fails after the backtest is listed in the metrics' `errors`."""
    check_config(config)
    with claimed(config["out"]) as folder, show_progress():
        results = Results(folder)
        return train_on(read_source(config["data"]), config, results, say)


def fingerprint(config: Config, source: Source) -> str:
    """Return a hash of all that decides a run's results: version, config and data."""
    return digest([__version__, deciding(config | {"data": source.config}), source.digest()])


def deciding(config: Config) -> Config:
    """Return a config without the keys that leave the results as they are."""
    return {key: value for key, value in config.items() if key not in ("out", "workers", "metric")}


def digest(content: Any) -> str:
    """Return a hash of plain values."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def train_on(source: Source, config: Config, results: Results, say: Say) -> Run:
    """Do the main job on data that has been read."""
    say(source.reading.short())
    if config["level"] not in ("auto", None, []) and not config["bands"]:
        raise ConfigError("level asks for bands, and bands=false turns them off. Leave one out.")
    config = config | {"data": source.config}
    outlook = read_outlook(config, source.covariates["future"])

    from hybridtorch.jobs.backtesting import backtest, beside, scores_of, with_persistence
    from hybridtorch.jobs.building import forecaster_of

    data, leaks = source.frame, config["protocol"] == "lookahead"
    forecaster = forecaster_of(config | {"protocol": "causal"}, source, results.folder)
    leaking = forecaster_of(config, source, results.folder) if leaks else None
    metrics: Config = {
        "hybridtorch": __version__,
        "model": forecaster.alias,
        "protocol": config["protocol"],
        "horizon": config["horizon"],
    }
    errors: list[str] = []
    with _recorded() as notes:
        frame, twin = backtest(forecaster, data, config)
        if leaking:
            frame = beside(frame, backtest(leaking, data, config)[0])
            metrics["leaking_model"] = leaking.alias
        frame = with_persistence(frame, data)
        metrics["validation"] = twin.validation_scores
        metrics |= scores_of(frame, data, config["capacity"])
        metrics |= {"failed_series": twin.failures, "warnings": notes, "errors": errors}
        results.begin(config, say)
        write_csv(frame, results.path("backtest.csv"))
        write_json(results.path("metrics.json"), metrics)

        forecast = None
        if not leaks:
            with _late_step("No model or forecast was saved", errors):
                forecaster.fit(data).save(results.path("model.safetensors"))
                metrics["failed_series"] |= forecaster.failures
        if not (leaks or errors):
            with _late_step("No forecast was made", errors):
                levels = bands.forecast_levels(forecaster, config["level"])
                forecast = forecast_with(forecaster, None, outlook, levels)
                write_csv(forecast, results.path("forecast.csv"))
                metrics["failed_series"] |= forecast.attrs.get("failures", {})

    metrics["fingerprint"] = fingerprint(config, source)
    write_json(results.path("metrics.json"), metrics)
    return Run(results.folder, results.publish(say), strict(metrics))


@contextmanager
def _late_step(consequence: str, errors: list[str]) -> Iterator[None]:
    """Note a failure instead of raising it, so that what the run has so far is kept."""
    try:
        yield
    except MissingOutlookError as error:
        message = f"{consequence}; the backtest and the model are kept. {error}"
        warnings.warn(message, HybridTorchWarning, stacklevel=3)
    except Exception as error:
        kind = "" if isinstance(error, HybridTorchError) else f"{type(error).__name__}: "
        errors.append(f"{consequence}. {kind}{error}")


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """Yield a list that gathers the library's warnings, which are shown as ever."""
    notes: list[str] = []
    show = warnings.showwarning

    def note(message: Any, category: type[Warning], *rest: Any, **options: Any) -> None:
        if issubclass(category, HybridTorchWarning) and str(message) not in notes:
            notes.append(str(message))
        show(message, category, *rest, **options)

    with warnings.catch_warnings():
        warnings.simplefilter("always", HybridTorchWarning)
        warnings.showwarning = note
        yield notes
