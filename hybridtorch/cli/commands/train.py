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
import inspect
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch.cli.config.keys import Config, key, section
from hybridtorch.cli.config.sections import Blueprint, Data, Part, plan_field
from hybridtorch.cli.runs.folder import Say, claimed, folder_field
from hybridtorch.cli.runs.forecasting import forecast, usual_levels
from hybridtorch.cli.runs.record import Record, stage
from hybridtorch.cli.runs.source import read_source
from hybridtorch.cli.terminal import say
from hybridtorch.core.progress import show_progress
from hybridtorch.errors import ConfigError, MissingFutureError, warn
from hybridtorch.options import Plan, checks
from hybridtorch.process import silenced
from hybridtorch.version import __version__

if TYPE_CHECKING:
    from hybridtorch.forecaster import Forecaster


@dataclass(frozen=True)
class Keys:
    data: Data = Data.field("la_haute_borne", future=True)
    model: Part = Part.field("model", "auto")
    forecaster: Blueprint = Blueprint.field()
    plan: Plan = plan_field()
    metric: str = key(
        "rmse",
        "The validation score that sweeps rank on: rmse, mae, pinball or crps.",
        checks.one_of("rmse", "mae", "pinball", "crps"),
    )
    out: str | None = folder_field()
    config: Config = section(dict, dict)

    def __post_init__(self) -> None:
        if self.forecaster.plain["alias"] == "persistence" != self.model.name:
            raise ConfigError("persistence is the baseline's name. Choose another alias.")
        if self.metric in ("pinball", "crps") and not self.forecaster.plain["bands"]:
            raise ConfigError(f"metric={self.metric} needs the quantiles of bands=true.")


def run(keys: Keys) -> int:
    with claimed(keys.out) as folder, show_progress():
        training = Training(keys, folder, say)
        summary = training.carry_out()
    return training.conclude(*summary)


def digest(config: Config, *contents: Any) -> str:
    """Return a hash of the keys that decide a run's results, and of other plain values."""
    ignored = ("out", "workers", "metric", "future_file")  # the last counts by its content
    deciding = {name: value for name, value in config.items() if name not in ignored}
    return hashlib.sha256(json.dumps([deciding, contents], sort_keys=True).encode()).hexdigest()


class Training(Record):
    """One run, whose data has been read. Its `fingerprint` hashes all that decides the results."""

    def __init__(self, keys: Keys, folder: Path, say: Say) -> None:
        from pandas.util import hash_pandas_object

        super().__init__(folder, source := read_source(keys.data), keys.config, say)
        self.keys = keys
        given = (source.panel.frame, source.panel.future, source.sites)
        frames = [each for each in given if each is not None]
        rows = [hash_pandas_object(each, index=False).to_numpy().tobytes() for each in frames]
        values = hashlib.sha256(b"".join(rows)).hexdigest()
        self.metrics["fingerprint"] = digest(self.config, __version__, values)

    def carry_out(self) -> list[Any]:
        """Do the work. Return the tables of scores, and what else to say of the model."""
        with stage("Loading PyTorch"):
            from hybridtorch.auditing import audit_forecasts
            from hybridtorch.comparison import against_persistence
            from hybridtorch.forecaster import run_backtest, state_of
            from hybridtorch.reporting.report import write_train_report
            from hybridtorch.reporting.tables import train_tables

        keys, data, usual = self.keys, self.source.panel, self.config["level"] == "auto"
        leaks = self.config["protocol"] == "lookahead"
        with self.kept():
            asked = self._forecaster()
            twins = [self._forecaster(protocol="causal")] if leaks else []
            with stage("Backtesting"):
                backtests = [
                    run_backtest(each, data, keys.plan, validate=True, lenient=usual, deciles=True)
                    for each in (asked, *twins)
                ]
            tested, honest = backtests[0], backtests[-1]
            self.validated = state_of(honest.fitted).fits
            if usual:
                usual_levels(tested.fitted, "backtest")
            causal, capacity = honest.frame if leaks else None, asked.options.capacity
            result = against_persistence(tested.frame, data, capacity=capacity, causal=causal)
            names = {"model": honest.fitted.alias} | (
                {"leaking_model": asked.alias} if leaks else {}
            )
            self.scored(result, tested.frame, **names, validation=honest.fitted.validation_scores)

            shown, ahead, audit = tested.fitted, None, None
            if not leaks:
                with self.late_step("Fitting on all the data", "No model or forecast was saved"):
                    shown = asked = self._forecaster().fit(data)
                    self.metrics["failed_series"] |= {str(k): v for k, v in asked.failures.items()}
                    asked.save(self.results.path("model.safetensors"))
                    with silenced():  # of series that failed, which the fit has told
                        found = asked.screened(data)
                    if len(found):
                        self.write("screened.csv", found)
            if not (leaks or self.metrics["errors"]):
                with self.late_step("Forecasting", "No forecast was written"):
                    ahead = self._forecast(asked)
            with self.late_step("Auditing", "The forecasts were not audited"):
                audit = audit_forecasts(shown, data)
                self.metrics["causal"] = audit.causal
                if not (leaks or audit.causal):
                    self.metrics["errors"].append(" ".join(str(audit).split()))
            with self.late_step("Writing the report", "No report was written"):
                self.report("train", write_train_report, result, data, shown, ahead, audit=audit)
        # The report has the trees of the other series.
        tree = "\n".join(replace(state_of(shown), failures={}).describe(most=1))
        span = "on all the data" if shown is asked else "before the test span"
        remarks = ["Under protocol=lookahead, no model and no forecast are saved."] * leaks
        return [train_tables(result), f"The model, as fitted {span}:\n{tree}", *remarks]

    def _forecaster(self, **changes: Any) -> "Forecaster":
        from hybridtorch.forecaster import Forecaster

        arguments = self.keys.forecaster.arguments(self.source.data, self.results.folder)
        arguments["scenarios"] |= bool(self.keys.plan.paths)
        return Forecaster(self.keys.model.build(arguments["seed"]), **arguments | changes)

    def _forecast(self, forecaster: "Forecaster") -> Any:
        wanted = self.config.keys() & inspect.signature(forecaster.predict).parameters
        try:
            frame = forecast(forecaster, None, None, **{name: self.config[name] for name in wanted})
        except MissingFutureError as error:
            if self.source.future is not None:
                raise
            message = f"No forecast was made; the backtest and the model are kept. {error}"
            warn(message)
            return None
        self.write("forecast.csv", frame)
        return frame
