"""Named outlines, and what lies in them."""

from napari_colorspaces.core.regions.named import Regions

__all__ = ["Regions"]
