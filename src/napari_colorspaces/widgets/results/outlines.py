"""The list of an image's regions: to name them, delete them, or put them on all images."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from qtpy.QtWidgets import QCheckBox, QLineEdit, QToolButton

from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.regions.named import Outline
from napari_colorspaces.layers.marks.regions import is_square
from napari_colorspaces.study import StudyImage
from napari_colorspaces.widgets.base.parts import Group, beside
from napari_colorspaces.widgets.controls.base import Context

_MOST_NAMED = 8  # more than this, as a file may hold, share one row


@dataclass(frozen=True)
class _Row:
    """Some of the regions of an image, or of the study if they are `everywhere`."""

    title: str
    part: Regions
    everywhere: bool

    @property
    def can_be_renamed(self) -> bool:
        return self.part.names == (self.title,)


def _rows_of(regions: Regions, everywhere: bool) -> list[_Row]:
    squares = [name for name in regions if is_square(name)]
    names = [name for name in regions if not is_square(name)]
    groups = {name: [name] for name in names}
    groups = {f"{len(names)} regions": names} if names[_MOST_NAMED:] else groups
    groups |= {f"grid of {len(squares)} squares": squares} if squares else {}
    parts = [(title, Regions({n: regions[n] for n in group})) for title, group in groups.items()]
    left_out = [[one] for one in regions.exclude]
    left_out = [list(regions.exclude)] if left_out[_MOST_NAMED:] else left_out
    parts += [("left out", Regions(exclude=outlines)) for outlines in left_out]
    return [_Row(title, part, everywhere) for title, part in parts]


class RegionList(Group):
    """It changes the study, and the layer of regions follows that."""

    def __init__(self, context: Context, *, offers_all: bool = False) -> None:
        super().__init__()
        self.native.layout().setSpacing(1)
        self._context, self._workspace = context, context.panel.workspace
        self._offers_all = offers_all
        self._rows: list[_Row] = []
        self.names: list[QLineEdit] = []
        self.ticks: list[QCheckBox] = []
        self.crosses: list[QToolButton] = []

    def draw(self, *, leave_out: bool) -> None:
        if (layer := self._context.image.layer) is not None:
            with self._context.panel.runner.reporting():
                self._workspace.flush()
                outlines = self._workspace.outlines(layer)
                self._context.viewer.layers.selection.active = outlines.layer
                outlines.draw(leave_out=leave_out)

    def refresh(self) -> None:
        rows, layer = [], self._context.image.layer
        if layer is not None and self._workspace.regions_of(layer) and (image := self._image()):
            rows = _rows_of(image.study.regions or Regions(), True)
            rows += _rows_of(image.regions or Regions(), False)
        if rows == self._rows:
            return
        for old in list(self):
            self.remove(old)
            old.native.deleteLater()
        self._rows, self.names, self.ticks, self.crosses = rows, [], [], []
        for row in rows:
            name, tick, cross = QLineEdit(row.title), QCheckBox("on all images"), QToolButton()
            name.setEnabled(row.can_be_renamed)
            name.editingFinished.connect(partial(self._rename, row, name))
            tick.setChecked(row.everywhere)
            tick.toggled.connect(partial(self._replace, row, row.part))
            cross.setText("×")
            cross.setToolTip("Delete it.")
            cross.clicked.connect(partial(self._replace, row, Regions()))
            self.put(beside(name, tick, cross, stretch=0))
            tick.setVisible(self._offers_all or row.everywhere)
            for kind, widget in zip(
                (self.names, self.ticks, self.crosses), (name, tick, cross), strict=True
            ):
                kind.append(widget)

    def _image(self) -> StudyImage | None:
        layer = self._context.image.layer
        return None if layer is None else self._workspace.image_of(layer)

    def _rename(self, row: _Row, box: QLineEdit) -> None:
        image, name = self._image(), box.text().strip()
        if image is None or row not in self._rows or name == row.title:
            return
        if not name or name in (image.all_regions or ()):
            box.setText(row.title)
            self._context.panel.runner.warn("Each region needs a name of its own.")
        else:
            self._replace(row, Regions({name: row.part[row.title]}), row.everywhere)

    def _replace(self, row: _Row, new: Regions, everywhere: bool = False) -> None:
        if (image := self._image()) is None:
            return
        old, place = (image.study if one else image for one in (row.everywhere, everywhere))
        with self._context.panel.runner.reporting():
            before = old.regions or Regions()
            gone = [Regions(exclude=[one]) for one in row.part.exclude]
            exclude = [one for one in before.exclude if Regions(exclude=[one]) not in gone]
            outlines: dict[str, Outline] = {}
            for name in before:  # a renamed one keeps its place
                same_place = new.outlines if place is old else {}
                outlines |= same_place if name in row.part else {name: before[name]}
            if place is not old and new:  # first, so that a failure loses nothing
                place.regions = (place.regions or Regions()) | new
            old.regions = Regions(outlines, exclude) or None
