"""Work done aside gives what it would give here. Each test forks from a fresh process."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.ci_only, pytest.mark.skipif(sys.platform != "linux", reason="no fork")]

PROGRAM = """
import os, time, warnings
import psutil, pytest, torch
from hybridtorch.cli.runs.aside import aside
from hybridtorch.errors import HybridTorchWarning, warn

torch.set_num_threads(4)
here = os.getpid()

def work():
    warn("Mind this.")
    return os.getpid(), torch.get_num_threads(), torch.ones(10**6).sum().item()

with aside(work) as result, pytest.warns(HybridTorchWarning, match="Mind this"):
    where, *rest = result()
    assert where != here and rest == [2, 10**6] and torch.get_num_threads() == 2
assert torch.get_num_threads() == 4

with aside(lambda: os.getpid() == here or os._exit(9)) as result:
    assert result() is True
with aside(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
    result()
with aside(lambda: time.sleep(600)):
    pass
assert not psutil.Process().children()

with aside(lambda: time.sleep(600)):
    print("ending", flush=True)
    os._exit(0)
"""


def test_results_warnings_and_errors_arrive_and_no_process_is_left():
    # An orphan would keep the pipe open, and so run into the time limit.
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, timeout=300)
    assert (done.stdout, done.stderr) == (b"ending\n", b"")


def test_train_leaves_the_same_results_on_two_cores_as_on_one(cli, process, on_farm, monkeypatch):
    words = ["train", *on_farm, "model=nielsen"]
    cli(*words, "out=one")
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    process(*words, "out=two")
    for name in ("forecast.csv", "backtest.csv"):
        assert Path("two", name).read_text() == Path("one", name).read_text()
