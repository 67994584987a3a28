import json
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.ci_only

SUNSPOTS = ["data=sunspots", "horizon=1", "test=67", "out=sweep"]
# Some years had no sunspots, so the log transform fails.
HALF_FAIL = ["model=persistence,nielsen", "transform=null,log"]


def leaderboard(folder="sweep"):
    """Read the leaderboard, and check it against the jobs' own files."""
    board = pd.read_csv(Path(folder, "leaderboard.csv"))
    good = board[board["status"] == "ok"]
    for row in good.itertuples():
        metrics = json.loads(Path(folder, row.folder, "metrics.json").read_text())
        assert metrics["model"] == row.model
        assert row.validation_rmse == pytest.approx(metrics["validation"]["rmse"])
        assert row.test_rmse == pytest.approx(metrics["test"][row.model]["rmse"])
    assert good["validation_rmse"].is_monotonic_increasing
    assert good["rank"].tolist() == list(range(1, len(good) + 1))
    return board


def test_failed_jobs_are_listed_the_rest_kept_and_a_rerun_skips_them(cli):
    shown = cli("train", "-m", *SUNSPOTS, *HALF_FAIL, status=1).out
    board = leaderboard()
    assert board["status"].tolist() == ["ok", "ok", "failed", "failed"]
    assert board["model"].tolist()[:2] == ["nielsen", "persistence"]
    assert board["error"][2:].str.contains("needs positive values").all()
    assert shown.count("needs positive values") == 2

    stamps = {path: path.stat().st_mtime_ns for path in Path("sweep").rglob("model.safetensors")}
    again = cli("train", "-m", *SUNSPOTS, "model=nielsen,persistence")
    assert again.err.count("skipped") == len(stamps) == 2
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}
    assert len(leaderboard()) == 2
    assert len(pd.read_csv("sweep/earlier/1/leaderboard.csv")) == 4


def test_a_job_runs_again_once_its_data_has_changed(cli, farm):
    farm.rename(columns={"power": "${x}"}).to_csv("a,b.csv", index=False)
    keys = ["data.path=a,b.csv", "data.target=${x}", "model=nielsen", "out=R&D ${y}, 'z'"]
    cli("train", "-m", *keys)
    before = leaderboard("R&D ${y}, 'z'")
    farm.assign(power=2 * farm["power"]).rename(columns={"power": "${x}"}).to_csv(
        "a,b.csv", index=False
    )
    assert "skipped" not in cli("train", "-m", *keys).err
    after = leaderboard("R&D ${y}, 'z'")
    assert after["test_rmse"][0] == pytest.approx(2 * before["test_rmse"][0])


@pytest.mark.parametrize("metric", ["rmse", pytest.param("pinball", marks=pytest.mark.slow)])
def test_jobs_are_ranked_on_the_rows_that_they_share(cli, on_farm, farm, metric):
    # The long period cannot forecast the short series, whose errors are far the larger.
    wild = farm[-100:].assign(unit="wild", power=lambda rows: 30 * rows["power"])
    pd.concat([farm.assign(unit="calm"), wild]).to_csv("farm.csv", index=False)
    keys = ["model=seasonal_naive", "model.period=1,100", "test=10", f"metric={metric}"]
    shown = cli("train", "-m", *on_farm, *keys, "level=null", "out=sweep").out
    board = pd.read_csv("sweep/leaderboard.csv")
    short, long = (
        json.loads(Path("sweep", folder, "metrics.json").read_text())["validation"][metric]
        for folder in board["folder"]
    )
    assert board["model.period"].tolist() == [1, 100]
    assert short > long == pytest.approx(board[f"validation_{metric}"][1])
    assert "that they share" in shown


def test_a_search_goes_on_past_failed_trials(cli):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    search = ["hydra/sweeper=search", "hydra.sweeper.n_trials=8"]
    outcome = cli("train", "-m", *SUNSPOTS, *HALF_FAIL, *search, status=1)
    board = leaderboard()
    assert "[8/8]" in outcome.err
    assert set(board["status"]) == {"ok", "failed"}
    best = Path("sweep/optimization_results.yaml").read_text().rpartition("best_value:")[2]
    assert float(best) == pytest.approx(board["validation_rmse"][0])


@pytest.mark.slow
def test_twelve_jobs_on_two_workers_with_one_made_to_fail(cli, process):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    # The series has 288 points, so it cannot give 400 lags.
    grid = ["model=mlp", "model.lags=1,2,3,4,5,6,400,7,8,9,10,11"]
    launcher = ["hydra/launcher=cores", "hydra.launcher.n_jobs=2"]
    outcome = process("train", "-m", *SUNSPOTS, *grid, *launcher, status=1)
    board = leaderboard()
    assert "Traceback" not in outcome.err
    assert board["status"].tolist() == ["ok"] * 11 + ["failed"]
    assert sorted(board["model.lags"][:11]) == list(range(1, 12))
    assert "Failed: model=mlp model.lags=400: Series 'sunspots'" in outcome.out
    assert not board["test_rmse"][:11].is_monotonic_increasing

    cli("train", *SUNSPOTS, "model=mlp", f"model.lags={board['model.lags'][0]}", "out=alone")
    alone = json.loads(Path("alone/metrics.json").read_text())
    assert alone["validation"]["rmse"] == pytest.approx(board["validation_rmse"][0], rel=1e-3)


@pytest.mark.slow
def test_the_slurm_launcher_with_its_local_executor(process):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    process("train", "-m", *SUNSPOTS, *HALF_FAIL, "hydra/launcher=slurm_local", status=1)
    assert leaderboard()["status"].tolist() == ["ok", "ok", "failed", "failed"]
