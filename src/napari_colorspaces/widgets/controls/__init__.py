"""A control for each kind of parameter. Importing the modules registers theirs."""

from napari_colorspaces.widgets.controls import basic, curves, footprints, images, views
from napari_colorspaces.widgets.controls.base import control_for
from napari_colorspaces.widgets.old_controls import Context

__all__ = ["Context", "basic", "control_for", "curves", "footprints", "images", "views"]
