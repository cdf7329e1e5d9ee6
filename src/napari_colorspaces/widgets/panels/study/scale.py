"""The pixel size: from a line on a scale bar, from a saved objective, or typed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from magicgui.widgets import LineEdit
from napari.layers import Shapes
from qtpy.QtWidgets import QInputDialog

from napari_colorspaces.layers.marks.masks import pixel_shapes
from napari_colorspaces.layers.marks.regions import plane_placement
from napari_colorspaces.layers.pictures.calibration import (
    in_micrometers,
    micrometers_of,
    typed_length,
)
from napari_colorspaces.study import Calibration
from napari_colorspaces.widgets.base import preferences
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, Rows, beside
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.basic import choice_box, relist
from napari_colorspaces.widgets.panels.study.images import ImageList

_OBJECTIVES, _NONE = "objectives", "choose…"
_SHORTEST = 5  # pixels of a line that is more than a slip of the mouse


def _objectives() -> dict[str, float]:
    saved = preferences.get(_OBJECTIVES)
    return saved if isinstance(saved, dict) else {}


class ScalePage(Group):
    """It sets the size of the image on show, which one button then gives to others."""

    def __init__(self, panel: Panel, images: ImageList) -> None:
        self._panel, self._workspace, self._images = panel, panel.workspace, images
        self._line: Shapes | None = None
        self.status, rows = Note(), Rows()
        panel.expose(
            line_button=Button("Draw a line", "Drag from one end of it to the other.", self.draw),
            bar_length=self._entry("its length", self._from_line),
            objective=choice_box([]),
            objective_button=Button("Save…", "Keep this size under a name.", self._ask_name),
            pixel_size=self._entry("such as 0.5 µm", self._from_text),
            spread_button=Button("Use", "Give them this image's pixel size.", self.spread),
        )
        bar = beside(panel.line_button, panel.bar_length, stretch=1)
        rows.add("Scale bar", bar, "Draw along a bar or a ruler, type its length, and press Enter.")
        saved = beside(panel.objective, panel.objective_button, stretch=0)
        rows.add("Objective", saved, "Those that you save are on offer in all your studies.")
        rows.add("Pixel size", panel.pixel_size, "Type the width of a pixel, and press Enter.")
        super().__init__(rows, self.status, panel.spread_button)
        self.native.layout().addStretch(1)
        panel.objective.changed.connect(self._from_objective)
        images.view.selectionModel().selectionChanged.connect(lambda *_: self.refresh())
        panel.listen(self._workspace.leaving, self._drop_line)
        panel.closed.connect(self._drop_line)

    def refresh(self) -> None:
        image, panel = self._workspace.current, self._panel
        self.enabled = image is not None
        known = self._calibration()
        text = f"{known.micrometers:.4g} µm per pixel, from {known.source}." if known else ""
        if self._line is not None:
            text = "Drag along the bar, then type its length, such as 500 µm, and press Enter."
        self.status.setText(text or "This image has no pixel size, so its sizes are in pixels.")
        with panel.objective.changed.blocked():
            relist(panel.objective, [_NONE, *_objectives()])
            panel.objective.value = _NONE
        selected = len(self._images.selected)
        which = f"the {selected} selected" if selected > 1 else f"all {len(self._workspace.study)}"
        panel.spread_button.text = f"Use it for {which} images"
        panel.spread_button.enabled = panel.objective_button.enabled = bool(known)

    def draw(self) -> None:
        if (image := self._workspace.layer_of(self._workspace.current)) is None:
            return
        self._drop_line()
        width = max(1, min(pixel_shapes(image)[0][-2:]) // 300)
        look = {"name": "scale line", "edge_color": "cyan", "edge_width": width}
        self._line = self._panel.viewer.add_shapes(ndim=2, **look, **plane_placement(image))
        self._line.mode = "add_line"
        self._line.events.features.connect(self._on_drawn)
        self.refresh()

    def spread(self) -> None:
        image, selected = self._workspace.current, self._images.selected
        if image is not None and (known := self._calibration()):
            study, source = self._workspace.study, known.source
            source = f"the file of {image.name}" if image.pixel_size is None else source
            images = selected if selected[1:] else list(study)
            work = partial(study.calibrate, images, known.micrometers, source)
            self._panel.runner.run(work, lambda _: None, keep=True)

    def save_objective(self, name: str) -> None:
        if (known := self._calibration()) and name.strip():
            preferences.put(_OBJECTIVES, _objectives() | {name.strip(): known.micrometers})
            self.refresh()

    def _calibration(self) -> Calibration | None:
        """A file's own is taken from its layer, so that the file is not read again."""
        image = self._workspace.current
        if image is not None and image.pixel_size is not None:
            return image.calibration
        size = micrometers_of(self._workspace.layer_of(image))
        return None if size is None else Calibration(size, "the file")

    def _ask_name(self) -> None:
        question = "Its name, with the microscope and camera:"
        name, is_given = QInputDialog.getText(self.native, "Save the objective", question)
        if is_given:
            self.save_objective(name)

    def _entry(self, hint: str, entered: Callable[[str], None]) -> LineEdit:
        def on_enter() -> None:
            with self._panel.runner.reporting():
                entered(box.value)
                box.value = ""
                self._panel.runner.say("")

        box = LineEdit()
        box.native.setPlaceholderText(hint)
        box.native.returnPressed.connect(on_enter)
        return box

    def _on_drawn(self) -> None:
        if self._line is not None and self._line.data:
            self._panel.bar_length.native.setFocus()

    def _from_line(self, text: str) -> None:
        length = in_micrometers(*typed_length(text))
        lines = [] if self._line is None else self._line.data
        drawn = [float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum()) for line in lines]
        if not (drawn := [pixels for pixels in drawn if pixels >= _SHORTEST]):
            raise ValueError("Press Draw a line, and drag along the bar first.")
        self._drop_line()
        self._set(length / drawn[-1], f"a scale bar of {length:g} µm")

    def _from_text(self, text: str) -> None:
        size = in_micrometers(*typed_length(text, "pixel size")) if text.strip() else None
        self._set(size, "the user")

    def _from_objective(self, name: str) -> None:
        if name in _objectives():
            with self._panel.runner.reporting():
                self._set(_objectives()[name], f"the objective {name}")

    def _set(self, micrometers: float | None, source: str) -> None:
        if (image := self._workspace.current) is not None:
            image.study.calibrate([image], micrometers, source)

    def _drop_line(self, *_: object) -> None:
        line, self._line = self._line, None
        if line is not None and line in self._panel.viewer.layers:
            self._panel.viewer.layers.remove(line)
