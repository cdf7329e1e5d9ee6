"""Opening a study, and bringing images, tables and regions to it."""

from __future__ import annotations

import errno
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from qtpy.compat import getexistingdirectory, getopenfilename, getopenfilenames
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QWidget

from napari_colorspaces.io import zarr_marker
from napari_colorspaces.io.outlines import holds_regions, read_regions
from napari_colorspaces.layers.samples.folders import FOLDERS, write_folder
from napari_colorspaces.study import Study
from napari_colorspaces.study.folders import NAME, study_beside
from napari_colorspaces.widgets.base import preferences
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Entry, Group, MenuButton, above, beside
from napari_colorspaces.widgets.base.quitting import save_unsaved
from napari_colorspaces.widgets.base.text import WARNING, Note, tooltip
from napari_colorspaces.widgets.base.window import main_window
from napari_colorspaces.widgets.panels.study.images import ImageList

_LAST = "last study"
_KEPT = (
    f"Your images are never changed. All your work is saved as you go, in a folder “{NAME}” "
    "beside them."
)


class _Drops(QObject):  # type: ignore[misc]
    """Takes the files that are dropped on a widget, if they are `wanted`."""

    def __init__(
        self,
        parent: QWidget,
        wanted: Callable[[list[Path]], bool],
        take: Callable[[list[Path]], None],
    ) -> None:
        super().__init__(parent)
        self._wanted, self._take = wanted, take

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in (QEvent.Type.DragEnter, QEvent.Type.Drop):
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if not paths or not self._wanted(paths):
            return False
        event.setDropAction(Qt.DropAction.CopyAction)  # a move would have the source delete them
        event.accept()
        if event.type() == QEvent.Type.Drop:
            self._take(paths)
        return True


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not zarr_marker(path)


