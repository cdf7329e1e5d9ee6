"""Files to and from pictures. docs/reference/files.md says what is read and how it is stored."""

from napari_colorspaces.io.atomic import replacing
from napari_colorspaces.io.contents.icc import NOT_SRGB, needs_srgb
from napari_colorspaces.io.contents.metadata import checked_geometry
from napari_colorspaces.io.datasets import can_read, datasets, natural
from napari_colorspaces.io.errors import MissingExtra, system_error
from napari_colorspaces.io.formats import READABLE, PathLike, as_path, stem_of
from napari_colorspaces.io.lazy.opened import zarr_marker
from napari_colorspaces.io.reading import read
from napari_colorspaces.io.writing import WRITABLE, write

__all__ = [
    "NOT_SRGB",
    "READABLE",
    "WRITABLE",
    "MissingExtra",
    "PathLike",
    "as_path",
    "can_read",
    "checked_geometry",
    "datasets",
    "natural",
    "needs_srgb",
    "read",
    "replacing",
    "stem_of",
    "system_error",
    "write",
    "zarr_marker",
]
