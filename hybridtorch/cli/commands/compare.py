"""Backtest several models on the same origins, beside persistence and ARIMA, and give a verdict.

It leaves comparison.csv, backtest.csv, metrics.json, report.html and config.yaml in the folder
`out`. A model that fails is listed with its error, and the others go on.

  hybridtorch compare
  hybridtorch compare data.path=scada.csv data.target=P_avg models=auto,zhang,ptr seeds=5
"""

from dataclasses import dataclass
from typing import Any

from hybridtorch.cli.config.catalogue import entries
from hybridtorch.cli.config.keys import Config, key, section
from hybridtorch.cli.config.sections import Blueprint, Data, plan_field
from hybridtorch.cli.config.targets import TARGET, instantiated
from hybridtorch.cli.runs.folder import claimed, folder_field
from hybridtorch.cli.runs.record import Record, stage
from hybridtorch.cli.runs.source import read_source
from hybridtorch.cli.terminal import say
from hybridtorch.core.progress import show_progress
from hybridtorch.errors import check_choice
from hybridtorch.options import Plan


def _presets(_: str, given: Any) -> list[str]:
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given or []
    for name in names:
        if "." not in name:
            check_choice("preset", name, entries("model"))
    return names


@dataclass(frozen=True)
class Keys:
    data: Data = Data.field("la_haute_borne", future=True)
    models: list[str] = key(
        ["auto", "zhang"],
        "Presets, or your own as MODULE.CLASS. persistence and arima always run.",
        _presets,
    )
    seeds: int | list[int] = key(1, "How many seeds to fit each model with, or which.")
    reference: str = key("arima", "The model that the others are tested against.")
    forecaster: Blueprint = Blueprint.field(without=["alias", "bands"])
    plan: Plan = plan_field()
    out: str | None = folder_field()
    config: Config = section(dict, dict)


def run(keys: Keys) -> int:
    with claimed(keys.out) as folder, show_progress():
        source = read_source(keys.data)
        record = Record(folder, source, keys.config | {"models": keys.models}, say)
        with stage("Loading PyTorch"):
            from hybridtorch.auditing import audit_forecasts
            from hybridtorch.comparison import run_comparison
            from hybridtorch.reporting.report import write_compare_report
            from hybridtorch.reporting.tables import comparison_tables

        data, reference = source.panel, keys.reference
        with record.kept():
            plan = {name: None if each == [] else each for name, each in vars(keys.plan).items()}
            options = keys.forecaster.arguments(source.data, folder)
            options.update(plan)
            models = [instantiated({TARGET: x}) if "." in x else x for x in keys.models]
            result = run_comparison(data, models, seeds=keys.seeds, reference=reference, **options)
            record.scored(
                result, reference=reference, winner=result.winner, failed_models=result.failures
            )
            record.write("comparison.csv", result.frame())
            with record.late_step("Writing the report", "No report was written"):
                best = result.fitted.get(result.recommended)
                audit = audit_forecasts(best, data) if best else None
                record.report("compare", write_compare_report, result, data, audit=audit)
    return record.conclude(comparison_tables(result))
