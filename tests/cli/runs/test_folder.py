import errno
import json
import os
from itertools import count
from pathlib import Path

import pytest

from hybridtorch.cli.runs.folder import RESULTS, Results, claimed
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


class Kill(BaseException):
    pass


def shown(folder):
    files = [name for name in RESULTS if name.endswith(("csv", "tensors"))]
    return {name: (folder / name).read_text() for name in files if (folder / name).exists()}


@pytest.mark.parametrize("links", [True, False])
def test_a_kill_at_any_step_leaves_the_old_run_or_the_new_one(tmp_path, links):
    old = {"model.safetensors": "old", "forecast.csv": "old"}
    new = {"model.safetensors": "new", "backtest.csv": "new"}
    outcomes = []
    for last in count():
        folder, steps = tmp_path / str(last), count()
        run(folder, old)

        def fatal(step, steps=steps, last=last):
            def stand_in(*arguments, **options):
                if next(steps) >= last:
                    raise Kill
                if not links and step.__name__ in ("link", "symlink"):
                    raise OSError(errno.EPERM, "no links here")
                return step(*arguments, **options)

            return stand_in

        with pytest.MonkeyPatch.context() as patch:
            for name in ("replace", "rename", "link", "symlink", "unlink", "rmdir"):
                patch.setattr(os, name, fatal(getattr(os, name)))
            patch.setattr(os, "fsync", lambda _: None)
            try:
                run(folder, new)
                break
            except Kill:
                pass
        assert shown(folder) in (old, new) or not links
        with claimed(folder):
            outcomes.append(shown(folder))
            assert outcomes[-1] == old or shown(folder / "earlier/1") == old
            run(folder, {})
        assert not list(folder.rglob(".*"))
        assert not any(path.is_symlink() for path in folder.iterdir())
    assert outcomes == [old] * outcomes.count(old) + [new] * outcomes.count(new)
    assert old in outcomes
    assert new in outcomes


@pytest.mark.slow
def test_a_full_disk_gives_one_message_and_leaves_the_earlier_run(cli, on_farm):
    resource = pytest.importorskip("resource")
    keys = ["train", *on_farm, "model=nielsen", "test=4", "out=run"]
    cli(*keys)
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    sizes = {path.name: len(content) for path, content in before.items()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for name in ("config.yaml", "model.safetensors", "report.html"):
        # A limit on the size of files fails a write just as a full disk does.
        resource.setrlimit(resource.RLIMIT_FSIZE, (sizes[name] - 100, limits[1]))
        try:
            outcome = cli(*keys, status=1)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        [message] = [line for line in outcome.err.splitlines() if line.startswith("Error")]
        assert str(Path("run/unfinished")) in message
        assert {path: path.read_bytes() for path in before} == before


def test_files_of_the_user_are_left_alone(tmp_path):
    (tmp_path / "config.yaml").write_text("mine: true")
    with pytest.raises(ConfigError, match="no earlier run wrote"):
        Results(tmp_path)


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
