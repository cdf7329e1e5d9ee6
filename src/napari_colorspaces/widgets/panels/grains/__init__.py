"""The Grains panel: finding grains, correcting them by hand, and their sizes and minerals."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from napari_colorspaces.layers.objects.results import Labeled
from napari_colorspaces.layers.objects.tables import Wanted
from napari_colorspaces.layers.provenance import record_in
from napari_colorspaces.widgets.panels.grains.sizes import SizesTab
from napari_colorspaces.widgets.panels.objects.finding import ON_LABELS
from napari_colorspaces.widgets.panels.objects.panel import CLASSIFY, COUNT, ObjectsPanel
from napari_colorspaces.widgets.panels.objects.tab import Tab


class GrainsPanel(ObjectsPanel):
    family = "Grains"
    first = "separate_grains"
    noun = "grains"
    finders = ("separate_grains", "find_grains", "find_nuclei", *ON_LABELS)
    titles: ClassVar = {
        "measure": "Table",
        "size_distribution": "Sizes",
        COUNT: "Positive",
        CLASSIFY: "Minerals",
    }
    usual_classes = ("quartz", "feldspar", "rock fragment")
    advice = "Separate grains splits them."
    has_views = True

    def further_pages(self) -> dict[str, Tab]:
        page = SizesTab(self)
        self.expose(plot=page.plots.kind, by=page.plots.by, sizes=page.table)
        return {"size_distribution": page}

    def wanted(self, labeled: Labeled) -> Wanted:
        steps = record_in(labeled.labels.metadata).get("steps", ())
        are_nuclei = any(step.get("operator") == "find_nuclei" for step in steps)
        sizing = ({"kind": "cells"} if are_nuclei else {}) | self.values_of("size_distribution")
        return replace(super().wanted(labeled), sizing=sizing)
