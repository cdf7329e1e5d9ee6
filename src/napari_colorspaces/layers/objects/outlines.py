"""Objects drawn as outlines, which leave the picture visible and can be seen at any zoom."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, grow
from napari_colorspaces.layers.display.view import to_data
from napari_colorspaces.layers.internals import draw_contours_with
from napari_colorspaces.layers.marks.masks import marks_of
from napari_colorspaces.layers.state import kept

if TYPE_CHECKING:
    from napari.components import ViewerModel

_INKS = ((0.0, 0.88, 0.19, 1.0), (1.0, 0.0, 0.8, 1.0))
_ON_SCREEN = 1.4  # pixels, at least
_DARK = (0.15, 0.15, 0.15, 1.0)


def outline(layer: Labels, viewer: ViewerModel, image: Layer | None) -> None:
    """In green or magenta, whichever is further from the image's colors: epoxy may be green."""
    seen = np.zeros((1, 3)) if image is None else image.thumbnail[..., :3].reshape(-1, 3) / 255
    ink = max(_INKS, key=lambda ink: np.percentile(np.linalg.norm(seen - ink[:3], axis=1), 5))
    if marks_of(layer) == "mask" and np.median(seen) > 0.5:  # the tissue, around its cells
        ink = _DARK
    layer.colormap = CyclicLabelColormap(colors=[(0, 0, 0, 0), ink], background_value=0)
    hollow(layer, viewer)


def hollow(layer: Labels, viewer: ViewerModel) -> None:
    """Show only the rims of the objects, in the colors that they have."""
    draw_contours_with(layer, partial(_rims, layer))
    kept(layer, _Width).follow(layer, viewer)
    layer.opacity = 1


class _Width:
    """napari's outlines are so many pixels of the layer wide, and vanish as one zooms out."""

    def follow(self, layer: Labels, viewer: ViewerModel) -> None:
        layer.contour = layer.contour or 1
        self._layer, self._viewer, self._width = layer, viewer, layer.contour
        for event in (viewer.scene.camera.events.zoom, viewer.layers.events.inserted):
            event.connect(self._fit, position="last")
        self._fit()

    def _fit(self) -> None:
        layer, viewer = self._layer, self._viewer
        # The user may have set another width, or the objects may be filled.
        if layer.contour != self._width or layer not in viewer.layers:
            return
        self._width = 2  # in a pyramid, of the level on show
        if not layer.multiscale:
            here = np.zeros(max(viewer.dims.ndim, layer.ndim))
            next_pixel = np.append(here[:-1], 1 / viewer.scene.camera.zoom)
            span = np.linalg.norm(to_data(viewer, layer, next_pixel) - to_data(viewer, layer, here))
            # In steps, so that not every turn of the wheel redraws them.
            self._width = math.ceil(2 ** (math.ceil(2 * math.log2(_ON_SCREEN * span)) / 2))
        if layer.contour != self._width:
            layer.contour = self._width


def _rims(layer: Labels, labels: Array, part: Region) -> Array | None:
    """The pixels that have another label at the outline's width from them."""
    if not (width := layer.contour) or labels.ndim != 2:
        return None
    around = grow(part, (width, width), labels.shape)
    # Beyond the layer, its last pixel goes on.
    rests = [
        (width - (a.start - b.start), width - (b.stop - a.stop))
        for a, b in zip(part, around, strict=True)
    ]
    framed, inner = np.pad(labels[around], rests, "edge"), slice(width, -width)
    labels, is_rim = framed[inner, inner], False
    for side in (slice(None, -2 * width), slice(2 * width, None)):
        is_rim = is_rim | (framed[side, inner] != labels) | (framed[inner, side] != labels)
    return np.asarray(labels * is_rim)
