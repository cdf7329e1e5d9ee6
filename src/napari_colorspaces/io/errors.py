"""Errors that name the file, the cause and the remedy."""

from __future__ import annotations

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from napari_colorspaces.core.engine.memory import fits_in_memory
from napari_colorspaces.core.progress import Cancelled

_AGAIN = "Copy or export it again from its source."
_TOO_LARGE = (
    "If it really is that large, convert it to a tiled TIFF or OME-Zarr, which open lazily."
)
HELD = "If it is open elsewhere, close it in the other program and try again."
_REMEDIES = {
    errno.ENOENT: "Check the spelling of the name and its folder.",
    errno.EACCES: "Check the permissions of the file and its folder.",
    errno.EROFS: "Choose another folder.",
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EFBIG: "Choose another disk, or OME-Zarr, which is made of small files.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
}
# Windows gives these numbers for other causes too.
_ON_WINDOWS = {
    errno.EACCES: f"{HELD} {_REMEDIES[errno.EACCES]}",
    errno.EINVAL: 'A name may hold none of < > : " | ? *.',
    errno.ENOENT: f"{_REMEDIES[errno.ENOENT]} Windows may refuse a path of over 200 characters.",
}


class Unreadable(Exception):
    """Why a file cannot be read, raised where its name is not at hand."""

    def __init__(self, cause: str, remedy: str = _AGAIN) -> None:
        super().__init__(f"{cause}. {remedy}")


class MissingExtra(OSError):
    """A file needs a library that is not there. The message starts with the remedy."""


def truncated() -> Unreadable:
    return Unreadable("it is truncated: its header promises more data than it holds")


def system_error(action: str, path: Path, error: OSError, remedy: str = "") -> OSError:
    """An error of the operating system, of the same class, as a sentence about `path`."""
    remedies = _REMEDIES | (_ON_WINDOWS if sys.platform == "win32" else {})
    remedy = remedy or remedies.get(error.errno or 0, "Check the disk and the folder.")
    kind = type(error) if type(error).__module__ == "builtins" else OSError
    named = kind(f"Cannot {action} {path}: {error.strerror or error}. {remedy}")
    named.errno = error.errno
    return named


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a decoder raises on a bad file into an OSError about that file."""
    try:
        yield
    except Cancelled:
        raise
    except Unreadable as error:
        raise OSError(f"Cannot read {path}: {error}") from None
    except MemoryError:
        raise OSError(f"Cannot read {path}: it does not fit in memory. {_TOO_LARGE}") from None
    except Exception as error:
        if is_named(error):
            raise
        if isinstance(error, OSError) and error.strerror:
            raise system_error("read", path, error) from error
        cause = f"it is damaged, or of a kind that is not supported ({error!r:.200})"
        raise OSError(f"Cannot read {path}: {cause}. {_AGAIN}") from error


def is_named(error: BaseException) -> bool:
    """Whether an error already tells the user which file is at fault."""
    starts = str(error).startswith(("Cannot read", "Cannot save"))
    return isinstance(error, MissingExtra) or (isinstance(error, OSError) and starts)


def require_room(rows: int, columns: int, size: int) -> None:
    """Refuse, before decoding, an image whose `size` bytes would not fit."""
    if not fits_in_memory(size):
        claim = f"{columns:,} × {rows:,} pixels ({size / 1e9:,.1f} GB in one piece)"
        raise Unreadable(f"its header claims {claim}, more than memory holds", _TOO_LARGE)
