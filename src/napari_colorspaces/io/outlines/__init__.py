"""Regions and objects as outlines, to and from the files of other programs."""

from napari_colorspaces.io.outlines.reading import SUFFIXES, holds_regions, read_regions
from napari_colorspaces.io.outlines.writing import write_outlines

__all__ = ["SUFFIXES", "holds_regions", "read_regions", "write_outlines"]
