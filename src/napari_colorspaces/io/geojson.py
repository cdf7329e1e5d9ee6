"""Moved to `io.outlines`."""

from napari_colorspaces.io.outlines import write_outlines

__all__ = ["write_outlines"]
