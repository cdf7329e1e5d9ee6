"""A table of `measure` in the panel, tied to the layers that it is about."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from qtpy.QtWidgets import QWidget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.grains import number_grains
from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.apply import Request
from napari_colorspaces.layers.conversion import add_pictures
from napari_colorspaces.layers.provenance import note_measurement
from napari_colorspaces.layers.view import whole_plane
from napari_colorspaces.widgets.measuring.table import TableView, swatches
from napari_colorspaces.widgets.panel import Panel
from napari_colorspaces.widgets.parts import above, ask_where, button
from napari_colorspaces.widgets.text import Note

_MOST_NUMBERED = 2**27  # pixels of a layer of grains, which is held in memory
_LEAST_VIEW = 120  # pixels around a grain, so that a tiny one is seen among its neighbors


@dataclass(frozen=True)
class Measured:
    table: Any
    colors: Array
    grains: Picture | None
    record: dict[str, Any]


def measured(request: Request) -> Measured:
    """Run a request for `measure`, and make all that showing it needs. For a worker thread."""
    outcome = request.run()
    table, grains = outcome.value, None
    shape, labels = request.picture.shape[:-1], request.parameters["labels"]
    if "grain" in table.columns and len(table) and math.prod(shape) <= _MOST_NUMBERED:
        numbers = number_grains(np.broadcast_to(np.asarray(labels), shape))
        grains = Picture(numbers, f"{labels.name} grains", "labels")
        grains = replace(grains, geometry=request.picture.geometry)
    return Measured(table, swatches(table), grains, outcome.record)


class Results(QWidget):  # type: ignore[misc]
    """Clicking a row shows its region alone; the rows are also that layer's features."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._viewer, self._runner = panel.viewer, panel.runner
        self.table: Any = None
        self._image: Any = None
        self._marks: Any = None
        self._grains: Any = None
        self._featured: Any = None
        self.view, self.note = TableView(), Note()
        self.save_button = button("Save CSV…", "Save the table with all its digits.", self._ask)
        self.all_button = button("Show all", "Show every region again.", self.show_all)
        above(self.view, self.note, into=self)
        self._offer()
        self.view.picked.connect(self._show_row)
        panel.listen(self._viewer.dims.events.point, self._set_features)
        panel.listen(self._viewer.layers.events.removed, self._let_go)
        panel.closed.connect(self.show_all)

    def show_result(self, result: Measured, image: Image, labels: Layer) -> None:
        self.show_all()
        note_measurement(labels, result.record)
        self.table, self._image, self._featured = result.table, image, None
        self._marks = None if "grain" in self.table.columns else labels
        if self._grains not in (None, labels):
            self._viewer.layers.remove(self._grains)
        self._grains = None
        if result.grains is not None:
            self._grains = self._marks = add_pictures([result.grains], self._viewer)[0]
        labels.visible = result.grains is None
        self.view.show_table(self.table, result.colors)
        rows = f"{len(self.table):,} grains" if "grain" in self.table.columns else "The phases"
        hint = self.table.attrs["note"] or "Click a row to see its region."
        self.note.setText(f"{rows} of {labels.name!r}, in {image.name!r}. {hint}")
        self._offer()
        self._set_features()

    def show_all(self) -> None:
        self.view.clearSelection()
        if isinstance(self._marks, Labels):
            self._marks.show_selected_label = False

    def save(self, path: Path) -> None:
        table = self.table
        self._runner.run(
            lambda: write_csv(path, table), lambda _: self._runner.say(f"Saved {path.name}.")
        )

    @property
    def _key(self) -> str:
        return "grain" if "grain" in self.table.columns else "label"

    @property
    def _planes(self) -> list[str]:
        return [name for name in self.table.columns if name.startswith("plane")]

    def _offer(self) -> None:
        self.view.setVisible(self.table is not None)
        for each in (self.save_button, self.all_button):
            each.setEnabled(self.table is not None)

    def _set_features(self, *_: Any) -> None:
        """napari has one row for each label, so a stack's phases get those of the plane in view."""
        if not isinstance(self._marks, Labels) or self._image is None:
            return
        by_plane = self._key == "label" and self._planes
        plane = whole_plane(self._viewer, self._image).plane if by_plane else ()
        if plane != self._featured:
            rows = (
                self.table[(self.table[self._planes] == list(plane)).all(axis=1)]
                if plane
                else self.table
            )
            self._marks.features = rows.assign(index=rows[self._key]).reset_index(drop=True)
            self._featured = plane

    def _show_row(self, number: int) -> None:
        row, image = self.table.iloc[number], self._image
        if isinstance(self._marks, Labels):
            self._marks.selected_label = int(row[self._key])
            self._marks.show_selected_label = self._marks.visible = True
        if image is None or not row["pixels"]:
            return
        plane = [row[name] for name in self._planes]
        middle = np.array([row["top"] + row["bottom"] - 1, row["left"] + row["right"] - 1]) / 2
        size = np.maximum([row["bottom"] - row["top"], row["right"] - row["left"]], _LEAST_VIEW)
        sides = product((-0.55, 0.55), repeat=2)
        corners = np.array([self._in_scene([*plane, *(middle + side * size)]) for side in sides])
        dims, camera = self._viewer.dims, self._viewer.scene.camera
        for axis, at in enumerate(corners[0, :-2], dims.ndim - image.ndim):
            dims.set_point(axis, at)
        if dims.ndisplay == 2 and dims.displayed == (dims.ndim - 2, dims.ndim - 1):
            screen = np.array(self._viewer.canvas.viewbox_size(self._viewer.layers))
            camera.center = corners.mean(axis=0)[-2:]
            camera.zoom = float(np.min(screen / np.ptp(corners[:, -2:], axis=0)))

    def _in_scene(self, pixel: list[float]) -> Array:
        """The scene's units may be those of another layer."""
        world, units = np.array(self._image.data_to_world(pixel)), self._viewer.layers.extent.units
        if units is not None:
            pairs = zip(self._image.units, units[-self._image.ndim :], strict=True)
            world *= [1 if ours == theirs else (1 * ours).m_as(theirs) for ours, theirs in pairs]
        return world

    def _let_go(self, event: Any) -> None:
        for name in ("_image", "_marks", "_grains"):
            if getattr(self, name) is event.value:
                setattr(self, name, None)

    def _ask(self) -> None:
        with self._runner.reporting():
            if path := ask_where(self, "measurements", {"Table": ".csv"}):
                self.save(path)
