from contextlib import ExitStack

import joblib
import pytest
import torch
from threadpoolctl import threadpool_info

from hybridtorch.cli.config.sections import Trainer
from hybridtorch.cli.sweeps import jobs as sweeping


@pytest.mark.parametrize(
    ("processes", "jobs", "allowed", "threads"),
    [(-1, 20, "", 1), (2, 20, "", 4), (-1, 2, "", 4), (16, 20, "", 1), (2, 20, "3", 3)],
)
def test_eight_cores_are_shared_out(monkeypatch, processes, jobs, allowed, threads):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", allowed)
    assert sweeping.threads_each(processes, jobs) == threads


def test_a_job_keeps_to_its_share_and_restores_the_rest():
    threads, cores = torch.get_num_threads(), joblib.cpu_count()
    torch.set_num_threads(2)
    try:
        with sweeping._limited(1):
            pools = {pool["num_threads"] for pool in threadpool_info()}
            assert pools | {torch.get_num_threads(), joblib.cpu_count()} == {1}
        assert (torch.get_num_threads(), joblib.cpu_count()) == (2, cores)
    finally:
        torch.set_num_threads(threads)


def test_jobs_that_run_together_spread_over_the_gpus(tmp_path, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    sweep = sweeping.Sweep(tmp_path, tmp_path, threads=1)

    def start(jobs, accelerator="auto"):
        trainer = Trainer({"accelerator": accelerator, "devices": 1})
        return jobs.enter_context(sweep._gpu(trainer)).arguments["accelerator"]

    with ExitStack() as jobs:
        with ExitStack() as short:
            assert [start(jobs), start(short), start(jobs)] == ["cuda:0", "cuda:1", "cuda:0"]
        assert [start(jobs), start(jobs, "cpu"), start(jobs, "cuda:0")] == [
            "cuda:1",
            "cpu",
            "cuda:0",
        ]
