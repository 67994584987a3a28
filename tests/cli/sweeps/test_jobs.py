import joblib
import pytest
import torch
from threadpoolctl import threadpool_info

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
