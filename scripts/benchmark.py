"""Measure accuracy, speed and memory beside the peers, and print the ratios of one run.

    python scripts/benchmark.py [NAME ...] [--data DIR] [--threads N]

The exit status is 1 if a target is missed. docs/benchmarks.md describes the method.
"""

import argparse
import platform
from pathlib import Path

from benchmarks import (
    accuracy,
    arima,
    auto,
    bad_data,
    commands,
    development,
    drift,
    emd,
    general,
    limits,
    markets,
    networks,
    presets,
    quantiles,
    reading,
    scale,
    weather,
)
from benchmarks.bench import Bench
from benchmarks.series import ACCURACY_FILES

BENCHMARKS = {
    "development": development.development,
    "accuracy": accuracy.hourly_series,
    "chronos": general.seven_series,
    "m4": general.m4_hourly,
    "arima_gap": general.against_arima,
    "change": general.lasting_change,
    "weather": accuracy.weather_forecasts,
    "short": accuracy.short_series,
    "spikes": bad_data.spikes,
    "covariates": bad_data.covariates,
    "clean": bad_data.clean_series,
    "outages": bad_data.outages,
    "gefcom2014": weather.gefcom2014,
    "solar": weather.solar,
    "prices": markets.prices,
    "fev": markets.fev,
    "gefcom2012": weather.gefcom2012,
    "knmi": weather.knmi,
    "neighbours": weather.neighbour_costs,
    "long_horizon": weather.long_horizon,
    "calibration": quantiles.calibration,
    "idle_turbines": quantiles.idle_turbines,
    "fleet": quantiles.fleet,
    "order_search": arima.order_search,
    "backtest": arima.backtest,
    "restarts": networks.restarts,
    "emd": emd.rolling,
    "auto": auto.fit_and_backtest,
    "export": auto.one_forecast,
    "points": scale.points,
    "copies": scale.copies,
    "series": scale.series,
    "commands": commands.commands,
    "monitor": drift.monitor,
    "help": limits.help_page,
    "lssvm": limits.lssvm,
    "read": reading.large_file,
    "read_weather": reading.many_runs,
    "presets": presets.every_preset,
    "front_ends": presets.front_ends,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"by default all: {', '.join(BENCHMARKS)}"
    )
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help=f"the folder with {', '.join(ACCURACY_FILES)}"
    )
    parser.add_argument(
        "--threads",
        type=int,
        default=1,
        metavar="N",
        help="for each side. With 1, the default, times are CPU times; with more, wall times",
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    if arguments.threads < 1:
        parser.error("--threads must be at least 1")
    if arguments.data:
        absent = [name for name in ACCURACY_FILES if not (arguments.data / name).is_file()]
        if absent:
            parser.error(f"{arguments.data} lacks {', '.join(absent)}; add them, or omit --data")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    bench = Bench(arguments.threads, arguments.data)
    clock = "CPU time, one thread" if bench.threads == 1 else f"wall time, {bench.threads} threads"
    print(f"{platform.system()} {platform.machine()}, Python {platform.python_version()}; {clock}")
    if bench.data is None:
        print("No --data: running on the shipped data only.")
    missed = 0
    for name in arguments.names or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        for finding in BENCHMARKS[name](bench):
            print(f"  {finding}", flush=True)
            missed += finding.missed
    print(f"\nTargets missed: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
