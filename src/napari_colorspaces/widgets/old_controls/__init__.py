"""A control for each kind of parameter. Importing the modules registers theirs."""

from napari_colorspaces.widgets.old_controls import basic, curves, footprints, images
from napari_colorspaces.widgets.old_controls.base import Context, Control, control_for

__all__ = ["Context", "Control", "basic", "control_for", "curves", "footprints", "images"]
