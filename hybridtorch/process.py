"""Warnings and other state that the whole process shares, borrowed safely by several threads.

`warnings.catch_warnings` puts back the filters that it found. When two threads overlap, the last to
leave puts back the other's, for good. Here the first thread in saves and the last one out restores,
and a filter acts only on the thread that asked for it.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from threading import RLock
from typing import Any

from hybridtorch.errors import HybridTorchWarning, collected, report

_relays: ContextVar[bool] = ContextVar("relays warnings", default=False)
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


@contextmanager
def silenced(module: str = "") -> Iterator[None]:
    """Ignore this thread's warnings, or only those of the modules whose names start so."""
    with filters_kept, nullcontext() if module else collected(), ExitStack() as stack:
        stack.callback(_silenced.reset, _silenced.set(_silenced.get() | {module}))
        warnings.filterwarnings("ignore", category=_while_silenced(module), module=module)
        yield


_WHILE_RELAYED = _category(lambda kind: issubclass(kind, HybridTorchWarning) and _relays.get())


class _Relay:
    """Stands in for `warnings.showwarning`, which it leaves to threads that relay nothing."""

    def __init__(self, show: Callable[..., None]) -> None:
        self.show = show

    def __call__(self, message: Warning | str, *arguments: Any, **more: Any) -> None:
        if isinstance(message, HybridTorchWarning) and _relays.get():
            report(message)
        else:
            self.show(message, *arguments, **more)


@contextmanager
def relayed() -> Iterator[list[HybridTorchWarning]]:
    """Like `collected`, but also take those that a user's model gives to `warnings.warn`."""
    with filters_kept, collected() as log, ExitStack() as stack:
        stack.callback(_relays.reset, _relays.set(True))
        warnings.filterwarnings("always", category=_WHILE_RELAYED)
        if not isinstance(warnings.showwarning, _Relay):
            warnings.showwarning = _Relay(warnings.showwarning)
        yield log
