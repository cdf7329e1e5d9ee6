"""What the vendors' readers share: the library's file kept open, and its planes as tiles."""

from __future__ import annotations

import math
import platform
import sys
import weakref
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Generic, Protocol, TypeVar
from uuid import uuid4

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.io.contents.stored import IN_MEMORY, LARGE, StoredImage
from napari_colorspaces.io.errors import MissingExtra, Unreadable, reading
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.tiles import FileTiles, Tiled
from napari_colorspaces.io.lazy.views import BLOCK

_LONGEST_AXIS = 2**24


class _Closable(Protocol):
    def close(self) -> None: ...


Handle = TypeVar("Handle", bound=_Closable)

_opening = RLock()


def library(name: str, path: Path) -> ModuleType:
    """The module that reads this file."""
    try:
        return import_module(name)
    except (ImportError, OSError) as error:  # OSError, if the library's binary is absent
        raise MissingExtra(_how_to_get(name.partition(".")[0], path.name, error)) from error


def _how_to_get(package: str, file: str, error: Exception) -> str:
    if package == "pylibCZIrw":  # the limits are those of its line in pyproject.toml
        lacks = "Zeiss's reader, pylibCZIrw, is not built for"
        if sys.platform == "darwin" and platform.machine() == "x86_64":
            return f"Export {file} from ZEN as OME-TIFF to open it: {lacks} Intel Macs."
        if sys.version_info >= (3, 14):
            return (
                f"Use Python 3.13 to open {file}, or export it from ZEN as OME-TIFF: {lacks} "
                "Python 3.14 and later."
            )
    needed = "openslide-python openslide-bin" if package == "openslide" else package
    return (
        f'Run "pip install {needed}" to open {file}. It comes with napari-colorspaces[vendors] '
        f"and [all], installed as the README shows. ({error})"
    )


def handle_of(opened: OpenedFile, start: Callable[[Path], Handle]) -> Handle:
    """The library's file, opened once in each process and closed with the last picture of it."""
    path = opened.locate()
    with _opening:
        if start not in opened.parsed:
            opened.parsed[start] = start(path)
            weakref.finalize(opened, opened.parsed[start].close)
        handle: Handle = opened.parsed[start]
    return handle


class Planes(FileTiles, Generic[Handle]):
    """Planes along the named `leading` axes, of which `fetch` gives rows and columns."""

    def __init__(
        self,
        opened: OpenedFile,
        start: Callable[[Path], Handle],
        fetch: Callable[[Handle, dict[str, int], slice, slice], Array],
        leading: Mapping[str, int],
        plane: Sequence[int],
        dtype: DTypeLike,
        tile: Sequence[int] = (BLOCK, BLOCK),
    ) -> None:
        shape = (*leading.values(), *plane)
        if not all(0 < size <= _LONGEST_AXIS for size in shape):
            raise Unreadable(f"its header claims a shape of {shape}, which no image has")
        super().__init__(shape, dtype, (*(1 for _ in leading), *tile, plane[2]), uuid4().hex)
        self.opened, self.start, self.fetch, self.names = opened, start, fetch, tuple(leading)

    def decode(self, cell: Region) -> Array:
        with reading(self.opened.path):
            place = {name: span.start for name, span in zip(self.names, cell, strict=False)}
            values = self.fetch(handle_of(self.opened, self.start), place, *cell[-3:-1])
            self.opened.check()  # it may have been overwritten meanwhile
            return values.reshape(extent(cell))


def loaded_if_small(images: list[StoredImage]) -> list[StoredImage]:
    """The images of a file, in memory if all fit there easily and none is a pyramid or vast."""
    if not images:
        raise Unreadable("it holds no image with rows and columns")
    finest = [image.levels[0] for image in images]
    small = sum(math.prod(one.shape) * one.dtype.itemsize for one in finest) <= IN_MEMORY
    for image, level in zip(images, finest, strict=True):
        if isinstance(level, Tiled):
            image.tile = level.tile[-3:-1]
            if small and len(image.levels) == 1 and max(level.shape[-3:-1]) <= LARGE:
                image.levels = [level.read_whole()]
    return images


def white_of(bits: int | None, dtype: DTypeLike) -> int | None:
    """Of unsigned samples that use so many bits, or all that they have."""
    kind = np.dtype(dtype)
    if kind.kind != "u" or kind.itemsize > 2:
        return None
    return int(2 ** min(bits or 16, 8 * kind.itemsize) - 1)
