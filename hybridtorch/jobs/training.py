"""The main job: backtest, fit on all the data, forecast, and leave the results in a folder."""

import hashlib
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hybridtorch import __version__
from hybridtorch.core.progress import show_progress
from hybridtorch.data import write_csv
from hybridtorch.errors import HybridTorchWarning
from hybridtorch.jobs import Config, Say, bands
from hybridtorch.jobs.checks import check_config
from hybridtorch.jobs.folder import Results, claimed, write_json
from hybridtorch.jobs.outlook import MissingOutlookError, forecast_with, read_outlook
from hybridtorch.jobs.source import Source, read_source
from hybridtorch.jobs.steps import Run, late_step, recorded_warnings, stage
from hybridtorch.options import Plan

if TYPE_CHECKING:
    from hybridtorch.forecaster import Forecaster


def train(config: Config, say: Say) -> Run:
    """Do the main job. A step that fails after the backtest is listed in the metrics' `errors`."""
    check_config(config)
    with claimed(config["out"]) as folder, show_progress():
        results = Results(folder)
        return train_on(read_source(config["data"]), config, results, say)


def fingerprint(config: Config, source: Source) -> str:
    """Return a hash of all that decides a run's results: version, config and data."""
    outlook = read_outlook(config, source.covariates["future"])
    values = [source.digest(), None if outlook is None else outlook.to_csv()]
    return digest([__version__, deciding(config | {"data": source.config}), values])


def deciding(config: Config) -> Config:
    """Return a config without the keys that leave the results as they are."""
    ignored = ("out", "workers", "metric", "future_file")  # the last counts by its content
    return {key: value for key, value in config.items() if key not in ignored}


def digest(content: Any) -> str:
    """Return a hash of plain values."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def train_on(source: Source, config: Config, results: Results, say: Say) -> Run:
    """Do the main job on data that has been read."""
    say(source.reading.short())
    outlook = read_outlook(config, source.covariates["future"])
    config = config | {"data": source.config}
    if outlook is not None:
        config["future_file"] = str(Path(config["future_file"]).expanduser().absolute())
    mark = fingerprint(config, source)

    with stage("Loading PyTorch"):
        from hybridtorch.auditing import audit_forecasts
        from hybridtorch.comparison import against_persistence
        from hybridtorch.jobs.building import forecaster_of
        from hybridtorch.jobs.scoring import scores_of
        from hybridtorch.reporting.report import write_train_report

    data, leaks = source.frame, config["protocol"] == "lookahead"
    errors: list[str] = []
    with recorded_warnings() as notes:
        asked = forecaster_of(config, source, results.folder)
        frame, shown = _backtest(asked, data, config)
        causal, twin = None, shown
        if leaks:
            honest = forecaster_of(config | {"protocol": "causal"}, source, results.folder)
            causal, twin = _backtest(honest, data, config)
        result = against_persistence(frame, data, capacity=config["capacity"], causal=causal)
        metrics: Config = {
            "hybridtorch": __version__,
            "model": twin.alias,
            **({"leaking_model": asked.alias} if leaks else {}),
            **{key: config[key] for key in ("protocol", "horizon")},
            "validation": twin.validation_scores,
            **scores_of(result),
            "failed_series": dict(result.left_out),
            "warnings": notes,
            "errors": errors,
        }
        text = results.begin(config, say)
        write_csv(_own_columns_first(result.backtest, frame), results.path("backtest.csv"))
        write_json(results.path("metrics.json"), metrics)

        forecast = None
        if not leaks:
            with late_step("Fitting on all the data", "No model or forecast was saved", errors):
                shown = asked.fit(data)
                metrics["failed_series"] |= asked.failures
                asked.save(results.path("model.safetensors"))
        if not (leaks or errors):
            with late_step("Forecasting", "No forecast was written", errors):
                forecast = _forecast(asked, outlook, config["level"], results.path("forecast.csv"))
        audit = None
        with late_step("Auditing", "The forecasts were not audited", errors):
            audit = audit_forecasts(shown, data)
            metrics["causal"] = audit.causal
            if not (leaks or audit.causal):
                errors.append(" ".join(str(audit).split()))
        with late_step("Writing the report", "No report was written", errors):
            write_train_report(
                results.path("report.html"),
                result,
                data,
                shown,
                forecast,
                reading=source.reading,
                audit=audit,
                config=text,
                command="hybridtorch train --config config.yaml",
                credit=source.credit,
                notes=notes,
            )
    metrics = results.publish(metrics | {"fingerprint": mark}, say)
    return Run(results.folder, metrics, result, _description(shown, whole=shown is asked))


def _description(forecaster: "Forecaster", whole: bool) -> str:
    """Return the first series' tree. The report has those of the others."""
    from hybridtorch.forecaster import state_of

    lines = state_of(forecaster).describe(most=1)
    heading = f"The model, as fitted {'on all the data' if whole else 'before the test span'}:"
    return "\n".join([heading, *(line for line in lines if not line.startswith("Left out."))])


def _backtest(forecaster: "Forecaster", data: pd.DataFrame, config: Config) -> bands.Backtest:
    def run(rows: pd.DataFrame, level: Any) -> bands.Backtest:
        from hybridtorch.forecaster import run_backtest

        plan = Plan(config["test"], stride=config["stride"], refit=config["refit"], level=level)
        result = run_backtest(forecaster, rows, plan, validate=True)
        return result.frame, result.fitted

    with stage("Backtesting"):
        if config["level"] != "auto":
            return run(data, config["level"])
        return bands.with_usual_levels(run, data) if config["bands"] else run(data, None)


def _own_columns_first(merged: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    return merged[list(dict.fromkeys([*own.columns, *merged.columns]))]


def _forecast(
    forecaster: "Forecaster", outlook: pd.DataFrame | None, level: Any, path: Path
) -> pd.DataFrame | None:
    try:
        forecast = forecast_with(
            forecaster, None, outlook, bands.forecast_levels(forecaster, level)
        )
    except MissingOutlookError as error:
        if outlook is not None:
            raise
        message = f"No forecast was made; the backtest and the model are kept. {error}"
        warnings.warn(message, HybridTorchWarning, stacklevel=2)
        return None
    write_csv(forecast, path)
    return forecast
