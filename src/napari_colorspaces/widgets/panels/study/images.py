"""The list of a study's images, with each one's group, main number and state."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from psygnal import Signal
from qtpy.compat import getopenfilename
from qtpy.QtCore import QAbstractTableModel, QModelIndex, QPoint, Qt
from qtpy.QtGui import QColor, QKeyEvent
from qtpy.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QInputDialog,
    QMenu,
    QSizePolicy,
    QTableView,
)

from napari_colorspaces.core.rounding import shown
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.study import StudyImage
from napari_colorspaces.study.folders import remove_for_good
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Entry, Group, confirmed, fill_menu
from napari_colorspaces.widgets.base.text import ERROR, WARNING, tooltip

if TYPE_CHECKING:
    from pandas import DataFrame

NEXT, BACK = "N", "Shift-N"

_ROLE = Qt.ItemDataRole
_NAME, _GROUP, _NUMBER, _STATE = range(4)
_COLORS = {"flagged": WARNING, "failed": ERROR, "missing": ERROR, "approved": "#3fae5a"}
_COLORS |= {"to do": "gray", "stale": "gray"}


def main_column(summary: DataFrame) -> str | None:
    """The first of the main columns that has a number."""
    layout = layout_of(summary)
    names = layout.main if layout else ()
    return next((name for name in names if name in summary and summary[name].notna().any()), None)


def _main_number(image: StudyImage) -> tuple[str, str]:
    """Its title, and its value; or of several regions or planes, their range."""
    rows = image.summary()
    if (name := main_column(rows)) is None or (layout := layout_of(rows)) is None:
        return "", ""
    column, values = layout.columns[name], rows[name].dropna()
    low, high = (shown(end, column) for end in (values.min(), values.max()))
    return column.title, high if low == high else f"{low.split()[0].rstrip('%')} to {high}"


class _Model(QAbstractTableModel):  # type: ignore[misc]
    """Asks for an image's number and state only when its row comes into view."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel.native)
        self._runner = panel.runner
        self.images: list[StudyImage] = []
        self.known: dict[StudyImage, tuple[str, str, str]] = {}

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.images)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return 4

    def headerData(self, section: int, orientation: Qt.Orientation, role: int) -> str | None:
        if orientation != Qt.Orientation.Horizontal or role != _ROLE.DisplayRole:
            return None
        return ("Image", "Group", "Result", "State")[section]

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() == _GROUP else flags

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> object:
        image, column = self.images[index.row()], index.column()
        title, number, state = self._known(image)
        if role in (_ROLE.DisplayRole, _ROLE.EditRole):
            return (image.name, image.group, number, state)[column]
        is_marked = column == _STATE or (column == _NUMBER and state == "stale")
        if role == _ROLE.ForegroundRole and is_marked and state in _COLORS:
            return QColor(_COLORS[state])
        if role == _ROLE.ToolTipRole:
            sample = image.sample and f"Sample: {image.sample}"
            about = (str(image.path or image.name), "Double-click to type one.", title, "")
            more = (sample, sample, "", "\n\n".join([image.error, *image.notices]))
            return tooltip(f"{about[column]}\n\n{more[column]}")
        return None

    def setData(self, index: QModelIndex, value: object, role: int = _ROLE.EditRole) -> bool:
        with self._runner.reporting():
            self.images[index.row()].group = str(value).strip()
        return True

    def _known(self, image: StudyImage) -> tuple[str, str, str]:
        if image not in self.known:
            self.known[image] = *_main_number(image), image.state
        return self.known[image]


class _View(QTableView):  # type: ignore[misc]
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().upper() == NEXT:
            event.ignore()  # so that it reaches napari, as it does from anywhere else
        else:
            super().keyPressEvent(event)
            event.accept()  # or Delete would remove a layer


