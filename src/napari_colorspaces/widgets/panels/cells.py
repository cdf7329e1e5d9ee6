"""The Cells panel: tissue, nuclei, their classes, and the share of them that a stain marks."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.events import Event

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.engine.regions import read_region, whole
from napari_colorspaces.core.rounding import shown
from napari_colorspaces.core.stains.tissue import find_tissue
from napari_colorspaces.core.units import Pixel, meters_in
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.marks.masks import is_region
from napari_colorspaces.layers.objects.outlines import outline
from napari_colorspaces.layers.objects.results import Labeled
from napari_colorspaces.layers.objects.tables import Wanted
from napari_colorspaces.layers.pictures.conversion import add_pictures, to_picture
from napari_colorspaces.layers.provenance import origin_of, owner_of, record_in
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.panels.objects.panel import CLASSIFY, COUNT, ObjectsPanel

_AT_ONCE = 2**26  # pixels of the level that the tissue's area is taken from


class CellsPanel(ObjectsPanel):
    """Finding the nuclei finds the tissue too, which the counts are then of."""

    family = "Cells"
    first = "find_nuclei"
    noun = "cells"
    finders = ("find_nuclei", "find_tissue")
    titles: ClassVar = {CLASSIFY: "Classes", COUNT: "Score", "measure": "Table"}
    usual_classes = ("tumor", "other")
    always_counts = True

    def build(self) -> None:
        super().build()
        self.expose(tissue=LayerChooser(self.viewer, is_region, ["whole image"]))
        self.rows.add("Tissue", self.tissue, "Only cells in it count, and densities are of it.")
        self.area, self._surveyor = Note(), self.aside()
        self.extras.put(self.area, before=self.light)
        self._origin: str | None = None
        self.tissue.changed.connect(self._on_tissue)
        self.listen(self.viewer.layers.events.inserted, self._on_inserted)

    def operator_changed(self) -> None:
        super().operator_changed()
        self.input_rows.visible = self.is_finding
        for control in (self.objects, self.tissue):
            self.rows.show_row(control, self.is_finding)

    def layer_changed(self) -> None:
        image = self.image.layer
        origin, self._origin = self._origin, image and origin_of(image)
        if origin != self._origin:
            self.tissue.refresh()
            self.tissue.value = next(filter(self._is_tissue, self.tissue.layers), None)
        super().layer_changed()
        self._show_area()

    def find(self) -> None:
        def done(outcome: Outcome) -> None:
            (layer,) = add_pictures(outcome.pictures, self.viewer)
            outline(layer, self.viewer, image)

        image, white = self.choices().layer, self.white_level.parameters()
        is_first = not any(map(self._is_tissue, self.tissue.layers))
        if self.chosen.name == self.first and is_first:
            self.run_to_keep(lambda: prepare(find_tissue, image, white).run(), done, image, {})
        super().find()

    def wanted(self, labeled: Labeled) -> Wanted:
        wanted, within = super().wanted(labeled), {"within": self.tissue.layer}
        return replace(
            wanted,
            measuring=wanted.measuring and {**wanted.measuring, **within},
            counting=wanted.counting and {**wanted.counting, **within},
        )

    def _is_tissue(self, layer: Layer) -> bool:
        is_found = record_in(layer.metadata).get("operator") == find_tissue.name
        return is_found and owner_of(layer) == self._origin

    def _on_inserted(self, event: Event) -> None:
        if self._is_tissue(event.value):
            self.tissue.refresh()
            self.tissue.value = event.value

    def _on_tissue(self) -> None:
        self.measure_again()
        self._show_area()

    def _show_area(self) -> None:
        self._surveyor.forget()
        self.area.setText("")
        if isinstance(tissue := self.tissue.layer, Labels) and tissue.ndim == 2:
            self._surveyor.run(lambda: _area_of(tissue), self.area.setText)


def _area_of(tissue: Labels) -> str:
    picture = to_picture(tissue)
    level = next((one for one in picture.levels if one.size <= _AT_ONCE), None)
    if level is None:
        return ""
    share = np.count_nonzero(read_region(level, whole(level.shape))) / level.size
    pixel = Pixel.of(picture.geometry, 2)
    area = share * np.prod(picture.shape) * pixel.square_units * (1000 * meters_in(pixel.unit)) ** 2
    size = f"{shown(area)} mm², " if shown(area) else ""
    return f"Tissue: {size}{share:.0%} of the image."
