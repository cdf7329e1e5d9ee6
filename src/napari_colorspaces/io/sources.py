"""Moved: import from `napari_colorspaces.io`."""

from napari_colorspaces.io.lazy.opened import zarr_marker

__all__ = ["zarr_marker"]
