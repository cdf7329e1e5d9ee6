"""Saving that leaves the earlier file or the finished one under the name, and nothing between."""

from __future__ import annotations

import ctypes
import errno
import os
import platform
import re
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from napari_colorspaces.io.errors import HELD, is_named, system_error
from napari_colorspaces.io.lazy.opened import Leftover, dependents, moving, remove, zarr_marker

_PAUSES = (0.05, 0.1, 0.2, 0.4)  # seconds; a virus scanner holds a new file for a moment


@contextmanager
def replacing(path: Path, *, folder: bool) -> Iterator[tuple[Path, Path]]:
    """Give a draft to write, which then takes the place of `path`, and a folder for scratch."""
    target = path.resolve()  # a link stays a link
    workshop = _hidden(target)
    try:
        _check(path, target, folder)
        workshop.mkdir()
        draft = workshop / "draft"
        yield draft, workshop
        if not folder:
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        if target.exists():
            with suppress(OSError):  # not every file system has modes
                shutil.copymode(target, draft)
        try:
            _install_patiently(draft, target)
        except PermissionError as error:  # the file and its folder have proved writable
            raise system_error("save", path, error, HELD) from error
    except OSError as error:
        if is_named(error):
            raise
        raise system_error("save", path, error) from error
    finally:
        # Renamed first, so that tasks still running after a failure cannot refill it.
        with suppress(OSError):
            workshop = workshop.rename(_hidden(target))
        remove(workshop)
    _sweep(target)


def _check(path: Path, target: Path, folder: bool) -> None:
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: its folder does not exist. Create it first.")
    if not target.exists():
        return
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    if folder:
        ours = target.is_dir() and (zarr_marker(target) or not any(target.iterdir()))
    else:
        ours = target.is_file()
    if not ours:
        kind = "a Zarr store" if folder else "a file"
        raise FileExistsError(
            f"Cannot save {path}: something that is not {kind} has that name. Choose another."
        )


def _prefix(target: Path) -> str:
    # A checksum, because the name itself may already be as long as a name can be.
    return f".colorspaces-{zlib.crc32(os.fsencode(platform.node() + target.name)):08x}-"


def _hidden(target: Path) -> Path:
    return target.with_name(f"{_prefix(target)}{os.getpid()}-{uuid4().hex[:8]}.part")


def _install_patiently(draft: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return _install(draft, target)
        time.sleep(pause)
    return _install(draft, target)


def _install(draft: Path, target: Path) -> None:
    with moving:
        held = dependents(target)
        if not target.exists() or not (held or target.is_dir()):
            draft.replace(target)
            return
        old = _hidden(target)
        if _exchange(draft, target):
            draft.rename(old)
        else:
            target.rename(old)
            try:
                draft.rename(target)
            except BaseException:
                old.rename(target)
                raise
        leftover = Leftover(target, old, held)
    del leftover  # with no held this deletes it, which is too slow to do under the lock


def _exchange(one: Path, other: Path) -> bool:
    """Swap two names in one step, where the system can: `os` has no call that does."""
    names = os.fsencode(one), os.fsencode(other)
    here, swap = -100, 2  # AT_FDCWD; RENAME_EXCHANGE and RENAME_SWAP
    with suppress(AttributeError, OSError):
        if sys.platform == "linux":
            return bool(ctypes.CDLL(None).renameat2(here, names[0], here, names[1], swap) == 0)
        if sys.platform == "darwin":
            return bool(ctypes.CDLL(None).renamex_np(*names, swap) == 0)
    return False


def _sweep(target: Path) -> None:
    """Delete what killed processes on this machine left of their attempts at the same file."""
    for stale in target.parent.glob(f"{_prefix(target)}*.part"):
        import psutil

        owner = re.search(r"-(\d+)-\w{8}\.part$", stale.name)
        if owner and not psutil.pid_exists(int(owner[1])):
            remove(stale)
