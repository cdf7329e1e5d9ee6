"""The study's tables of `measure`, which add up image by image, and their ties to the layers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels, Layer
from qtpy.QtWidgets import QTabWidget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.spaces.conversion import convert
from napari_colorspaces.core.tables import Row
from napari_colorspaces.layers.display.view import whole_plane
from napari_colorspaces.layers.marks.placing import look_at
from napari_colorspaces.layers.objects.features import attach, is_measured
from napari_colorspaces.layers.state import kept
from napari_colorspaces.study import StudyImage
from napari_colorspaces.widgets.base.parts import Button, Group
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.panels.measure.modal import Bars, Triangle
from napari_colorspaces.widgets.results.results import StudyTable

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass
class Shows:
    """Of a labels layer: for each table that it can show, the column that has its labels."""

    keys: dict[tuple[StudyImage, str], str] = field(default_factory=dict)


class Measurements(Group):
    """Clicking a row shows its phase or grain alone; the rows are also that layer's features."""

    def __init__(self, panel: OperatorPanel) -> None:
        self._panel, self._viewer = panel, panel.viewer
        self._alone: Labels | None = None
        self.table, self.note = StudyTable(panel, measure, "measurements"), Note()
        self.table.row, self.table.swatches = "phase", self._swatches
        self.bars, self.triangle = Bars(panel), Triangle(panel)
        self.all_button = Button("Show all", "Show every phase again.", self.show_all)
        help = "Remove the results of the rows that are selected, or else all results."
        self.clear_button = Button("Clear", help, self.table.clear_rows)
        for button in (self.all_button, self.clear_button):
            self.table.buttons.put(button)
        self.tabs = QTabWidget()
        pages = {"Table": self.table, "Bars": self.bars, "Triangle": self.triangle}
        for title, page in pages.items():
            self.tabs.addTab(page.native, title)
        super().__init__(self.note, self.tabs)
        self.tabs.currentChanged.connect(self.follow)
        self.table.picked.connect(self._show_row)
        self.table.changed.connect(self.show_all)
        self.table.refreshed.connect(self.follow)
        panel.listen(self._viewer.dims.events.point, self._follow_plane)
        panel.closed.connect(self.show_all)
        self.table.refresh()

    def show_rows(self, row: Row) -> None:
        """Phases and objects do not go into one table."""
        self.table.row = row
        self.table.refresh()

    def add(self, table: DataFrame, image: StudyImage, name: str, layer: Layer, key: str) -> None:
        for other in self._viewer.layers:
            kept(other, Shows).keys.pop((image, name), None)
        if isinstance(layer, Labels):
            kept(layer, Shows).keys[image, name] = key
            self._set_features(table, layer, key)

    def show_all(self) -> None:
        self.table.view.clearSelection()
        if self._alone is not None:
            self._alone.show_selected_label, self._alone = False, None

    def _layer_of(self, name: str, rows: DataFrame) -> tuple[Labels | None, str]:
        """The layer on show that has these rows of a result, and the column with its labels."""
        study, space = self.table.study, self._panel.workspace
        image = study[rows["image"].iloc[0]]
        if name in study.steps:
            return space.layer_of(image, study.inputs_of(name).get("labels", "")), "label"
        layers = [x for x in self._viewer.layers if isinstance(x, Labels)]
        for layer in layers:
            if key := kept(layer, Shows).keys.get((image, name)):
                return layer, key
        return next((x for x in layers if x.name == rows["labels"].iloc[0]), None), "label"

    def _called(self, name: str, rows: DataFrame) -> str:
        """What the labels of a result are called."""
        study = self.table.study
        return (
            study.inputs_of(name).get("labels", name)
            if name in study.steps
            else rows["labels"].iloc[0]
        )

    def _own(self) -> dict[str, DataFrame]:
        """The chosen image's rows, by result."""
        table, image = self.table.value, self.table.image
        if table is None or image is None:
            return {}
        is_own = (table["image"] == image.name).to_numpy()
        return dict(iter(table[is_own].groupby(np.array(self.table.names)[is_own], sort=False)))

    def _swatches(self, table: DataFrame) -> Array:
        """A phase has its color in the overlay, on other images too. An object has its own."""
        if self.table.row == "object":
            return np.asarray(convert(table[["L", "a", "b"]].to_numpy(float), "rgb", source="lab"))
        colors, names = np.full((len(table), 3), np.nan), np.array(self.table.names)
        for name, rows in table.groupby(names):
            found = (self._layer_of(str(name), own)[0] for _, own in rows.groupby("image"))
            if (layer := next(filter(None, found), None)) is not None:
                # Without any selection, which makes the other labels transparent.
                colormap = layer.colormap.model_copy(update={"use_selection": False})
                colors[names == name] = colormap.map(rows["label"].to_numpy(np.int32))[:, :3]
        return colors

    def follow(self) -> None:
        """Say what the rows are of, above all when it is not the image that is chosen."""
        table, own, layer = self.table.value, self._own(), self._panel.image.layer
        labels = getattr(getattr(self._panel.controls.get("labels"), "value", None), "name", None)
        results = {self._called(name, rows): (name, rows) for name, rows in own.items()}
        name, rows = results.get(str(labels)) or next(reversed(results.values()), ("", None))
        text = ""
        if rows is not None and table is not None and layer is not None:
            called = next(key for key, one in results.items() if one[0] == name)
            what = f"{len(rows):,} objects" if self.table.row == "object" else "The phases"
            count = table["image"].nunique()
            text = f"{what} of {called!r}, in {layer.name!r}." + f" {count} images." * (count > 1)
            if rival := next((key for key in results if key != called), None):
                text += f" The image also has rows of {rival!r}, until you clear them."
            if "stale" in rows and rows["stale"].any():
                text = f"{called!r}, its pixel size or its regions have changed since these rows."
                text += " Measure it again."
        elif table is not None and layer is not None:
            text = f"{layer.name!r} is not measured yet. These rows are of other images."
        self.note.setText(text)
        self.tabs.setVisible(table is not None)
        for at in (1, 2):
            self.tabs.setTabEnabled(at, self.table.row == "phase")
        if self.tabs.currentWidget() is self.bars.native:
            colors = None if rows is None or table is None else self._swatches(table)[rows.index]
            self.bars.show_rows(rows, colors)
        elif self.tabs.currentWidget() is self.triangle.native:
            self.triangle.show_rows(table, rows)

    def _follow_plane(self) -> None:
        for name, rows in self._own().items():
            layer, key = self._layer_of(name, rows)
            # Painting takes the features away, since they no longer hold.
            if plane_columns(rows) and key == "label" and layer is not None and is_measured(layer):
                self._set_features(rows, layer, key)

    def _set_features(self, rows: DataFrame, layer: Labels, key: str) -> None:
        """napari has one row for each label, so a stack's phases get those of the plane in view."""
        planes, image = plane_columns(rows), self._panel.image.layer
        if not rows[key].is_unique and planes and image is not None:
            rows = rows[(rows[planes] == list(whole_plane(self._viewer, image).plane)).all(axis=1)]
        attach(rows, layer, key)

    def _show_row(self, number: int) -> None:
        rows, image = self.table.value.iloc[[number]], self.table.image
        row = rows.iloc[0]
        self._panel.runner.warn(row.get("caution", ""))
        if image is None or row["image"] != image.name:
            return  # its image may lie hidden under the chosen one
        layer, key = self._layer_of(self.table.names[number], rows)
        if self._alone is not None and self._alone is not layer:
            self._alone.show_selected_label = False
        if layer is not None:
            self._alone, layer.selected_label = layer, int(row[key])
            layer.show_selected_label = layer.visible = True
        if row["pixels"]:
            look_at(self._viewer, self._panel.image.layer, row)
