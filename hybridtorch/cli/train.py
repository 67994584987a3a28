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

from hybridtorch.cli.terminal import complain, say, table

_SHOWN = {"rmse": "RMSE", "mae": "MAE", "mse": "MSE", "mase": "MASE", "nmae": "NMAE"}


def run(config: dict[str, Any]) -> int:
    from hybridtorch.jobs.training import train

    result = train(config, say)
    say(f"\n{_summary(result.metrics)}\n")
    say(f"Results are in {result.folder}: {', '.join(result.files)}")
    for error in result.metrics["errors"]:
        complain(f"Error: {error}")
    return 1 if result.metrics["errors"] else 0


def _summary(metrics: dict[str, Any]) -> str:
    scores, span = metrics["test"], metrics["test_span"]
    own = scores[metrics["model"]]
    shown = [key for key in _SHOWN if key in own]
    rows = [["model", *(_SHOWN[key] for key in shown), "skill"]]
    for name, row in scores.items():
        skill = None if row["skill"] is None else f"{row['skill']:+.1%}"
        label = f"{name} (SEES THE FUTURE)" if name == metrics.get("leaking_model") else name
        rows.append([label, *(row[key] for key in shown), skill])
    lines = [
        f"Backtest from {span['origins']:,} origins at horizon {metrics['horizon']}, "
        f"{span['first']} to {span['last']}:",
        table(rows),
    ]
    covered = [
        f"the {key.removeprefix('coverage-')}% band held {value:.1%}"
        for key, value in own.items()
        if key.startswith("coverage-") and value is not None
    ]
    if covered:
        lines.append(f"Of the test values, {' and '.join(covered)}.")
    if metrics["failed_series"]:
        lines.append(f"Series left out: {', '.join(map(repr, metrics['failed_series']))}.")
    if "leaking_model" in metrics:
        lines.append(
            "protocol=lookahead: the marked score comes from decomposing the test span with the "
            "rest, and no real forecast can reach it. No model or forecast is saved."
        )
    return "\n".join(lines)
