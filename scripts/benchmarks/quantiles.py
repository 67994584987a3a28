"""Whether quantiles, totals and scenarios keep their word on the last 20% of real series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.bench import Bench
from benchmarks.findings import Finding
from benchmarks.series import HORIZON, TEST, accuracy_series, hourly

_TWENTIETHS = [k / 20 for k in range(1, 20)]
_OTHERS = {
    "gb_demand_30min.csv": "demand_mw",
    "turkey_dayahead_price_daily.csv": "price_try_mwh",
    "la_haute_borne_turbine_10min.csv": "power_kw",
}
_ZONES = "gefcom2014_wind.csv.gz"
_WEATHER = ["u10", "v10", "u100", "v100"]


def calibration(bench: Bench) -> Iterator[Finding]:
    """The largest gap between a probability from 0.05 to 0.95 and the share below its quantile."""
    import hybridtorch as ht

    frames = {name: hourly(*each) for name, each in accuracy_series(bench.data).items()}
    for file, target in _OTHERS.items():
        if bench.data and (bench.data / file).is_file():
            frames[file.removesuffix(".csv")] = ht.read(bench.data / file, target)
    gaps = []
    for name, data in frames.items():
        frame = ht.Forecaster("auto", HORIZON).backtest(
            data, TEST, level=[80, 95], quantiles=_TWENTIETHS
        )
        [row] = ht.score(frame, data).to_dict("records")
        gaps.append(100 * row["calibration_error"])
        yield Finding(
            f"{name}: {gaps[-1]:.1f} points; the bands cover {row['coverage-80']:.1%} and "
            f"{row['coverage-95']:.1%}; CRPS {row['crps']:.4g}, MAE {row['mae']:.4g}"
        )
    yield Finding(f"median {np.median(gaps):.1f} points", "at most 3", np.median(gaps) <= 3)
    yield Finding(f"worst {max(gaps):.1f} points", "at most 6", max(gaps) <= 6)


def idle_turbines(bench: Bench) -> Iterator[Finding]:
    """The 80% bands of the shipped turbines, with capacity=2050, and of their sum."""
    import hybridtorch as ht

    data = ht.datasets.load("la_haute_borne_turbines")
    forecaster = ht.Forecaster("auto", HORIZON, capacity=2050, total="farm", workers=1)
    table = ht.score(forecaster.backtest(data, TEST, stride=5, level=80), data, by="unique_id")
    for name, share in zip(table["unique_id"], table["coverage-80"], strict=True):
        yield _covers(name, share)


def fleet(bench: Bench) -> Iterator[Finding]:
    """The sum of the ten GEFCom2014 zones, day ahead, and its paths against independent draws."""
    import hybridtorch as ht

    if not (bench.data and (bench.data / _ZONES).is_file()):
        yield Finding(f"It needs {_ZONES} in the folder given as --data.")
        return
    data = pd.read_csv(bench.data / _ZONES, parse_dates=["time"])
    data = data.rename(columns={"zone": "unique_id", "time": "ds", "power": "y"})
    forecaster = ht.Forecaster("auto", 38, future=_WEATHER, capacity=1, total="fleet", workers=1)
    frame = forecaster.backtest(data, TEST, day_ahead="09:00", level=80, paths=200)

    # The same margins, with each zone's and each hour's draws shuffled apart.
    columns, total = list(frame.filter(like="-path-")), (frame["unique_id"] == "fleet").to_numpy()
    draws = np.random.default_rng(0).permuted(frame[columns].to_numpy(), axis=1)
    draws[total] = draws[~total].reshape(-1, total.sum(), len(columns)).sum(0)
    apart = pd.DataFrame(draws, columns=[name.replace("auto", "apart") for name in columns])
    edges = np.quantile(draws, [0.1, 0.9], 1)
    apart = apart.assign(apart=frame["auto"], **{"apart-lo-80": edges[0], "apart-hi-80": edges[1]})
    table = ht.score(frame.join(apart), data, by="unique_id", total="fleet")
    is_total = table["unique_id"] == "fleet"
    yield _covers("fleet", table[is_total]["coverage-80"].iloc[0])
    for name, rows in {"zones": table[~is_total], "fleet": table[is_total]}.items():
        ours, theirs = (rows[rows["model"] == model] for model in ("auto", "apart"))
        for score in ("coverage-80", "energy_score", "variogram_score"):
            yield Finding(
                f"{name}, {score}: {ours[score].mean():.4g}, against {theirs[score].mean():.4g} "
                "for independent draws"
            )
    energy = ht.scenarios.energy_quantiles(frame[total], [0.1, 0.9]).dropna()
    inside = energy["y"].between(energy["auto-q-10"], energy["auto-q-90"]).mean()
    yield Finding(f"fleet, a day's energy: its 80% band covers {inside:.1%} of {len(energy)} days")
    ramps = ht.scenarios.ramp_probability(frame[~total], 0.4, "3h").dropna()
    yield Finding(
        f"zones, a ramp of 40% within 3 hours: forecast on {ramps['probability'].mean():.1%} of "
        f"days, seen on {ramps['happened'].mean():.1%}"
    )


def _covers(name: str, share: float) -> Finding:
    return Finding(f"{name}: covers {share:.1%}", "80 ± 4%", abs(share - 0.8) <= 0.04)
