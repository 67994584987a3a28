import pandas as pd
import pytest

from hybridtorch.cli.sweeps import leaderboard


def record(name, rmse, mae, test, error=None, **settings):
    scores = {"rmse": test, "mae": test, "skill": 0.1}
    validation = {} if rmse is None else {"rmse": rmse, "mae": mae}
    metrics = {"model": name, "validation": validation, "test": {name: scores}, "failed_series": {}}
    job = {"folder": f"jobs/{name}", "model": name, "settings": settings, "error": error}
    return job | {"metrics": {} if error else metrics}


JOBS = [
    record("broken", None, None, None, error="=SUM(1) is no column"),
    record("short", None, None, 0.1),
    record("best_on_test", 3.0, 1.0, 1.0),
    record("best_on_validation", 2.0, 1.5, 9.0),
]


@pytest.mark.parametrize(
    ("metric", "order"),
    [
        ("rmse", ["best_on_validation", "best_on_test"]),
        ("mae", ["best_on_test", "best_on_validation"]),
    ],
)
def test_jobs_are_ranked_on_validation_alone(metric, order):
    board = leaderboard.build(JOBS, metric)
    assert board.frame["model"].tolist() == [*order, "short", "broken"]
    assert board.frame["rank"].tolist() == [1, 2, pd.NA, pd.NA]
    assert board.failures == ["Failed: model=broken: =SUM(1) is no column"]
    assert "not ranked" in board.notes[0]


def test_jobs_on_different_tasks_are_flagged():
    jobs = [record("a", 1.0, 1.0, 1.0, horizon=1, seed=0), record("b", 2, 2, 2, horizon=9, seed=0)]
    board = leaderboard.build(jobs, "rmse")
    assert board.keys == ["model", "horizon"]
    assert "differ in horizon" in board.notes[0]


def test_an_error_is_no_formula_in_the_file(tmp_path):
    leaderboard.write(leaderboard.build(JOBS, "rmse"), tmp_path)
    assert pd.read_csv(tmp_path / "leaderboard.csv")["error"].iloc[-1] == "'=SUM(1) is no column"
