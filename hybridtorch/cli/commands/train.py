"""Backtest a model, fit it on all the data, and forecast.

It leaves metrics.json, backtest.csv, forecast.csv, model.safetensors, report.html and config.yaml
in the folder `out`. With -m, commas sweep, and the jobs are ranked on validation.

  hybridtorch train
  hybridtorch train data.path=scada.csv data.target='Power [kW]' horizon=24 out=run
  hybridtorch train data=sunspots model=arima 'model.order=[9,0,0]' horizon=1 test=67
  hybridtorch train -m model=arima,zhang,ptr decomposition=none,kalman seed=0,1,2
  hybridtorch train --config run/config.yaml
"""

import hashlib
import json
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch.cli.config.keys import Config, key
from hybridtorch.cli.config.sections import Blueprint, Data, Part, config_field, plan_field
from hybridtorch.cli.runs.folder import Results, Say, claimed, folder_field, write_json
from hybridtorch.cli.runs.forecasting import forecast, usual_levels
from hybridtorch.cli.runs.record import Record, conclude, stage
from hybridtorch.cli.terminal import say
from hybridtorch.core.progress import show_progress
from hybridtorch.errors import ConfigError, HybridTorchWarning, MissingFutureError
from hybridtorch.options import Plan, checks
from hybridtorch.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from hybridtorch.comparison import Comparison
    from hybridtorch.forecaster import Backtest, Forecaster


@dataclass(frozen=True)
class Keys:
    data: Data = Data.field("la_haute_borne")
    model: Part = Part.field("model", "auto")
    forecaster: Blueprint = Blueprint.field()
    plan: Plan = plan_field()
    metric: str = key(
        "rmse",
        "The validation score that sweeps rank on: rmse or mae.",
        checks.one_of("rmse", "mae"),
    )
    future_file: str | Path | None = key(
        None, "Future covariates for the forecast, unless the data has rows for them."
    )
    out: str | None = folder_field()
    config: Config = config_field()

    def __post_init__(self) -> None:
        if self.forecaster.plain["alias"] == "persistence" != self.model.name:
            raise ConfigError("persistence is the baseline's name. Choose another alias.")


def run(keys: Keys) -> int:
    with claimed(keys.out) as folder, show_progress():
        results = Results(folder)
        metrics, result, remarks = Training(keys, say).into(results)

    from hybridtorch.reporting.tables import train_tables

    return conclude(folder, metrics, train_tables(result), *remarks)


def digest(config: Config, *contents: Any) -> str:
    """Return a hash of the keys that decide a run's results, and of other plain values."""
    ignored = ("out", "workers", "metric", "future_file")  # the last counts by its content
    deciding = {name: value for name, value in config.items() if name not in ignored}
    return hashlib.sha256(json.dumps([deciding, contents], sort_keys=True).encode()).hexdigest()


class Training:
    """One run, whose data has been read."""

    def __init__(self, keys: Keys, say: Say) -> None:
        from hybridtorch.cli.runs.source import absolute, read_future, read_source

        self.keys, self.say, self.source = keys, say, read_source(keys.data)
        say(self.source.reading.short())
        data = self.source.data
        self.future = read_future(keys.future_file, data, data.columns["future"])
        self.config = keys.config | data.config() | {"future_file": absolute(keys.future_file)}
        self.level = "auto" if keys.config["level"] == "auto" else keys.plan.level

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the results: version, config and data."""
        future = None if self.future is None else self.future.to_csv()
        return digest(self.config, __version__, self.source.digest(), future)

    def into(self, results: Results) -> tuple[Config, "Comparison", list[str]]:
        """Do the work. Return the metrics, the scores in full, and what to say of the model.

        A step that fails after the backtest is listed in the metrics' `errors`.
        """
        with stage("Loading PyTorch"):
            from hybridtorch.auditing import audit_forecasts
            from hybridtorch.comparison import against_persistence
            from hybridtorch.data import write_csv
            from hybridtorch.reporting.report import write_train_report

        data = self.source.panel
        with Record.kept() as record:
            asked = self._forecaster(results.folder)
            options, tested = asked.options, self._backtest(asked)
            leaks = options.protocol == "lookahead"
            honest = tested
            if leaks:
                honest = self._backtest(self._forecaster(results.folder, protocol="causal"))
            result = against_persistence(
                tested.frame,
                data,
                capacity=options.capacity,
                causal=honest.frame if leaks else None,
            )
            metrics = record.metrics(
                result,
                model=honest.fitted.alias,
                **({"leaking_model": asked.alias} if leaks else {}),
                protocol=options.protocol,
                horizon=options.horizon,
                validation=honest.fitted.validation_scores,
                fingerprint=self.fingerprint,
            )
            text = results.begin(self.config, self.say)
            own_first = list(dict.fromkeys([*tested.frame, *result.backtest]))
            write_csv(result.backtest[own_first], results.path("backtest.csv"))
            write_json(results.path("metrics.json"), metrics)

            shown, ahead, audit = tested.fitted, None, None
            if not leaks:
                with record.late_step("Fitting on all the data", "No model or forecast was saved"):
                    shown = asked.fit(data)
                    metrics["failed_series"] |= asked.failures
                    asked.save(results.path("model.safetensors"))
            if not (leaks or record.errors):
                with record.late_step("Forecasting", "No forecast was written"):
                    ahead = self._forecast(asked, results.path("forecast.csv"))
            with record.late_step("Auditing", "The forecasts were not audited"):
                audit = audit_forecasts(shown, data)
                metrics["causal"] = audit.causal
                if not (leaks or audit.causal):
                    record.errors.append(" ".join(str(audit).split()))
            with record.late_step("Writing the report", "No report was written"):
                write_train_report(
                    results.path("report.html"),
                    result,
                    data,
                    shown,
                    ahead,
                    reading=self.source.reading,
                    audit=audit,
                    config=text,
                    command="hybridtorch train --config config.yaml",
                    credit=self.source.credit,
                    notes=record.warnings,
                )
        remarks = [_description(shown, whole=shown is asked)]
        remarks += ["Under protocol=lookahead, no model and no forecast are saved."] * leaks
        return results.publish(metrics, self.say), result, remarks

    def _forecaster(self, folder: Path, **changes: Any) -> "Forecaster":
        from hybridtorch.forecaster import Forecaster

        arguments = self.keys.forecaster.arguments(self.source.data, folder)
        return Forecaster(self.keys.model.build(), **arguments | changes)

    def _backtest(self, forecaster: "Forecaster") -> "Backtest":
        from hybridtorch.forecaster import run_backtest

        plan, lenient = self.keys.plan, self.level == "auto"
        with stage("Backtesting"):
            done = run_backtest(forecaster, self.source.panel, plan, validate=True, lenient=lenient)
        if lenient:
            usual_levels(done.fitted, "backtest")
        return done

    def _forecast(self, forecaster: "Forecaster", path: Path) -> "pd.DataFrame | None":
        from hybridtorch.data import write_csv

        try:
            frame = forecast(forecaster, None, self.future, self.level)
        except MissingFutureError as error:
            if self.future is not None:
                raise
            message = f"No forecast was made; the backtest and the model are kept. {error}"
            warnings.warn(message, HybridTorchWarning, stacklevel=2)
            return None
        write_csv(frame, path)
        return frame


def _description(forecaster: "Forecaster", whole: bool) -> str:
    """Return the first series' tree. The report has those of the others."""
    from hybridtorch.forecaster import state_of

    lines = replace(state_of(forecaster), failures={}).describe(most=1)
    heading = f"The model, as fitted {'on all the data' if whole else 'before the test span'}:"
    return "\n".join([heading, *lines])
