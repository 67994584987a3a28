import json
import sys

import pytest

from hybridtorch.cli.runs.folder import Results, claimed
from hybridtorch.errors import ConfigError


def run(folder, files, finish=True):
    results = Results(folder)
    results.begin({"horizon": 1}, print)
    for name, content in files.items():
        results.path(name).write_text(content)
    if finish:
        results.publish({"score": float("nan")}, print)


def test_a_second_run_neither_mixes_with_the_first_nor_loses_it(tmp_path):
    run(tmp_path, {"forecast.csv": "first", "backtest.csv": "first"})
    run(tmp_path, {"backtest.csv": "second"})
    assert (tmp_path / "backtest.csv").read_text() == "second"
    assert not (tmp_path / "forecast.csv").exists()
    assert (tmp_path / "earlier/1/forecast.csv").read_text() == "first"
    assert json.loads((tmp_path / "metrics.json").read_text())["score"] is None


def test_an_interrupted_run_leaves_the_earlier_results_in_place(tmp_path):
    run(tmp_path, {"forecast.csv": "whole"})
    run(tmp_path, {"forecast.csv": "cut short"}, finish=False)
    assert (tmp_path / "forecast.csv").read_text() == "whole"
    run(tmp_path, {})
    assert not (tmp_path / "forecast.csv").exists()


def test_files_of_the_user_are_left_alone(tmp_path):
    (tmp_path / "config.yaml").write_text("mine: true")
    with pytest.raises(ConfigError, match="no earlier run wrote"):
        Results(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="folders are not locked on Windows")
def test_two_runs_cannot_share_a_folder(tmp_path):
    with (
        claimed(str(tmp_path)),
        pytest.raises(ConfigError, match="Another run"),
        claimed(str(tmp_path)),
    ):
        pass


def test_runs_that_start_together_get_a_folder_each(tmp_path):
    parent = str(tmp_path / "outputs")
    with claimed(None, parent) as first, claimed(None, parent) as second:
        assert first != second
    assert not list(tmp_path.iterdir())
