"""`hybridtorch reproduce`, as a user runs it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hybridtorch.cli import main
from hybridtorch.cli.config.catalogue import entries
from hybridtorch.reproduction.series import OFFERED

FROM_FILE = ["data.path=rate.csv", "experiment.series=gbpusd"]


@pytest.fixture(autouse=True)
def rate(tmp_path, monkeypatch):
    """Work in an empty folder, with rate.csv: a weekly random walk."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HYDRA_FULL_ERROR", raising=False)
    steps = np.random.default_rng(0).normal(0, 0.01, 260)
    frame = pd.DataFrame({"time": pd.date_range("1980-01-02", periods=260, freq="7D")})
    frame["rate"] = 2 * np.exp(steps.cumsum())
    frame.to_csv("rate.csv", index=False)
    frame[:60].to_csv("short.csv", index=False)
    frame.assign(rate=steps).to_csv("changes.csv", index=False)
    frame.assign(other=steps).to_csv("two.csv", index=False)
    return frame["rate"].to_numpy()


def test_every_experiment_has_an_overlay():
    assert set(entries("experiment")) == set(OFFERED)


def test_tables_are_printed_and_written_and_earlier_ones_kept(capsys):
    Path("run").mkdir()
    Path("run/bai_lorenz_errors.csv").write_text("mine")
    assert main(["reproduce", "experiment=bai", "experiment.series=lorenz", "out=run"]) == 0
    printed = capsys.readouterr().out
    row = pd.read_csv("run/bai_lorenz_errors.csv", index_col="model").loc["arima"]
    assert row["rmse_paper"] == 0.1893
    [line] = [line for line in printed.splitlines() if line.startswith("arima ")]
    assert {f"{row['rmse']:.4g}", "0.1893"} <= set(line.split())
    assert Path("run/bai_lorenz_weights.csv").exists()
    assert Path("run/earlier/1/bai_lorenz_errors.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["experiment=shy"], 2, "Did you mean 'shi'"),
        (["experiment.series=linx"], 2, "Did you mean 'lynx'"),
        (["experiment.series=[]"], 2, "Choose from: sunspots"),
        (["experiment.series=gbpusd"], 2, "data.path"),
        (["experiment.seeds=0"], 2, "experiment.seeds must be a whole number"),
        (["experiment=shi", "experiment.weeks=2"], 2, "Unknown key"),
        (["data.path=rate.csv"], 2, "Set experiment.series"),
        (["data.target=rate"], 2, "Set data.path"),
        ([*FROM_FILE, "data.past=time"], 2, "no covariates"),
        ([*FROM_FILE, "data.path=short.csv"], 1, "has only 60"),
        ([*FROM_FILE, "data.path=changes.csv"], 1, "values above 0"),
        ([*FROM_FILE, "data.path=two.csv", "data.target=[rate,other]"], 1, "holds 2 series"),
        (["experiment=bai", "experiment.series=speed", FROM_FILE[0]], 1, "stretch of 2000"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(capsys, words, status, message):
    assert main(["reproduce", *words]) == status
    assert message in capsys.readouterr().err
    assert not Path("outputs").exists()


@pytest.mark.slow
def test_whole_series_emd_predicts_a_random_walk_and_causal_emd_does_not(capsys, rate):
    assert main(["reproduce", *FROM_FILE, "experiment.seeds=1", "out=run"]) == 0
    plain, leaking, causal = (
        pd.read_csv(f"run/buyuksahin_gbpusd_{name}.csv", index_col="model")["mse"]
        for name in ("table1", "table3_lookahead", "table3_causal")
    )
    naive = np.mean(np.diff(np.log10(rate))[-52:] ** 2)
    assert plain["persistence"] == pytest.approx(naive)
    assert leaking["arima_lookahead"] < 0.7 * naive
    assert causal.min() > 0.9 * naive
    assert "stands in for the paper's" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "files"), [("buyuksahin", 6), ("shi", 4), ("ptr", 4), ("fspp", 4), ("bai", 4)]
)
def test_a_full_experiment(capsys, name, files):
    assert main(["reproduce", f"experiment={name}", "out=run"]) == 0
    tables = [pd.read_csv(path) for path in Path("run").glob("*.csv")]
    assert len(tables) == files
    for table in tables:
        assert np.isfinite(table.filter(regex=r"^(mae|r?mse|q\d|arima)$")).all(axis=None)
    said = " ".join(capsys.readouterr().out.split())
    assert ("paper's data is not available" in said) == (name != "buyuksahin")
