"""Knowing what fits in memory, and keeping a bounded amount there."""

from __future__ import annotations

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

Value = TypeVar("Value")

_ALWAYS_FITS = 2**26  # spares small images the import of psutil


def free_memory() -> int:
    """The bytes that are free, within the limits of this process and its container."""
    import psutil

    free: int = psutil.virtual_memory().available
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free = min(free, cap - used.vms)
        with suppress(OSError, ValueError):  # no such file, or "max"
            free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()) - used.rss)
    return free


def fits_in_memory(needed: int) -> bool:
    return needed <= _ALWAYS_FITS or needed <= free_memory()


def require_memory(needed: int, cause: str, remedy: str = "") -> None:
    """Refuse what needs more bytes than are free, with sentences that say why and what to do."""
    if not fits_in_memory(needed):
        free = free_memory()
        amounts = f"That takes about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free."
        raise ValueError(f"{cause} {amounts} {remedy}".strip())


class Recent(Generic[Value]):
    """The values last asked for, each made once however many threads ask at the same time.

    It keeps `most` of them, or that much by `size`, and always the latest. A copy that is sent to
    another process starts empty.
    """

    def __init__(self, most: int, size: Callable[[Value], int] | None = None) -> None:
        self._most = most
        self._size = size
        self._held = 0
        self._values: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._making: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            making = self._making.setdefault(key, threading.Lock())
        with making:
            with self._lock:
                if key in self._values:
                    self._values.move_to_end(key)
                    return self._values[key][0]
            value = make()
            self._keep(key, value)
            return value

    def _keep(self, key: Hashable, value: Value) -> None:
        size = self._size(value) if self._size else 1
        with self._lock:
            self._held += size - self._values.pop(key, (None, 0))[1]
            self._values[key] = value, size
            while self._held > self._most and len(self._values) > 1:
                oldest, (_, freed) = self._values.popitem(last=False)
                self._making.pop(oldest, None)
                self._held -= freed

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._most, self._size)
