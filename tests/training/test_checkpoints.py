import csv
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
import torch

from hybridtorch.errors import ConfigError, HybridTorchWarning
from hybridtorch.training.checkpoints import Checkpoints
from tests.support.tunable import Lags, arma, tune

ROOT = Path(__file__).parents[2]
STALLING_RUN = """
import sys, time
from hybridtorch.training.checkpoints import Checkpoints
from tests.support.tunable import Lags, tune

save = Checkpoints.save
def save_and_stall(self, trainer, finished):
    save(self, trainer, finished)
    if trainer.current_epoch == 2:
        (self.folder / "stalled").touch()
        time.sleep(600)
Checkpoints.save = save_and_stall
tune(Lags(dropout=0.2), options={"directory": sys.argv[1], "logger": "csv"})
"""


@pytest.fixture(scope="module")
def killed_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    with subprocess.Popen([sys.executable, "-c", STALLING_RUN, folder], cwd=ROOT) as process:
        try:
            while not list(folder.rglob("stalled")):
                assert process.poll() is None
                time.sleep(0.05)
        finally:
            process.kill()
    return folder


@pytest.fixture
def options(killed_run, tmp_path):
    return {"directory": shutil.copytree(killed_run, tmp_path / "run"), "logger": "csv"}


def logged_steps(folder):
    files = sorted(folder.rglob("metrics.csv"))
    rows = [row for file in files for row in csv.DictReader(file.read_text().splitlines())]
    return [int(row["step"]) for row in rows], rows


@pytest.mark.filterwarnings("error")
def test_a_killed_run_resumes_to_the_same_weights(options):
    (checkpoint,) = options["directory"].rglob("*.ckpt")
    assert torch.load(checkpoint, weights_only=True)["optimizer_states"]
    unbroken, resumed, repeated = (Lags(dropout=0.2) for _ in range(3))
    expected = tune(unbroken)
    assert tune(resumed, options=options) == replace(expected, resumed=3)
    assert tune(repeated, options=options) == replace(expected, resumed=6)
    assert torch.equal(resumed.weight, unbroken.weight)
    assert torch.equal(repeated.weight, unbroken.weight)
    assert logged_steps(options["directory"])[0] == list(range(7))
    assert [path.name for path in options["directory"].rglob("*.ckpt")] == ["finished.ckpt"]


@pytest.mark.parametrize(
    "change",
    [{"y": arma(seed=1)}, {"model": Lags(dropout=0.1)}, {"seed": 1}, {"learning_rate": 0.02}],
    ids=lambda change: next(iter(change)),
)
def test_another_runs_checkpoint_is_ignored_aloud_and_kept(options, change):
    with pytest.warns(HybridTorchWarning, match="belongs to other data"):
        outcome = tune(**{"model": Lags(dropout=0.2)} | change, options=options)
    assert outcome.resumed == 0
    assert len(list(options["directory"].rglob("unfinished.ckpt"))) == 1


def test_a_damaged_checkpoint_is_set_aside_aloud(options):
    (checkpoint,) = options["directory"].rglob("*.ckpt")
    checkpoint.write_bytes(checkpoint.read_bytes()[:200])
    with pytest.warns(HybridTorchWarning, match="cannot be read"):
        assert tune(Lags(dropout=0.2), options=options) == tune(Lags(dropout=0.2))


def test_a_write_that_is_cut_short_spares_the_checkpoint(tmp_path):
    class FullDisk:
        def save_checkpoint(self, path, weights_only):
            path.write_bytes(b"half")
            raise OSError

    checkpoints = Checkpoints(tmp_path, "key")
    checkpoints.open()
    torch.save({"record": {"epochs": 2}}, checkpoints.unfinished)
    with pytest.raises(OSError):
        checkpoints.save(FullDisk(), finished=False)
    assert checkpoints.open() == {"epochs": 2}


@pytest.mark.filterwarnings("error")
def test_several_runs_share_a_directory(tmp_path):
    for length in (300, 400):
        assert tune(Lags(), arma(length), options={"directory": tmp_path}, epochs=1).resumed == 0
    assert len(list(tmp_path.rglob("finished.ckpt"))) == 2


def test_a_directory_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ConfigError, match="cannot be written"):
        tune(Lags(), options={"directory": tmp_path / "file"})


def test_the_csv_log_holds_the_losses(tmp_path):
    outcome = tune(Lags(), options={"directory": tmp_path, "logger": "csv"})
    steps, rows = logged_steps(tmp_path)
    assert steps == list(range(outcome.epochs + 1))
    assert float(rows[0]["val_loss"]) == pytest.approx(outcome.before)
    assert min(float(row["val_loss"]) for row in rows) == pytest.approx(outcome.after)
    assert 0 < float(rows[-1]["train_loss"]) < float(rows[1]["train_loss"])


def test_the_tensorboard_log_holds_the_losses(tmp_path):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    outcome = tune(Lags(), options={"directory": tmp_path, "logger": "tensorboard"})
    (file,) = tmp_path.rglob("events.*")
    log = events.EventAccumulator(str(file)).Reload()
    assert len(log.Scalars("train_loss")) == outcome.epochs
    assert min(event.value for event in log.Scalars("val_loss")) == pytest.approx(outcome.after)
