"""`auto` and `ensemble` beside Chronos-2, and `auto` where a general model tends to fail."""

import statistics
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration
from benchmarks.series import HORIZON, TEST
from benchmarks.stopwatch import Stopwatch

# The target and the stride, then Chronos-2's RMSE and pinball loss in the reference run.
_SERIES = {
    "la_haute_borne_farm_hourly": ("power_kw", 13, 1144.9, 305.3),
    "dwd_koeln_bonn_hourly": ("wind_speed", 13, 1.4121, 0.4133),
    "nwtc_m2_hourly": ("wind_speed", 13, 2.9593, 0.7741),
    "gefcom2014_zone1_hourly": ("power", 13, 0.23263, 0.06559),
    "la_haute_borne_turbine_10min": ("power_kw", 37, 206.40, 43.87),
    "gb_demand_30min": ("demand_mw", 13, 866.99, 237.68),
    "turkey_dayahead_price_daily": ("price_try_mwh", 5, 20.943, 5.810),
}
# The most for the mean RMSE, the mean pinball loss and the worst RMSE, as ratios to Chronos-2.
_MOST = {"auto": (0.98, 0.99, 1.03), "ensemble": (0.96, 0.97, 1.0)}
_DECILES = [k / 10 for k in range(1, 10)]
_M4_FILE, _M4_BEST = "m4_hourly.csv.gz", {"sMAPE": 8.913, "MASE": 0.801}
_TURBINE, _PRICE = "la_haute_borne_turbine_10min", "turkey_dayahead_price_daily"


def _path(bench: Bench, name: str) -> Path | None:
    path = None if bench.data is None else bench.data.resolve() / name
    return path if path is not None and path.is_file() else None


def seven_series(bench: Bench) -> Iterator[Finding]:
    """RMSE and pinball loss over 9 steps in the last 20%, as ratios to Chronos-2 in this run"""
    models = ["auto", "ensemble", "chronos"] if find_spec("chronos") else ["auto"]
    if "chronos" not in models:
        yield Finding("without the extra `pretrained`, the ratios are to a reference run")
    ratios: dict[str, list[np.ndarray]] = {model: [] for model in models[:2]}
    for name, (target, stride, *reference) in _SERIES.items():
        if (path := _path(bench, f"{name}.csv")) is None:
            yield Finding(f"{name}: skipped, as it needs --data with {name}.csv")
            continue
        scores = bench.run(_scores, path, target, stride, models).result
        theirs = scores.get("chronos", reference)
        texts = [f"{model} {rmse:.5g} and {loss:.5g}" for model, (rmse, loss) in scores.items()]
        yield Finding(f"{name}: {', '.join(texts)}; reference {reference[0]} and {reference[1]}")
        for model, rows in ratios.items():
            rows.append(np.divide(scores[model], theirs))
    for model, rows in ratios.items():
        if len(rows) == len(_SERIES):
            rmse, loss = np.transpose(rows)
            figures = [*map(statistics.geometric_mean, (rmse, loss)), rmse.max()]
            labels = ["mean RMSE", "mean pinball loss", "worst RMSE"]
            for label, figure, most in zip(labels, figures, _MOST[model], strict=True):
                yield Finding(f"{model}, {label}: {figure:.3f}", f"at most {most}", figure <= most)


def _scores(
    watch: Stopwatch, path: Path, target: str, stride: int, models: list[str]
) -> dict[str, tuple[float, float]]:
    """All models run in one process, so Chronos-2 is asked once at each origin."""
    import hybridtorch as ht

    frame, scores = ht.read(path, target), {}
    for model in models:
        backtest = ht.Forecaster(model, HORIZON).backtest(
            frame, TEST, stride=stride, quantiles=_DECILES
        )
        scores[model] = tuple(ht.score(backtest, frame).loc[0, ["rmse", "pinball"]])
    if "chronos" in scores:
        # Chronos-2 gets the better of its mean and its median.
        median = ht.Forecaster("chronos", HORIZON, loss="mae", bands=False)
        rmse = ht.score(median.backtest(frame, TEST, stride=stride), frame)["rmse"].item()
        scores["chronos"] = min(rmse, scores["chronos"][0]), scores["chronos"][1]
    return scores


def m4_hourly(bench: Bench) -> Iterator[Finding]:
    """one `auto` for the 414 hourly series of the M4 competition, 48 steps ahead"""
    if (path := _path(bench, _M4_FILE)) is None:
        yield Finding(f"skipped: it needs --data with {_M4_FILE}")
        return
    run = bench.run(m4_scores, path)
    for (name, best), figure in zip(_M4_BEST.items(), run.result, strict=True):
        yield Finding(f"{name} {figure:.3f}", f"at most {best}", figure <= best)
    yield Finding(f"{duration(run.seconds)}, {run.gigabytes:.2f} GB")


def m4_scores(watch: Stopwatch, path: Path) -> tuple[float, float]:
    import hybridtorch as ht

    rows = pd.read_csv(path).rename(columns={"step": "ds"})
    train, test = (rows[rows["usage"] == part].drop(columns="usage") for part in ("train", "test"))
    forecaster = ht.Forecaster("auto", 48, cycles=[24, 168], pooling="global", bands=False)
    with watch.lap():
        both = test.merge(forecaster.fit(train).predict(), on=["unique_id", "ds"])
    errors = (both["y"] - both["auto"]).abs()
    scale = train.groupby("unique_id")["y"].agg(lambda y: y.diff(24).abs().mean())
    smape = 200 * errors / (both["y"].abs() + both["auto"].abs())
    return smape.mean(), (errors / both["unique_id"].map(scale)).mean()


def against_arima(bench: Bench) -> Iterator[Finding]:
    """the RMSE of `auto` over that of `arima` on the 10-minute turbine, at three horizons"""
    if (path := _path(bench, f"{_TURBINE}.csv")) is None:
        yield Finding(f"skipped: it needs --data with {_TURBINE}.csv")
        return
    for horizon in (9, 48, 144):
        ratio = bench.run(ratio_to, "arima", path, _SERIES[_TURBINE][0], horizon).result
        yield Finding(f"horizon {horizon}: {ratio:.4f}", "at most 1.01", ratio <= 1.01)


def lasting_change(bench: Bench) -> Iterator[Finding]:
    """the RMSE of `auto` over that of persistence, 7 steps ahead, after a lasting change"""
    cases = {"the farm grows 2.5 times early in the test span": (None, "")}
    if path := _path(bench, f"{_PRICE}.csv"):
        cases["the Turkish price"] = path, _SERIES[_PRICE][0]
    for label, source in cases.items():
        ratio = bench.run(ratio_to, "persistence", *source, 7).result
        yield Finding(f"{label}: {ratio:.4f}", "at most 1", ratio <= 1)


def ratio_to(watch: Stopwatch, rival: str, path: Path | None, target: str, horizon: int) -> float:
    """Without a path, the series is the shipped farm, which grows after 82% of its rows."""
    import hybridtorch as ht

    frame = ht.datasets.load("la_haute_borne") if path is None else ht.read(path, target)
    if path is None:
        frame.loc[int(0.82 * len(frame)) :, "y"] *= 2.5
    runs = [ht.Forecaster(m, horizon, alias="f").backtest(frame, TEST) for m in ("auto", rival)]
    ours, theirs = (((run["y"] - run["f"]) ** 2).mean() ** 0.5 for run in runs)
    return ours / theirs
