"""Timing, alike for every side."""

import os
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Stopwatch:
    """On one thread it counts CPU time, which other load barely moves; on more, wall time."""

    threads: int
    laps: list[float] = field(default_factory=list)

    @contextmanager
    def lap(self) -> Iterator[None]:
        start = self._now()
        yield
        self.laps.append(self._now() - start)

    def _now(self) -> float:
        if self.threads > 1:
            return time.perf_counter()
        times = os.times()
        return time.process_time() + times.children_user + times.children_system


@dataclass(frozen=True)
class Measurement:
    """A side's laps in seconds, its process's peak resident memory, and what it returned."""

    laps: list[float]
    gigabytes: float
    result: Any

    @property
    def seconds(self) -> float:
        return statistics.median(self.laps)
