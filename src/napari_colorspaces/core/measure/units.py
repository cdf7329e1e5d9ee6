"""Moved to `core.units`."""

from napari_colorspaces.core.units import LENGTHS, Pixel, meters_in, symbol_of

__all__ = ["LENGTHS", "Pixel", "meters_in", "symbol_of"]
