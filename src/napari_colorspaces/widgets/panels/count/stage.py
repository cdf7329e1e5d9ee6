"""The viewer as a counting stage: only the pictures, a place in the middle, and keys."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from napari.components import ViewerModel
from napari.layers import Image, Layer, Vectors
from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import QWidget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.tables import EDGES
from napari_colorspaces.layers.marks.placing import look_at, look_at_all
from napari_colorspaces.layers.pictures.conversion import geometry_of, placement
from napari_colorspaces.layers.provenance import KEY
from napari_colorspaces.layers.state import state_of

_POINT_VIEW = 200  # pixels of the image around the first point
_DASHES = 8
_ARMS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])


class Stage:
    """Hides all that could lead the eye, until it is closed.

    The keys are Qt's shortcuts, as napari's layers would take the digits for their own tools.
    """

    def __init__(self, viewer: ViewerModel, image: Image, owner: QWidget) -> None:
        self.viewer, self.image, self._owner = viewer, image, owner
        self.views = [image, *(one for one in state_of(image).views if one in viewer.layers)]
        self._were_visible = {layer: layer.visible for layer in viewer.layers}
        self._was_active = viewer.layers.selection.active
        self._own: list[Layer] = []
        self._shortcuts: list[QShortcut] = []
        self._has_zoomed = False
        for layer in viewer.layers:
            layer.visible = layer is image
        self._lines = self.add(Vectors, "Count", vector_style="line", opacity=1)
        viewer.layers.selection.active = image

    def add(self, kind: Callable[..., Layer], name: str, **look: object) -> Layer:
        """A layer over the image, which no panel offers and nothing saves."""
        place = placement(geometry_of(self.image))
        metadata = {KEY: {"preview": True}}
        layer = kind(ndim=self.image.ndim, name=name, metadata=metadata, **place, **look)
        self._own.append(self.viewer.add_layer(layer))
        return layer

    def bind(self, keys: Mapping[str, Callable[[], object]]) -> None:
        while self._shortcuts:
            (shortcut := self._shortcuts.pop()).setEnabled(False)
            shortcut.deleteLater()
        for key, act in keys.items():
            shortcut = QShortcut(QKeySequence(key), self._owner)
            shortcut.setAutoRepeat(False)  # a key that is held must not name a run of points
            shortcut.activated.connect(lambda act=act: act())
            self._shortcuts.append(shortcut)

    def flip(self) -> None:
        """Show the next picture of the field."""
        shown = next((at for at, view in enumerate(self.views) if view.visible), -1)
        for at, view in enumerate(self.views):
            view.visible = at == (shown + 1) % len(self.views)

    def aim(self, point: pd.Series, plane: list[int]) -> None:
        """A crosshair that leaves its pixel bare. The user's zoom stays."""
        camera, center = self.viewer.scene.camera, point[["row", "column"]].to_numpy(float)
        zoom, reach = camera.zoom, _POINT_VIEW / 2
        box = dict(zip(EDGES, [*(center - reach), *(center + reach + 1)], strict=True))
        look_at(self.viewer, self.image, pd.Series({**point, **box}))
        if self._has_zoomed:
            reach *= camera.zoom / zoom
            camera.zoom = zoom
        self._has_zoomed = True
        gap = max(reach / 50, 1)
        self._draw(plane, center + _ARMS * gap, _ARMS * reach / 5, reach / 120)

    def frame(self, frame: pd.Series, plane: list[int]) -> None:
        top, left, bottom, right = frame[EDGES].to_numpy(float)
        margin = 0.05 * max(bottom - top, right - left)
        box = [top - margin, left - margin, bottom + margin, right + margin]
        look_at(self.viewer, self.image, pd.Series({**frame, **dict(zip(EDGES, box, strict=True))}))
        corners = np.array([(top, left), (top, right), (bottom, right), (bottom, left)])
        self._draw(plane, corners, np.roll(corners, -1, 0) - corners, margin / 9)

    def _draw(self, plane: list[int], starts: Array, steps: Array, width: float) -> None:
        """Dashed, so that it shows in a white grain and between crossed polars alike."""
        dashes = [(starts + steps * at / _DASHES, steps / _DASHES) for at in range(_DASHES)]
        lines = np.concatenate([np.stack(dash, 1) for dash in dashes])
        lines = np.pad(lines, [(0, 0), (0, 0), (len(plane), 0)])
        lines[:, 0, : len(plane)] = plane
        is_new, self._lines.data = not len(self._lines.data), lines
        if is_new:
            self._lines.edge_color = np.repeat(["black", "yellow"] * (_DASHES // 2), len(starts))
        if self._lines.edge_width != width:
            self._lines.edge_width = width

    def close(self) -> None:
        self.bind({})
        layers = self.viewer.layers
        for layer in (one for one in self._own if one in layers):
            layers.remove(layer)
        for layer, visible in self._were_visible.items():
            layer.visible = visible
        if self._was_active in layers:
            layers.selection.active = self._was_active
        look_at_all(self.viewer, self.image)
