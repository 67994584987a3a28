"""Running one job on one core, while the process's other threads keep theirs."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, Thread

import torch
from threadpoolctl import threadpool_limits

from hybridtorch.process import Shared

_changing = Lock()
_one_blas_thread = Shared(lambda: threadpool_limits(1, "blas"))


@contextmanager
def one_thread() -> Iterator[None]:
    """Inside the block, torch uses one core for the calling thread, and so does NumPy."""
    with _changing:
        threads = torch.get_num_threads()
        if threads > 1:
            torch.set_num_threads(1)
            # That is now also the count that every new thread takes. Another one puts it back.
            other = Thread(target=torch.set_num_threads, args=[threads])
            other.start()
            other.join()
    try:
        with _one_blas_thread:
            yield
    finally:
        if threads > 1:
            torch.set_num_threads(threads)
