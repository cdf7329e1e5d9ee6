"""Which format a path holds: mostly its first bytes say, whatever its name does."""

from __future__ import annotations

import os
import re
from pathlib import Path

from napari_colorspaces.io.lazy.opened import zarr_marker

PathLike = str | os.PathLike[str]

READABLE = (
    *(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".btf", ".tf8", ".svs", ".zarr"),
    *(".ndpi", ".scn", ".bif", ".qptiff", ".czi", ".lif", ".nd2"),
    *(".mrxs", ".dcm", ".vms", ".vmu", ".svslide"),
)
"""The endings that napari offers us."""

# By the name of the module that reads each, so that only the decoder that is needed is imported.
_SIGNATURES = {
    "png.reading": rb"\x89PNG\r\n\x1a\n",
    "jpeg": rb"\xff\xd8\xff",
    "tiff.reading": rb"II[*+]\0|MM\0[*+]",
    "bitmap": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0|GIF8[79]a|RIFF.{4}WEBP",
    "vendors.zeiss": rb"ZISRAWFILE",
    "vendors.leica": rb"\x70\0\0\0.{4}\x2a.{4}<\0",
    "vendors.nikon": rb"\xda\xce\xbe\x0a",
    "vendors.slides": rb".{128}DICM",
}
# These start as another format does: a MRXS file is a JPEG of its overview.
_ENDINGS = {
    **dict.fromkeys((".mrxs", ".vms", ".vmu", ".svslide", ".dcm"), "vendors.slides"),
    ".nd2": "vendors.nikon",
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
    if reader := _ENDINGS.get(path.suffix.lower()):
        return reader
    with path.open("rb") as file:
        start = file.read(132)
    return next((name for name, sign in _SIGNATURES.items() if re.match(sign, start, re.S)), None)