class Entrance(Group):
    """The invitation while there is no study, and then its name and menu."""

    def __init__(self, panel: Panel, images: ImageList) -> None:
        self._panel, self._workspace = panel, panel.workspace
        target = Note("Drop a folder of images here")
        target.setAlignment(Qt.AlignmentFlag.AlignCenter)
        target.setStyleSheet("border: 2px dashed gray; padding: 56px 8px; font-size: 15px;")
        samples = [(title, partial(self.try_sample, title)) for title in FOLDERS]
        panel.expose(
            folder_button=Button("Choose a folder…", "Of images, or a study.", self._ask_folder),
            resume_button=Button("Continue", "Open the last study again.", self._reopen),
            keep_button=Button("Keep the open images as a study…", "With their work.", self._keep),
            locate_button=Button("Find…", "Choose the folder where they are.", self._ask_place),
        )
        trying = MenuButton("Try a sample", lambda: samples)
        choosing = beside(panel.folder_button, trying)
        self._start = above(target, choosing, panel.resume_button, panel.keep_button, Note(_KEPT))
        self._start.native.layout().addStretch(1)
        entries: list[Entry] = [
            ("Open another folder…", self._ask_folder),
            ("Add images…", self._ask_images),
            ("Import names, groups and pixel sizes (CSV)…", self._ask_table),
            *((f"Sample: {title}", start) for title, start in samples),
        ]
        self.title, self.missing = Note(), Note()
        self.title.setStyleSheet("font-weight: bold;")
        self.missing.mark(WARNING)
        menu = MenuButton(
            "Study", lambda: [*entries[:3], None, *images.actions(), None, *entries[3:]]
        )
        self._head = beside(self.title, menu, stretch=0)
        self._lost = beside(self.missing, panel.locate_button, stretch=0)
        super().__init__(self._start, self._head, self._lost)
        panel.native.setAcceptDrops(True)
        panel.native.installEventFilter(_Drops(panel.native, bool, self.take))
        if (window := main_window(panel.viewer)) is not None:
            drops = _Drops(panel.native, self._takes_from_canvas, self.take)
            for widget in window.centralWidget().findChildren(QWidget):
                if widget.acceptDrops():
                    widget.installEventFilter(drops)

    def take(self, paths: Sequence[Path]) -> None:
        """A folder opens as a study. Files are added to the one that is open."""
        study, runner = self._workspace.study, self._panel.runner
        with runner.reporting():
            for path in (path for path in paths if path.suffix.lower() == ".csv"):
                self._need_study(path)
                runner.warn(" ".join(study.import_table(path)))
            outlines = [path for path in paths if path.is_file() and holds_regions(path)]
            for path in outlines:
                self._need_study(path)
                runner.warn(" ".join(self._workspace.add_regions(read_regions(path))))
            images = [x for x in paths if x not in outlines and x.suffix.lower() != ".csv"]
            if images and study.folder is not None and not any(map(_is_folder, images)):
                runner.run(partial(study.add, images), lambda _: None, keep=True)
            elif images:
                self._open(partial(study_beside, images), images)

    def try_sample(self, title: str, parent: Path | None = None) -> None:
        asked = "Choose where to put the sample's folder"
        if parent := parent or self._ask(asked, Path.home()):
            self._open(lambda: study_beside([write_folder(title, parent)]))

    def resume(self) -> None:
        """Open the last study, unless the user is amid something else."""

        def is_idle() -> bool:
            return not self._panel.viewer.layers and self._workspace.study.folder is None

        if is_idle() and (last := self._last()):
            open_it = self._workspace.open
            self._panel.runner.run(
                partial(Study, last), lambda x: open_it(x) if is_idle() else None
            )

    def refresh(self) -> None:
        study, panel, last = self._workspace.study, self._panel, self._last()
        self._start.visible, self._head.visible = study.folder is None, study.folder is not None
        panel.resume_button.visible = last is not None
        panel.resume_button.text = f"Continue {_title(last)}".replace("&", "&&") if last else ""
        panel.keep_button.visible = study.folder is None and study.has_unsaved_work

    def take_stock(self) -> None:
        study = self._workspace.study
        names = [image.name for image in study.missing] if study.folder else []
        self._lost.visible = bool(names)
        more = f" and {len(names) - 3} more" if names[3:] else ""
        self.missing.setText(f"Not found: {', '.join(names[:3])}{more}." if names else "")
        if study.folder is not None:
            self.title.setText(
                f"{_title(study.folder)}: {len(study)} image{'s' * (len(study) != 1)}"
            )
            self.title.setToolTip(tooltip(f"Saved in {study.folder}"))
            preferences.put(_LAST, str(study.folder.absolute()))

    def _open(self, work: Callable[[], Study], images: Sequence[Path] = ()) -> None:
        def attempt() -> Study | None:
            try:
                return work()
            except OSError as error:
                if images and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
                    return None
                raise

        def done(study: Study | None) -> None:
            if study is not None:
                self._workspace.open(study)
            elif folder := self._ask("That folder is read-only. Choose one for the study"):
                self._open(partial(study_beside, images, folder / NAME))

        self._panel.runner.run(attempt, done)

    def _need_study(self, path: Path) -> None:
        if self._workspace.study.folder is None:
            raise ValueError(f"Drop the folder of images first, and then {path.name}.")

    def _takes_from_canvas(self, paths: list[Path]) -> bool:
        """napari would stack a folder, which is not what is meant while this panel is in sight."""
        return not (self._panel.is_closed or self._panel.is_covered) and all(map(_is_folder, paths))

    def _last(self) -> Path | None:
        last = preferences.get(_LAST)
        return Path(last) if isinstance(last, str) and Study.exists(last) else None

    def _reopen(self) -> None:
        if last := self._last():
            self._open(partial(Study, last))

    def _keep(self) -> None:
        with self._panel.runner.reporting():
            save_unsaved(self._workspace, self.native)

    def _start_at(self) -> str:
        folder = self._workspace.study.folder
        return "" if folder is None else str(folder.parent)

    def _ask(self, title: str, start: Path | None = None) -> Path | None:
        chosen = getexistingdirectory(self.native, title, str(start or self._start_at()))
        return Path(chosen) if chosen else None

    def _ask_folder(self) -> None:
        if folder := self._ask("Choose a folder of images, or a study"):
            self.take([folder])

    def _ask_images(self) -> None:
        self.take([*map(Path, getopenfilenames(self.native, "Add images", self._start_at())[0])])

    def _ask_table(self) -> None:
        kinds = "Tables (*.csv *.tsv *.txt)"
        if path := getopenfilename(self.native, "Import", self._start_at(), kinds)[0]:
            with self._panel.runner.reporting():
                self._panel.runner.warn(" ".join(self._workspace.study.import_table(path)))

    def _ask_place(self) -> None:
        def done(found: Sequence[object]) -> None:
            self._panel.runner.say(f"Found {len(found)} of them there.")
            self.take_stock()
            if found and self._workspace.current is None:
                self._workspace.study_changed.emit()

        if folder := self._ask("Choose the folder that has the missing images"):
            self._panel.runner.run(partial(self._workspace.study.locate, folder), done, keep=True)


def _title(folder: Path) -> str:
    return folder.parent.name if folder.name == NAME else folder.name
