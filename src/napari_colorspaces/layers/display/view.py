"""What a viewer shows of a layer, and the layer in which a preview of it is drawn."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import product

import numpy as np
from napari.components import LayerList, ViewerModel
from napari.layers import Image, Layer
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.preview import View
from napari_colorspaces.core.engine.regions import read_region
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.marks.masks import pixel_shapes
from napari_colorspaces.layers.pictures.conversion import to_layer_data
from napari_colorspaces.layers.provenance import KEY, notes_in

_SMALL = 2**20  # pixels of a plane that is previewed whole

_passing = ContextVar("passing", default=False)


def is_preview(layer: Layer) -> bool:
    return bool(notes_in(layer.metadata).get("preview"))


def is_slide(layer: Layer) -> bool:
    """Whether a layer is large and not in memory, so that reading all of it takes a while."""
    return not isinstance(layer.data, np.ndarray) and math.prod(layer.data.shape) > 16 * _SMALL


def to_data(viewer: ViewerModel, layer: Layer, position: ArrayLike) -> Array:
    """A position in the scene, whose units may be those of another layer, in a layer's pixels."""
    world = np.array(position, float)[-layer.ndim :]
    if (units := viewer.layers.extent.units) is not None:
        pairs = zip(units[-layer.ndim :], layer.units, strict=True)
        world *= [1 if ours == theirs else (1 * theirs).m_as(ours) for theirs, ours in pairs]
    return np.asarray(layer.world_to_data(world))


def whole_plane(viewer: ViewerModel, layer: Image) -> View:
    """The plane that the sliders are at, with a step that leaves about a million pixels."""
    *planes, rows, columns = pixel_shapes(layer)[0]
    point = np.rint(to_data(viewer, layer, viewer.dims.point))
    plane = tuple(int(np.clip(at, 0, size - 1)) for at, size in zip(point, planes, strict=False))
    step = max(1, math.ceil(math.sqrt(rows * columns / _SMALL)))
    return View(plane, (0, rows), (0, columns), step)


def view_of(viewer: ViewerModel, layer: Image) -> View:
    """The part of a layer that is on the screen, or all of a small plane."""
    view, dims = whole_plane(viewer, layer), viewer.dims
    if dims.ndisplay == 3:
        return view
    if set(dims.displayed) != {dims.ndim - 2, dims.ndim - 1}:
        raise ValueError("A preview shows rows and columns. Roll the axes back, or just Apply.")
    if view.step == 1:
        return view
    camera = viewer.scene.camera
    screen = np.array(viewer.canvas.viewbox_size(viewer.layers))
    corners = []
    for side in product((-0.5, 0.5), repeat=2):
        position = np.array(dims.point, float)
        position[list(dims.displayed)] = camera.center[-2:] + side * screen / camera.zoom
        corners.append(to_data(viewer, layer, position)[-2:])
    down, across = np.linalg.norm(np.subtract([corners[2], corners[1]], corners[0]), axis=1)
    step = max(1, math.floor(math.sqrt(down * across / max(screen.prod(), 1))))
    size = np.array([view.rows[1], view.columns[1]])
    low = np.floor(np.min(corners, axis=0)).clip(0, size - 1).astype(int).tolist()
    high = (np.ceil(np.max(corners, axis=0)) + 1).clip(1, size).astype(int).tolist()
    return View(view.plane, (low[0], high[0]), (low[1], high[1]), min(step, 2 * view.step))


def pixel_at(viewer: ViewerModel, layer: Image, position: ArrayLike) -> Array | None:
    """The stored values at a position in the scene, at full resolution; None off the image."""
    index = np.floor(to_data(viewer, layer, position) + 0.5).astype(int)
    if ((index < 0) | (index >= pixel_shapes(layer)[0])).any():
        return None
    data = layer.data[0] if layer.multiscale else layer.data
    return read_region(data, tuple(slice(at, at + 1) for at in index.tolist())).ravel()


def selection_is_passing() -> bool:
    """Whether the selection changes only because a layer comes or goes, and will come back."""
    return _passing.get()


@contextmanager
def same_selection(layers: LayerList, leaving: Layer | None = None) -> Iterator[None]:
    """Keep the selection, and the tool in hand, while layers are added, moved or removed."""
    selected = [layer for layer in layers.selection if layer is not leaving]
    modes = [layer.mode for layer in selected]
    token = _passing.set(True)
    try:
        yield
        if staying := [layer for layer in selected if layer in layers]:
            layers.selection = staying
        for layer, mode in zip(selected, modes, strict=True):
            layer.mode = mode
    finally:
        _passing.reset(token)


class PreviewLayer:
    """One layer whose data is replaced as previews come."""

    def __init__(self, viewer: ViewerModel, title: str = "Preview") -> None:
        self._viewer, self._title = viewer, title
        self._form: tuple[object, ...] = ()
        self._state: dict[str, object] = {}
        self.layer: Layer | None = None

    def show(self, picture: Picture) -> None:
        data, state, layer_type = to_layer_data(
            replace(picture, name=f"{self._title}: {picture.name}")
        )
        state |= {"metadata": {KEY: {"preview": True}}, "visible": True}
        look = {name: state[name] for name in ("name", "scale", "translate")}
        look |= {"contrast_limits": state.get("contrast_limits")}
        fixed = replace(picture.geometry, scale=None, translate=None)
        form = (picture.kind, data.ndim, data.dtype, fixed, picture.display.get("colormap"))
        is_of_another = look["name"] != self._state.get("name")
        if self.layer is None or form != self._form or (is_of_another and self._is_buried()):
            self.remove()
            self._insert(Layer.create(data, state, layer_type))
        else:
            # Each assignment redraws the layer, and the user may have set the contrast.
            for name, value in look.items():
                if value != self._state[name]:
                    if name == "contrast_limits":
                        self.layer.contrast_limits_range = value
                    setattr(self.layer, name, value)
            self.layer.data = data
        self._form, self._state = form, look

    def _is_buried(self) -> bool:
        layers = list(self._viewer.layers)
        return any(isinstance(other, Image) for other in layers[layers.index(self.layer) + 1 :])

    def _insert(self, layer: Layer) -> None:
        """Above the images but under what is being painted, which stays selected."""
        layers = self._viewer.layers
        images = [at for at, other in enumerate(layers) if isinstance(other, Image)]
        self.layer = layer
        with same_selection(layers, layer):
            layers.insert(max(images, default=-1) + 1, layer)

    def remove(self) -> None:
        layer, self.layer = self.layer, None
        layers = self._viewer.layers
        if layer is not None and layer in layers:
            with same_selection(layers, layer):
                layers.remove(layer)
