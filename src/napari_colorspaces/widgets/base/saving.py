"""napari's writers. They must return when the file is complete, so a dialog waits for the work.

Qt is imported only where there is a window: a script may have none installed.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path

from napari.components import ViewerModel

from napari_colorspaces.core.progress import Cancelled
from napari_colorspaces.layers.files import open_viewer, saving
from napari_colorspaces.layers.pictures.conversion import LayerData


def write_tiff(path: str, layers: Sequence[LayerData]) -> list[str]:
    return _write(path, layers, ".ome.tif")


def write_zarr(path: str, layers: Sequence[LayerData]) -> list[str]:
    return _write(path, layers, ".ome.zarr")


def write_png(path: str, layers: Sequence[LayerData]) -> list[str]:
    return _write(path, layers, ".png")


def _write(typed: str, layers: Sequence[LayerData], ending: str) -> list[str]:
    path, save = saving(typed, layers, ending)
    if threading.current_thread() is threading.main_thread() and (viewer := open_viewer()):
        _behind_dialog(viewer, path, save)
    else:
        save()
    return [str(path)]


def _behind_dialog(viewer: ViewerModel, path: Path, save: Callable[[], object]) -> None:
    from qtpy.QtCore import QEventLoop, Qt, QTimer

    from napari_colorspaces.widgets.base.window import in_window

    outcome: Future[object] = Future()

    def work() -> None:
        try:
            outcome.set_result(save())
        except BaseException as error:
            outcome.set_exception(error)

    runner = in_window(viewer, "Save", text=f"Saving {path.name}")
    dialog = runner.native.window()
    dialog.hide()  # for its modality to count, which keeps the layers as they are meanwhile
    dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
    dialog.show()
    runner.run(work, lambda _: None, keep=True)
    # After Cancel too, the work has to end before anyone may be told what is on the disk.
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: outcome.done() and not runner.busy and loop.quit())
    timer.start(10)
    loop.exec()
    timer.stop()
    try:
        outcome.result()
    except Cancelled:
        raise InterruptedError(f"Saving {path.name} was cancelled. No file has changed.") from None
