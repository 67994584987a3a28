"""Backtest a model, fit it on all the data, and forecast.

It leaves metrics.json, backtest.csv, forecast.csv, model.safetensors, report.html and config.yaml
in the folder `out`. With -m, commas sweep, and the jobs are ranked on validation.

  hybridtorch train
  hybridtorch train data.path=scada.csv data.target='Power [kW]' horizon=24 out=run
  hybridtorch train data=sunspots model=arima 'model.order=[9,0,0]' horizon=1 test=67
  hybridtorch train -m model=arima,zhang,ptr decomposition=none,kalman seed=0,1,2
  hybridtorch train --config run/config.yaml
"""

from typing import Any

from hybridtorch.cli.results import show
from hybridtorch.cli.terminal import say


def run(config: dict[str, Any]) -> int:
    from hybridtorch.jobs.training import train

    result = train(config, say)

    from hybridtorch.reporting.tables import train_tables

    return show(result, train_tables(result.comparison))
