import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch

from hybridtorch.errors import FitError
from tests.support.tunable import Lags, arma, tune

pytestmark = pytest.mark.ci_only

ROOT = Path(__file__).parents[2]
TWO = {"accelerator": "cpu", "devices": 2}
SCRIPT = """
import os, sys, time
from pathlib import Path
from tests.support.tunable import Lags, tune

print("started", flush=True)

class Stalling(Lags):
    def forward(self, y, past, future):
        while self.training and Path("stall").exists() and list(Path().rglob("*.ckpt")):
            Path(f"{os.getpid()}.rank").touch()
            time.sleep(0.05)
        return super().forward(y, past, future)

outcome = tune(Stalling(), options={"accelerator": "cpu", "devices": 2, "directory": "."})
print(outcome.resumed, outcome.after)
"""


@pytest.mark.parametrize("length", [1100, pytest.param(12, marks=pytest.mark.slow)])
def test_two_processes_share_the_work_and_agree_with_one(length, tmp_path, capfd):
    class Witness(Lags):
        def forward(self, y, past, future):
            if self.training and torch.distributed.is_initialized():
                with (tmp_path / f"{os.getpid()}.rank").open("a") as notes:
                    print(torch.distributed.get_backend(), file=notes)
            return super().forward(y, past, future)

    alone, together = Witness(), Witness()
    for model in (alone, together):
        model.unused = torch.nn.Parameter(torch.ones(1))
    y, environment = 3 + arma(length), dict(os.environ)
    expected = tune(alone, y)
    outcome = tune(together, y, options=TWO | {"directory": tmp_path, "logger": "csv"})
    assert outcome.kept and outcome.epochs == expected.epochs
    assert outcome.after == pytest.approx(expected.after, rel=1e-10)
    torch.testing.assert_close(together.weight, alone.weight, rtol=0, atol=1e-10)
    assert [set(path.read_text().split()) for path in tmp_path.glob("*.rank")] == [{"gloo"}] * 2
    assert len(list(tmp_path.rglob("metrics.csv"))) == len(list(tmp_path.rglob("*.ckpt"))) == 1
    assert not list(tmp_path.rglob("*.draft"))
    assert capfd.readouterr() == ("", "") and dict(os.environ) == environment


@pytest.mark.slow
def test_the_error_of_one_rank_is_raised_here():
    class Failing(Lags):
        def forward(self, y, past, future):
            if torch.distributed.is_initialized() and torch.distributed.get_rank() == 1:
                raise ValueError("the second rank gave up")
            return super().forward(y, past, future)

    with pytest.raises(FitError, match="the second rank gave up"):
        tune(Failing(), options=TWO)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="looks at processes through /proc")
def test_a_script_without_a_main_guard_runs_once_dies_whole_and_resumes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "stall").touch()
    command = [sys.executable, "script.py"]
    place = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    with subprocess.Popen(command, **place) as process:
        try:
            while not list(tmp_path.glob("*.rank")):
                assert process.poll() is None
                time.sleep(0.05)
            ranks = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        finally:
            process.kill()
    assert len(ranks) == 2
    for _ in range(600):
        time.sleep(0.05 * any(map(is_running, ranks)))
    assert not any(map(is_running, ranks))

    (tmp_path / "stall").unlink()
    started, resumed, after = subprocess.check_output(command, text=True, **place).split()
    assert (started, resumed) == ("started", "1")
    assert float(after) == pytest.approx(tune(Lags()).after, rel=1e-10)


@pytest.mark.skipif(torch.cuda.device_count() < 2, reason="needs two CUDA devices")
def test_two_gpus_agree_with_the_cpu():
    alone, together = Lags(), Lags()
    tune(alone, options={"accelerator": "cpu"})
    tune(together, options={"accelerator": "gpu", "devices": 2})
    torch.testing.assert_close(together.weight, alone.weight)


HYDRA_APP = """
import hydra
from tests.support.tunable import Lags, tune

@hydra.main(version_base=None)
def main(config):
    print(tune(Lags(), options={"accelerator": "cpu", "devices": config.devices}).after)

print("started")
main()
"""


@pytest.mark.slow
def test_a_hydra_sweep_is_not_run_again_by_the_ranks(tmp_path):
    (tmp_path / "app.py").write_text(HYDRA_APP)
    output = subprocess.check_output(
        [sys.executable, "app.py", "-m", "+devices=1,2", "hydra.job.chdir=true"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        text=True,
    )
    started, alone, together = (line for line in output.splitlines() if "[HYDRA]" not in line)
    assert started == "started" and len(list(tmp_path.rglob(".hydra"))) == 2
    assert float(together) == pytest.approx(float(alone), rel=1e-10)
