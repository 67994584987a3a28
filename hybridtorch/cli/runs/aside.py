"""Doing one piece of a run in a forked process, while this one does another."""

import multiprocessing
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context
from multiprocessing.connection import Connection
from threading import Thread
from typing import TypeVar

import cloudpickle
import torch

from hybridtorch.process import collected

Result = TypeVar("Result")


@contextmanager
def aside(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start `work` on half of the cores. Yield a function that waits for its result and warnings.

    torch must not have computed yet, as its pool of threads does not survive a fork. With one
    core, off Linux, or if the other process fails, the function does the work itself. So an error
    arises here, with its traceback.
    """
    cores = torch.get_num_threads()
    if cores < 2 or sys.platform != "linux":
        yield work
        return
    forking = multiprocessing.get_context("fork")
    inbox, outbox = forking.Pipe(duplex=False)
    # An empty context has no progress bars, which belong to this process.
    other = forking.Process(target=Context().run, args=(_serve, work, cores // 2, outbox))
    other.start()
    outbox.close()
    torch.set_num_threads(cores - cores // 2)

    def result() -> Result:
        try:
            value, caught = pickle.loads(inbox.recv_bytes())
        except (EOFError, OSError):
            return work()
        for warning in caught:
            warnings.warn(warning, stacklevel=2)
        return value

    try:
        yield result
    finally:
        other.kill()
        other.join()
        inbox.close()
        torch.set_num_threads(cores)


def _serve(work: Callable[[], object], cores: int, outbox: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    Thread(target=_end_with_the_parent, daemon=True).start()
    torch.set_num_threads(cores)
    with suppress(Exception), collected() as log:
        outbox.send_bytes(cloudpickle.dumps((work(), [entry.message for entry in log])))


def _end_with_the_parent() -> None:
    """An orphan would go on holding the lock on the run's folder."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
