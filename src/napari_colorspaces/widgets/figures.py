"""The dialog in which a figure is looked at and saved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from qtpy.QtCore import Qt
from qtpy.QtGui import QPixmap, QResizeEvent
from qtpy.QtWidgets import QApplication, QDialog, QLabel, QSizePolicy, QSpinBox, QVBoxLayout

from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.study.figures.figure import DPI, FORMATS, WIDTH, Figure
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, ask_where, beside
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.base.text import tooltip
from napari_colorspaces.widgets.controls.basic import choice_box

if TYPE_CHECKING:
    from napari_colorspaces.study import Study, StudyImage

_PREVIEW = 1100  # pixels across


class Preview(QLabel):  # type: ignore[misc]
    """A picture that fills its room."""

    def __init__(self) -> None:
        super().__init__()
        self._picture = QPixmap()
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def show_png(self, content: bytes) -> None:
        self._picture = QPixmap()
        self._picture.loadFromData(content)
        self.resizeEvent(None)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self._picture.isNull():
            self.clear()
            return
        ratio = self.devicePixelRatioF()
        fitting = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        scaled = self._picture.scaled(self.size() * ratio, *fitting)
        scaled.setDevicePixelRatio(ratio)
        self.setPixmap(scaled)


def _spin_box(kind: Number, start: int, suffix: str) -> QSpinBox:
    box = QSpinBox(minimum=int(kind.low), maximum=int(kind.high), suffix=suffix)
    box.setValue(start)
    box.setToolTip(tooltip(kind.help))
    box.setKeyboardTracking(False)
    box.setMinimumWidth(130)
    return box


class FigureDialog(QDialog):  # type: ignore[misc]
    """Offers figures by their titles, and, if it is given a way to make it, the methods' text."""

    def __init__(
        self, panel: Panel, figures: Mapping[str, Figure], methods: Callable[[], str] | None = None
    ) -> None:
        if not figures:
            raise ValueError("There is nothing to draw yet. Measure an image first.")
        super().__init__(panel.native)
        self.setWindowTitle("Figures")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._figures, self.runner, self.preview = figures, Runner(), Preview()
        self.which = choice_box([(title, title) for title in figures])
        self.millimeters, self.dpi = _spin_box(WIDTH, 85, " mm wide"), _spin_box(DPI, 300, " dpi")
        self.save_button = Button("Save…", "As SVG, PDF or PNG.", self._ask)
        self.methods_button = Button(
            "Copy methods",
            "A paragraph on how the study was made, with its references, to paste into a paper.",
            lambda: self.runner.run(methods or str, self._copy, keep=True),
        )
        self._rows = (
            beside(self.which, self.millimeters, self.dpi, stretch=0),
            beside(QLabel(), self.methods_button, self.save_button, stretch=0),
        )
        self.methods_button.visible = methods is not None
        layout = QVBoxLayout(self)
        for part in (self._rows[0].native, self.preview, self.runner.native, self._rows[1].native):
            layout.addWidget(part, part is self.preview)
        for button in (self.save_button, self.methods_button, self.runner.cancel_button):
            button.native.setAutoDefault(False)  # Enter ends the typing of a width
        self.which.changed.connect(self._redraw)
        self.millimeters.valueChanged.connect(self._redraw)
        self.finished.connect(self.runner.forget)
        self.resize(680, 640)
        self._redraw()

    def save(self, path: Path) -> None:
        """Write the figure that is on show, in the background."""
        figure, size = self._figures[self.which.value], (self.millimeters.value(), self.dpi.value())
        self.runner.run(
            lambda: figure.save(path, *size),
            lambda saved: self.runner.say(f"Saved {saved}."),
            keep=True,
        )

    def _redraw(self) -> None:
        figure, width = self._figures[self.which.value], self.millimeters.value()
        self.preview.show_png(b"")
        dpi = round(_PREVIEW * 25.4 / width)
        self.runner.run(lambda: figure.encode("png", width, dpi), self.preview.show_png)

    def _ask(self) -> None:
        with self.runner.reporting():
            if path := ask_where(self, self.which.value, FORMATS):
                self.save(path)

    def _copy(self, text: str) -> None:
        QApplication.clipboard().setText(text)
        self.runner.say("The methods and their references are on the clipboard.")


class FigureButton(Button):
    """Opens the dialog on the figures that `offer` gives when it is pressed."""

    def __init__(self, panel: Panel, offer: Callable[[], Mapping[str, Figure]]) -> None:
        def pressed() -> None:
            with panel.runner.reporting():
                FigureDialog(panel, offer()).show()

        super().__init__("Figure…", "Save a figure for a paper, as SVG, PDF or PNG.", pressed)


def show_figures(study: Study, panel: Panel, current: StudyImage | None = None) -> None:
    """Open the dialog on all of a study's figures, and on the image that is on show."""

    def opened(figures: dict[str, Figure]) -> None:
        figures |= {f"Image {current.name}": current.figure()} if current else {}
        FigureDialog(panel, figures, study.methods).show()

    panel.runner.run(study.figures, opened, interrupt=False)