class ImageList(Group):
    """`picked` is emitted with the image that the user has gone to."""

    picked = Signal(object)

    def __init__(self, panel: Panel) -> None:
        self._panel, self._model, self._is_pointing = panel, _Model(panel), False
        view = self.view = _View()
        super().__init__(view)
        view.setModel(self._model)
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        view.setWordWrap(False)
        view.setShowGrid(False)
        view.setMinimumHeight(126)
        view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(20)
        header = view.horizontalHeader()
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSectionResizeMode(_NAME, QHeaderView.ResizeMode.Stretch)
        for column, width in ((_GROUP, 54), (_NUMBER, 88), (_STATE, 70)):
            header.resizeSection(column, width)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(self._pop_up)
        view.selectionModel().selectionChanged.connect(self._on_selection)
        view.clicked.connect(self._on_selection)  # its layers may have been deleted

    @property
    def selected(self) -> list[StudyImage]:
        rows = sorted(index.row() for index in self.view.selectionModel().selectedRows())
        return [self._model.images[row] for row in rows]

    def rows(self) -> list[tuple[object, ...]]:
        """What the list shows."""
        model = self._model
        return [
            tuple(model.index(row, column).data() for column in range(model.columnCount()))
            for row in range(model.rowCount())
        ]

    def reset(self) -> None:
        workspace = self._panel.workspace
        self._model.beginResetModel()
        self._model.images = list(workspace.study) if workspace.study.folder else []
        self._model.known.clear()
        self._model.endResetModel()
        if workspace.current is not None:
            self.point_at(workspace.current)

    def refresh(self) -> None:
        if list(self._panel.workspace.study) != self._model.images:
            self.reset()
        self._model.known.clear()
        self.view.viewport().update()

    def point_at(self, image: StudyImage) -> None:
        if image in self._model.images and image not in self.selected:
            self._is_pointing = True
            self.view.setCurrentIndex(self._model.index(self._model.images.index(image), _NAME))
            self._is_pointing = False

    def step(self, by: int) -> None:
        """Go to the next image, or with -1 to the one before."""
        if 0 <= (row := self.view.currentIndex().row() + by) < len(self._model.images):
            self.view.clearSelection()
            self.point_at(image := self._model.images[row])
            self.picked.emit(image)

    def actions(self) -> list[Entry]:
        """What can be done to the selected images."""
        if not (images := self.selected):
            return []
        which = images[0].name if len(images) == 1 else f"{len(images)} images"
        entries: list[Entry] = [
            (f"Set the {detail} of {which}…", partial(self._ask, detail, images))
            for detail in ("group", "sample", "name")[: 3 if len(images) == 1 else 2]
        ]
        if len(images) == 1 and images[0].is_missing:
            entries.append((f"Point to the file of {which}…", partial(self._locate, images[0])))
        return [*entries, (f"Remove {which} from the study…", partial(self._remove, images))]

    def _on_selection(self, *_: object) -> None:
        images, current = self.selected, self._panel.workspace.current
        if not self._is_pointing and len(images) == 1 and images[0] is not current:
            self.picked.emit(images[0])

    def _pop_up(self, place: QPoint) -> None:
        menu = QMenu(self.view)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        fill_menu(menu, self.actions())
        menu.popup(self.view.viewport().mapToGlobal(place))

    def _ask(self, detail: str, images: list[StudyImage]) -> None:
        start = getattr(images[0], detail)
        text, is_given = QInputDialog.getText(self.native, "Study", f"The {detail}:", text=start)
        with self._panel.runner.reporting():
            for image in images if is_given else ():
                setattr(image, detail, text.strip())

    def _locate(self, image: StudyImage) -> None:
        if path := getopenfilename(self.native, f"Choose the file of {image.name}")[0]:
            with self._panel.runner.reporting():
                image.locate(path)
                self.picked.emit(image)

    def _remove(self, images: list[StudyImage]) -> None:
        question = "Their results, regions and corrections are deleted. Their files stay."
        if confirmed(self, question, "Remove"):
            with self._panel.runner.reporting():
                remove_for_good(self._panel.workspace.study, images)
            self._panel.workspace.flush()
            row = self.view.currentIndex().row()
            self.reset()
            if self._panel.workspace.current is None:
                self.step(min(row + 1, len(self._model.images)))
