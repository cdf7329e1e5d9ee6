"""Names for files, and codes that tell when a file has changed or moved."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from napari_colorspaces.io import zarr_marker

_REFUSED = re.compile(r"(?i)(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\.|$)")  # by Windows
_SAMPLES, _SAMPLE = 16, 2**14


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def shortened(name: str, longest: int) -> str:
    """At most so many bytes, and not the name of one of Windows' devices."""
    name = os.fsencode(name)[:longest].decode(errors="ignore")
    return f"_{name}" if _REFUSED.match(name) else name


def file_name(text: str, longest: int = 40) -> str:
    """Any text as a part of a file's name that every system takes."""
    return shortened(re.sub(r"[^\w ()+-]+", "-", text).strip(), longest).rstrip() or "image"


def _parts(path: Path) -> Iterator[Path]:
    """A file, or the files of a folder such as a Zarr store."""
    if not path.is_dir():
        yield path
    for base, folders, names in os.walk(path):
        folders.sort()
        yield from (Path(base, name) for name in sorted(names))


def stamp_of(path: Path, *, deep: bool) -> list[tuple[int, int]]:
    """Sizes and times. Unless `deep`, a Zarr store's marker stands for its thousands of files."""
    parts = _parts(path) if deep or not path.is_dir() else [zarr_marker(path) or path]
    return sorted((status.st_size, status.st_mtime_ns) for status in map(Path.stat, parts))


def size_of(path: Path) -> int:
    """Of a file, or of all in a folder. What is not there has none."""
    try:
        return sum(size for size, _ in stamp_of(path, deep=True))
    except OSError:
        return 0


@lru_cache(maxsize=64)
def content_of(path: Path, stamp: str) -> str:
    """A code of every byte. It is worked out once for each `stamp`."""
    code = hashlib.sha256()
    for part in _parts(path):
        with part.open("rb") as file:
            code.update(hashlib.file_digest(file, "sha256").digest())
    return code.hexdigest()[:24]


def signature_of(path: Path) -> str:
    """A code by which a file is found again. It reads a few places only, so a slide's is quick."""
    code, parts = hashlib.sha256(), list(_parts(path))
    for part in parts[:: 1 + len(parts) // _SAMPLES]:
        size = part.stat().st_size
        with part.open("rb") as file:
            for start in range(0, size, max(size // _SAMPLES, _SAMPLE)):
                file.seek(start)
                code.update(file.read(_SAMPLE))
    return code.hexdigest()[:24]
