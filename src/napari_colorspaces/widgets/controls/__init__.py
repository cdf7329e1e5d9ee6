"""A control for each kind of parameter. Importing the modules registers theirs."""

from napari_colorspaces.widgets.controls import basic, curves, footprints, images, stains, views
from napari_colorspaces.widgets.controls.base import control_for

__all__ = ["basic", "control_for", "curves", "footprints", "images", "stains", "views"]
