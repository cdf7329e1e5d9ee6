"""The Morphology panel."""

from __future__ import annotations

from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel


class MorphologyPanel(OperatorPanel):
    family = "Morphology"
    first = "closing"
