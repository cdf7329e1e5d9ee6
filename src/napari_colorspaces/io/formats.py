"""Which format a path holds: its first bytes say, whatever its name does."""

from __future__ import annotations

import os
import re
from pathlib import Path

from napari_colorspaces.io.lazy.opened import zarr_marker

PathLike = str | os.PathLike[str]

READABLE = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".btf", ".tf8", ".svs", ".zarr")
"""The endings that napari offers us."""

# By the name of the module that reads each, so that only the decoder that is needed is imported.
_SIGNATURES = {
    "png.reading": rb"\x89PNG\r\n\x1a\n",
    "jpeg.reading": rb"\xff\xd8\xff",
    "tiff.reading": rb"II[*+]\0|MM\0[*+]",
    "bitmap.reading": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0|GIF8[79]a|RIFF.{4}WEBP",
}


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"A file's name is needed, as text or a Path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111, Path's own raises for a name like ~a.tif


def stem_of(path: Path) -> str:
    """A file's name without its ending, or without both parts of one like .ome.tif."""
    stem = path.stem or path.resolve().stem
    return re.sub(r"(?i)\.ome$", "", stem) or stem


def reader_of(path: Path) -> str | None:
    """The module that reads this file or folder, if there is one."""
    if path.is_dir():
        return "zarr.reading" if zarr_marker(path) else None
    if not path.stat().st_size:  # asked first, because opening a pipe would wait forever
        return None
    with path.open("rb") as file:
        start = file.read(132)
    return next((name for name, sign in _SIGNATURES.items() if re.match(sign, start, re.S)), None)
