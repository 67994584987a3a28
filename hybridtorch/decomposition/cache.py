"""Results remembered by the content of their input.

Caches belong to the process, not to a module: copies of a model share them, and nothing of them is
saved.
"""

from collections import OrderedDict
from collections.abc import Callable
from hashlib import blake2b
from threading import Lock
from typing import Generic, TypeVar

import numpy as np

Value = TypeVar("Value")


def fingerprint(values: np.ndarray, settings: str = "") -> bytes:
    """Return a digest of an array's exact content and of the settings that apply to it."""
    digest = blake2b(f"{settings}{values.shape}{values.dtype.char}".encode(), digest_size=16)
    digest.update(values.tobytes())
    return digest.digest()


class Cache(Generic[Value]):
    """A mapping that keeps the `capacity` entries used most recently."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[bytes, Value] = OrderedDict()
        self._lock = Lock()

    def get(self, key: bytes) -> Value | None:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def put(self, key: bytes, value: Value) -> None:
        with self._lock:
            self._entries[key] = value
            if len(self._entries) > self._capacity:
                self._entries.popitem(last=False)

    def recall(self, key: bytes, compute: Callable[[], Value]) -> Value:
        """Return the entry, computing it first if there is none."""
        value = self.get(key)
        if value is None:
            value = compute()
            self.put(key, value)
        return value

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
