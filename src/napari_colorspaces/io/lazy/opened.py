"""The files behind lazy pictures, which keep their old contents when we save over them."""

from __future__ import annotations

import os
import shutil
import weakref
from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from threading import RLock
from typing import Any, BinaryIO
from uuid import uuid4

from napari_colorspaces.io.errors import Unreadable, truncated

ZARR_MARKERS = ("zarr.json", ".zattrs", ".zgroup", ".zarray")

moving = RLock()
"""Held while a file and its replacement change places."""

_live: weakref.WeakValueDictionary[str, OpenedFile] = weakref.WeakValueDictionary()
# So that a worker parses a file once, and not once a task.
_received: deque[OpenedFile] = deque(maxlen=16)


def zarr_marker(folder: Path) -> Path | None:
    """The file that shows a folder to be a Zarr store."""
    return next((folder / name for name in ZARR_MARKERS if (folder / name).is_file()), None)


def _stamp(path: Path) -> tuple[int, int]:
    # No inode number: the machines of a cluster may disagree on it.
    status = (zarr_marker(path) or path).stat()
    return status.st_size, status.st_mtime_ns


def _changed() -> Unreadable:
    return Unreadable("it has been changed since it was opened", "Open it again.")


class OpenedFile:
    """A file or a Zarr folder as it was when opened. It can be sent to another process."""

    def __init__(self, path: Path, identity: tuple[str, tuple[int, int]] | None = None) -> None:
        self.path = path if identity else path.resolve()
        self.token, self._stamp = identity or (uuid4().hex, _stamp(self.path))
        self.parsed: dict[Hashable, Any] = {}  # what readers learned from it, in this process
        self.keeper: Leftover | None = None
        self.handle: BinaryIO | None = None
        with moving:
            _live[self.token] = self

    def __reduce__(self) -> tuple[object, ...]:
        return _receive, (self.path, self.token, self._stamp)

    def hold(self) -> None:
        """Keep the file open, so that it outlasts being moved, replaced or deleted by anyone."""
        if os.name == "posix" and self.handle is None:  # Windows would lock it instead
            self.handle = self.path.open("rb", buffering=0)
            weakref.finalize(self, self.handle.close)

    def locate(self) -> Path:
        """Where the contents are now."""
        with moving:
            if _stamp(self.path) != self._stamp:
                raise _changed()
            return self.path

    def check(self) -> None:
        """Refuse to go on if another program has overwritten it in place."""
        if self.handle is None:
            self.locate()
        elif ((now := os.fstat(self.handle.fileno())).st_size, now.st_mtime_ns) != self._stamp:
            raise _changed()

    def fetch(self, spans: list[tuple[int, int]]) -> list[bytes]:
        """The bytes at each (offset, count)."""
        if self.handle is not None:
            parts = [os.pread(self.handle.fileno(), count, at) for at, count in spans]
            self.check()
        else:
            with moving:
                file = self.locate().open("rb")
            with file:
                parts = []
                for at, count in spans:
                    file.seek(at)
                    parts.append(file.read(count))
        if any(len(part) < count for part, (_, count) in zip(parts, spans, strict=True)):
            raise truncated()
        return parts


def _receive(path: Path, token: str, stamp: tuple[int, int]) -> OpenedFile:
    with moving:
        if (opened := _live.get(token)) is None:
            _received.append(opened := OpenedFile(path, (token, stamp)))
    return opened


def dependents(path: Path) -> list[OpenedFile]:
    """The files that would lose their contents if `path` were replaced."""
    with moving:
        return [s for s in _live.values() if s.handle is None and s.path.is_relative_to(path)]


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


class Leftover:
    """Replaced contents under a hidden name, deleted once nothing reads them, or at exit."""

    def __init__(self, path: Path, hidden: Path, files: list[OpenedFile]) -> None:
        weakref.finalize(self, _remove_own, hidden, os.getpid())
        for opened in files:
            opened.path = hidden / opened.path.relative_to(path)
            opened.keeper = self


def _remove_own(path: Path, process: int) -> None:
    if os.getpid() == process:  # a forked child inherits the finalizer
        remove(path)
