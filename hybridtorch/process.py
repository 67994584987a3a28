"""Warnings and other state that the whole process shares, borrowed safely by several threads.

`warnings.catch_warnings` puts back the filters that it found. When two threads overlap, the last to
leave puts back the other's, for good. Here the first thread in saves and the last one out restores,
and a filter acts only on the thread that asked for it.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from threading import RLock
from typing import Any

from hybridtorch.errors import HybridTorchWarning

Log = list[warnings.WarningMessage]
_log: ContextVar[Log | None] = ContextVar("collected warnings", default=None)
_silenced: ContextVar[frozenset[str]] = ContextVar("silenced modules", default=frozenset())


class Shared:
    """A context that the first thread to come enters, and the last one to go leaves."""

    def __init__(self, context: Callable[[], AbstractContextManager]) -> None:
        self._context, self._users = context, 0
        self._lock, self._stack = RLock(), ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._stack.enter_context(self._context())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._stack.close()


filters_kept = Shared(warnings.catch_warnings)
"""Leaves the warning filters as they were, whatever libraries do to them in overlapping threads."""


def _category(matches: Callable[[type], bool]) -> type[Warning]:
    """Return a category for a filter that applies whenever `matches` says so."""
    meta = type("Matching", (type,), {"__subclasscheck__": lambda _, other: matches(other)})
    return meta("InThisThread", (Warning,), {})


@cache
def _while_silenced(module: str) -> type[Warning]:
    return _category(lambda _: module in _silenced.get())


_WHILE_COLLECTED = _category(
    lambda category: (
        issubclass(category, HybridTorchWarning)
        and _log.get() is not None
        and "" not in _silenced.get()
    )
)


@contextmanager
def _setting(variable: ContextVar, value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def silenced(module: str = "") -> Iterator[None]:
    """Ignore this thread's warnings, or only those of the modules whose names start so."""
    with filters_kept, _setting(_silenced, _silenced.get() | {module}):
        warnings.filterwarnings("ignore", category=_while_silenced(module), module=module)
        yield


class _Router:
    """Stands in for `warnings.showwarning`, which it leaves to threads that collect nothing."""

    def __init__(self, show: Callable[..., None]) -> None:
        self.show = show

    def __call__(self, *arguments: Any, **more: Any) -> None:
        log = _log.get()
        if log is None:
            self.show(*arguments, **more)
        else:
            log.append(warnings.WarningMessage(*arguments, **more))


@contextmanager
def collected() -> Iterator[Log]:
    """Yield a list that takes this thread's warnings. Ours reach it whatever the filters say."""
    log: Log = []
    with filters_kept, _setting(_log, log), _setting(_silenced, _silenced.get() - {""}):
        warnings.filterwarnings("always", category=_WHILE_COLLECTED)
        if not isinstance(warnings.showwarning, _Router):
            warnings.showwarning = _Router(warnings.showwarning)
        yield log
