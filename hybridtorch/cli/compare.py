"""Backtest several models on the same origins, beside persistence and ARIMA, and give a verdict.

It leaves comparison.csv, backtest.csv, metrics.json, report.html and config.yaml in the folder
`out`. A model that fails is listed with its error, and the others go on.

  hybridtorch compare
  hybridtorch compare data.path=scada.csv data.target=P_avg models=auto,zhang,ptr seeds=5
"""

from typing import Any

from hybridtorch.cli.catalogue import choices
from hybridtorch.cli.results import show
from hybridtorch.cli.terminal import say
from hybridtorch.errors import check_choice


def run(config: dict[str, Any]) -> int:
    from hybridtorch.jobs.comparing import compare

    given = config["models"] or []
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    for name in names:
        check_choice("preset", name, choices("model"))
    result = compare(config | {"models": names}, say)

    from hybridtorch.reporting.tables import comparison_tables

    return show(result, comparison_tables(result.comparison))
