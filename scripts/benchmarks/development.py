"""`auto` on every series, before its test span. Choose designs by this, and by nothing else."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.cases import cases
from benchmarks.findings import Finding, duration
from benchmarks.stopwatch import Stopwatch

_FLEET = {"neighbours": True, "pooling": "global"}


def development(bench: Bench) -> Iterator[Finding]:
    """the error before each test span, over that of persistence, by kind of series"""
    if bench.data is None:
        yield Finding("skipped: it needs --data")
        return
    means = []
    for kind in cases(_FLEET):
        run = bench.run(ratios, bench.data.resolve(), kind)
        means.append(statistics.geometric_mean(run.result.values()))
        each = ", ".join(f"{name} {ratio:.3f}" for name, ratio in run.result.items())
        yield Finding(f"{kind}: {means[-1]:.3f} in {duration(run.seconds)}; {each}")
    yield Finding(f"the geometric mean of the kinds: {statistics.geometric_mean(means):.4f}")


def ratios(watch: Stopwatch, folder: Path, kind: str) -> dict[str, float]:
    """Return each case's RMSE, or its MAE under that loss, as a geometric mean over its series."""
    import hybridtorch as ht

    found = {}
    with watch.lap():
        for name, make in cases(_FLEET)[kind].items():
            case = make(folder)
            forecaster = ht.Forecaster("auto", case.horizon, workers=watch.threads, **case.options)
            rows = forecaster.backtest(case.frame, **case.plan).dropna(subset="y")
            known = case.frame.assign(last=case.frame.groupby("unique_id")["y"].ffill())
            last = known[["unique_id", "ds", "last"]].rename(columns={"ds": "cutoff"})
            rows, power = rows.merge(last), 1 if case.options.get("loss") == "mae" else 2
            errors = rows[["auto", "last"]].sub(rows["y"], axis=0).abs() ** power
            sizes = errors.groupby(rows["unique_id"]).mean() ** (1 / power)
            found[name] = statistics.geometric_mean(sizes["auto"] / sizes["last"])
    return found
