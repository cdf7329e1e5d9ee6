"""Asking before napari closes on unsaved work, or on a job that still runs."""

from __future__ import annotations

from pathlib import Path

from qtpy.compat import getexistingdirectory
from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QMainWindow, QMessageBox, QProgressBar, QWidget

from napari_colorspaces.layers.files import notify
from napari_colorspaces.layers.workspace import Workspace
from napari_colorspaces.study.folders import NAME
from napari_colorspaces.widgets.base.runner import KEEPING
from napari_colorspaces.widgets.base.window import main_window

_BUTTON = QMessageBox.StandardButton


def save_unsaved(workspace: Workspace, parent: QWidget) -> bool:
    """Ask for a folder, and make a study there of the layers that were opened outside one."""
    if not (chosen := getexistingdirectory(parent, "Choose a folder to keep the study in")):
        return False
    folder, number = Path(chosen, NAME), 1
    while folder.exists():
        folder = Path(chosen, f"{NAME} {(number := number + 1)}")
    workspace.flush()
    workspace.unsaved.save(folder)
    workspace.open(workspace.unsaved)
    return True


class _Guard(QObject):  # type: ignore[misc]
    def __init__(self, window: QMainWindow, workspace: Workspace) -> None:
        super().__init__(window)
        self._workspace = workspace
        window.installEventFilter(self)

    def eventFilter(self, window: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Close:
            return False
        # A script's viewer.close() removes the layers first, and must not wait for an answer.
        is_the_users = event.spontaneous() or bool(self._workspace.viewer.layers)
        if is_the_users and window.isVisible() and not self._may_close(window):
            event.ignore()
            return True
        return False

    def _may_close(self, window: QMainWindow) -> bool:
        is_running = any(bar.property(KEEPING) for bar in window.findChildren(QProgressBar))
        is_unsaved = self._workspace.has_unsaved_work
        if not is_running and not is_unsaved:
            return True
        reasons = ["A job is still running. What it has finished is kept."] * is_running
        reasons += ["Some tables, regions, dabs or corrections are in no study yet."] * is_unsaved
        box = QMessageBox(
            QMessageBox.Icon.Warning, "Color spaces", " ".join(reasons), parent=window
        )
        box.addButton(_BUTTON.Discard).setText("Quit anyway")
        box.setDefaultButton(box.addButton(_BUTTON.Cancel))
        if self._workspace.unsaved.has_unsaved_work:
            box.addButton(_BUTTON.Save).setText("Keep as a study…")
        box.exec()
        answer = box.standardButton(box.clickedButton())
        try:
            return (
                save_unsaved(self._workspace, window)
                if answer == _BUTTON.Save
                else answer == _BUTTON.Discard
            )
        except (ValueError, OSError) as error:
            notify(str(error))
            return False


def guard_quitting(workspace: Workspace) -> None:
    window = main_window(workspace.viewer)
    if window is not None and window.findChild(_Guard) is None:
        _Guard(window, workspace)
