"""The Grains panel: finding grains, correcting them by hand, and their sizes and minerals."""

from __future__ import annotations

from typing import ClassVar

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
