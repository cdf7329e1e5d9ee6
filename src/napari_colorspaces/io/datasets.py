"""Which paths are images, in what order, and which of them are parts of one dataset."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from napari_colorspaces.io.formats import READABLE, reader_of


def natural(path: Path) -> list[str | int]:
    """A key that sorts field_2 before field_10."""
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def can_read(path: Path) -> bool:
    """Whether the path is an image for `read`, by its first bytes or its ending.

    So a damaged image counts, and gets an error from `read` instead of being passed over.
    """
    ending = path.suffix.lower()
    if ending in (*READABLE, ".bmp", ".gif", ".webp") and (ending == ".zarr" or not path.is_dir()):
        return True
    try:
        return reader_of(path) is not None
    except OSError:
        return False


def datasets(paths: Iterable[Path]) -> dict[Path, list[Path]]:
    """The paths to open, in the order given, each with the others that opening it reads too."""
    given = list(paths)
    places = defaultdict(list)  # the given paths that are a file, or lie in a folder
    for path in given:
        for place in (real := path.resolve(), real.parent):
            places[place].append(path)
    found: dict[Path, list[Path]] = {}
    taken: set[Path] = set()
    for path in (path for path in given if path not in taken):
        own = path.resolve()
        parts = sorted({part.resolve() for part in _parts(path)} - {own, own.parent}, key=natural)
        others = [other for part in parts for other in places[part] if other not in taken]
        found[path] = others + [part for other in others for part in found.pop(other, ())]
        taken.update(others)
    return found


def _parts(path: Path) -> Iterable[Path]:
    """The files and folders that a file's pixels lie in, if its format has several."""
    try:
        reader = import_module(f"{__package__}.{reader_of(path)}")
        return list(reader.parts(path))
    except Exception:  # `read` will say what is wrong with it
        return []
