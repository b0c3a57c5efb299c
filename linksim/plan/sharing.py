"""A cache for the parts that several plans have in common."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import is_dataclass
from typing import Generic, TypeVar

import numpy as np

Part = TypeVar("Part")


class SharedParts(Generic[Part]):
    """The parts that were used last, as many as fit in `most_bytes`.

    Parts range from kilobytes to hundreds of megabytes, so a limit on their number would not do.
    Their arrays stay writable, because Numba compiles a kernel again for a read-only array. Nothing
    may write to them.
    """

    def __init__(self, most_bytes: int, most_parts: int = 256) -> None:
        self._most_bytes = most_bytes
        self._most_parts = most_parts  # a tiny part takes more memory than its arrays do
        self._parts: OrderedDict[Hashable, tuple[Part, int]] = OrderedDict()  # with their sizes
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Part]) -> Part:
        """Return the part that is kept under this key, or else make it."""
        with self._lock:
            if key in self._parts:
                self._parts.move_to_end(key)
                return self._parts[key][0]
        part = make()
        self._keep(key, part)
        return part

    def _keep(self, key: Hashable, part: Part) -> None:
        size = _array_bytes(part)
        with self._lock:
            if size > self._most_bytes or key in self._parts:
                return
            self._parts[key] = part, size
            self._bytes += size
            while self._bytes > self._most_bytes or len(self._parts) > self._most_parts:
                _, (_, freed) = self._parts.popitem(last=False)
                self._bytes -= freed


def _array_bytes(value: object) -> int:
    """Add up the arrays in nested tuples and dataclasses."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple):
        return sum(map(_array_bytes, value))
    if is_dataclass(value):
        return sum(map(_array_bytes, vars(value).values()))
    return 0
