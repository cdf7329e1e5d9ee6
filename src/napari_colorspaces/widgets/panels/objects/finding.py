"""The Find tab's preview, and what becomes of earlier objects when new ones are made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from napari.layers import Labels, Layer

from napari_colorspaces.core.units import Pixel, symbol_of
from napari_colorspaces.layers.marks.masks import marks_of
from napari_colorspaces.layers.objects.outlines import outline
from napari_colorspaces.layers.objects.results import Labeled
from napari_colorspaces.layers.pictures.conversion import geometry_of
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.operating.inputs import layers_in
from napari_colorspaces.widgets.panels.objects.chooser import ObjectsChooser

if TYPE_CHECKING:
    from napari_colorspaces.widgets.panels.objects.panel import ObjectsPanel

ON_LABELS = ("label_grains", "filter_grains")


@dataclass
class CutFrom:
    """Of a layer of objects: the phases that they were cut from, which go into their table."""

    phases: Layer | None = None

    @staticmethod
    def of(layer: Layer) -> Layer | None:
        return layer if marks_of(layer) == "phases" else kept(layer, CutFrom).phases


class Finding:
    def __init__(self, panel: ObjectsPanel) -> None:
        self._panel = panel
        self._covered: list[Layer] = []
        self.source = ObjectsChooser(panel.context, feeding="filter_grains")
        self.source.changed.connect(panel.previewer.refresh)
        panel.preview.changed.connect(self._uncover)

    def hint(self) -> str:
        if (image := self._panel.image.layer) is None or self._panel.chosen.name != "filter_grains":
            return ""
        return f"The diameters are in {symbol_of(Pixel.of(geometry_of(image), image.ndim).unit)}."

    def previewed(self) -> None:
        panel = self._panel
        if isinstance(layer := panel.previewer.layer, Labels) and not layer.contour:
            outline(layer, panel.viewer, panel.image.layer)
        for other in panel.viewer.layers:  # they lie above it
            is_opaque = marks_of(other) or other in (panel.objects.value, self.source.value)
            if is_opaque and other.visible and other not in self._covered:
                self._covered.append(other)
                other.visible = False

    def applied(self, layer: Layer) -> None:
        """Earlier objects stay, corrections and all, but out of sight."""
        panel, image, given = self._panel, self._panel.image.layer, self._panel.last_choices
        if isinstance(layer, Labels):
            outline(layer, panel.viewer, image)
        if marks_of(layer) != "objects" or image is None:
            return
        sources = layers_in(given.layer, *given.parameters.values()) if given else []
        for other in (*panel.objects.own, *sources):
            if isinstance(other, Labels) and other is not layer:
                other.visible = False
        kept(layer, CutFrom).phases = next(filter(None, map(CutFrom.of, sources)), None)
        panel.color_by.follow(panel.objects.value, None)
        own = [one for one in panel.objects.own if one not in sources]
        corrected = [x for x in own if Labeled.of(panel.workspace, image, x, None).is_corrected]
        if corrected and layer not in corrected:
            panel.runner.warn(
                f"This layer is without your corrections. They stay in {corrected[0].name!r}."
            )

    def _uncover(self) -> None:
        while self._covered and not self._panel.preview.value:
            self._covered.pop().visible = True
