"""Saving from a viewer that has a window."""

import threading

import dask.array as da
import numpy as np
import pytest
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication, QPushButton

import napari_colorspaces as cs

PLUGIN = "napari-colorspaces"


def test_the_window_lives_while_saving_and_cancel_keeps_the_earlier_file(viewer, tmp_path):
    path, pressed = cs.write(tmp_path / "a.tif", np.ones((4, 4), np.uint8)), threading.Event()
    earlier = path.read_bytes()

    def slow(block):
        if threading.current_thread().name.startswith("colorspaces"):
            assert pressed.wait(20), "the window was frozen"
        return block

    def cancel():
        QApplication.activeModalWidget().findChild(QPushButton).click()
        pressed.set()

    data = da.zeros((8, 8, 8), chunks=(1, 8, 8), dtype=np.uint8)
    layer = viewer.add_image(data.map_blocks(slow, meta=data), contrast_limits=(0, 1))
    QTimer.singleShot(400, cancel)
    with pytest.raises(OSError, match=r"a\.tif was cancelled"):
        layer.save(str(path), plugin=PLUGIN)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (earlier, [path])
    assert layer.save(str(path), plugin=PLUGIN) == [str(path)]
    assert cs.read(path)[0].shape == (8, 8, 8)
    assert QApplication.activeModalWidget() is None


def test_selected_shapes_are_saved_on_the_grid_of_the_image(viewer, ihc, tmp_path):
    viewer.add_image(ihc[:40, :60])
    viewer.add_shapes([[[9.5, 9.5], [19.5, 19.5]]])
    viewer.layers.save(str(tmp_path / "a.tif"), selected=True)
    (labels,) = cs.read(tmp_path / "a.tif")
    assert (labels.shape, labels.data.sum()) == ((40, 60), 100)
