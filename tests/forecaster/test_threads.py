"""Fits in threads equal fits in turn, and leave the process as they found it."""

import logging
import random
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from torch import nn

import hybridtorch as ht
from hybridtorch.core.threads import one_thread
from hybridtorch.errors import HybridTorchWarning
from hybridtorch.models import ARIMA, LSSVM, MLP, Parallel, Persistence
from hybridtorch.process import relayed, silenced
from hybridtorch.training import FineTuning
from tests.support.frames import wind


class Jittered(Persistence):
    def fit(self, span):
        self.jitter = nn.Buffer(sum(torch.rand(()) for _ in range(2000)) / 2000)

    def forward(self, y, past, future):
        return super().forward(y, past, future) + self.jitter


def built_in():
    networks = [MLP(2, 2, restarts=2, iterations=2, optimizer=how) for how in ("lm", "adam")]
    return Parallel([*networks, ARIMA((1, 0, 0)), LSSVM(2, exact_rows=0, landmarks=8)])


def forecast(model, seed):
    tuning = FineTuning(epochs=1) if seed == 1 else False
    forecaster = ht.Forecaster(model, 2, seed=seed, bands=False, finetune=tuning).fit(wind(150))
    return forecaster.predict().iloc[:, -1].tolist()


def process_state():
    return (
        torch.get_rng_state().tolist(),
        np.random.get_state()[1].tolist(),
        random.getstate(),
        list(warnings.filters),
        warnings.showwarning,
        torch.get_num_threads(),
        logging.getLogger("lightning.pytorch").level,
    )


def test_threads_give_the_results_of_fits_in_turn():
    jobs = [built_in(), built_in(), Jittered(), Jittered(), built_in()], range(5)
    in_turn = list(map(forecast, *jobs))
    before = process_state()
    with ThreadPoolExecutor(5) as pool:
        assert list(pool.map(forecast, *jobs)) == in_turn
    assert process_state() == before
    assert len(set(map(tuple, in_turn))) == 5


def test_a_fit_leaves_the_global_generator_alone_and_ignores_another_threads_draws():
    state = torch.get_rng_state()
    expected = forecast(built_in(), 1)
    assert torch.equal(torch.get_rng_state(), state)
    with ThreadPoolExecutor(1) as pool:
        fit = pool.submit(forecast, built_in(), 1)
        while not fit.done():
            torch.rand(())
            threading.Event().wait(0.001)
    assert fit.result() == expected


def test_each_thread_gets_its_own_warnings():
    meeting = threading.Barrier(3)

    def speak(name, context):
        with context as log:
            meeting.wait()
            warnings.warn(name, HybridTorchWarning, stacklevel=1)
            meeting.wait()
        return isinstance(log, list) and list(map(str, log))

    with pytest.warns(HybridTorchWarning) as shown, ThreadPoolExecutor(3) as pool:
        contexts = [relayed(), silenced(), threading.Lock()]
        logs = list(pool.map(speak, ["collected", "silenced", "shown"], contexts, timeout=60))
    assert logs[0] == ["collected"]
    assert [str(entry.message) for entry in shown] == ["shown"]


def test_a_thread_that_starts_meanwhile_keeps_its_cores():
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        with one_thread(), ThreadPoolExecutor(1) as pool:
            assert (torch.get_num_threads(), pool.submit(torch.get_num_threads).result()) == (1, 2)
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(threads)
