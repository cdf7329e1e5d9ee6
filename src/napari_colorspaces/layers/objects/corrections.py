"""Correcting numbered objects by hand. Each correction is one step of the layer's own undo.

An object is a patch of one label, as `measure` has it. Places are in the layer's pixels, with any
leading axes first.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from napari.layers import Labels
from numpy.typing import ArrayLike
from scipy import ndimage

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, grow

_TOUCHING = np.ones((3, 3), bool)
_SLIVER = 0.03  # of an object: less than this is cut off by a line that was meant for its neighbor
_GAP = 2  # pixels: merging fills a gap up to twice as wide


def _steps(points: Array) -> Array:
    """The pixels along a path. Each shares a side with the last, so that no patch slips through."""
    path = [points[:1]]
    for start, stop in pairwise(points):
        line = np.rint(np.linspace(start, stop, abs(stop - start).max() + 1)).astype(int)
        bends = np.column_stack([line[1:, 0], line[:-1, 1]])
        path.append(np.stack([bends, line[1:]], axis=1).reshape(-1, 2))
    return np.concatenate(path)


class _Stroke:
    """A path, and the whole objects that it touches, in a window around them all.

    Attributes
    ----------
    labels
        A copy of the window.
    pixels
        The path's rows and columns in it.
    touched
        Each object as a mask of the window, in the order in which the path meets them.
    """

    def __init__(self, layer: Labels, path: ArrayLike) -> None:
        points = np.floor(np.atleast_2d(path) + 0.5).astype(int)
        self._layer, shape = layer, layer.data.shape
        self._plane = tuple(points[0, :-2].tolist())
        pixels = _steps(points[:, -2:])
        pixels = pixels[((pixels >= 0) & (pixels < shape[-2:])).all(axis=1)]
        self.touched: list[Array] = []
        if not len(pixels) or not all(
            0 <= at < n for at, n in zip(self._plane, shape, strict=False)
        ):
            return
        box = tuple(map(slice, pixels.min(axis=0), pixels.max(axis=0) + 1))
        margin = 64
        while not self._look(grow(box, (margin, margin), shape[-2:]), pixels):
            margin *= 4

    def _look(self, window: Region, pixels: Array) -> bool:
        """Whether the window holds all of what is touched."""
        self._corner = np.array([span.start for span in window])
        self.labels: Array = self._layer.data[(*self._plane, *window)].copy()
        self.pixels = tuple((pixels - self._corner).T)
        self.touched, seen = [], self.labels == 0
        for pixel in zip(*self.pixels, strict=True):
            if not seen[pixel]:
                patches, _ = ndimage.label(self.labels == self.labels[pixel], _TOUCHING)
                self.touched.append(patches == patches[pixel])
                seen |= self.touched[-1]
        seen &= self.labels != 0
        rims = (seen[0], seen[:, 0], seen[-1], seen[:, -1])
        beyond = (
            *self._corner,
            *np.subtract(self._layer.data.shape[-2:], [s.stop for s in window]),
        )
        return not any(more and rim.any() for rim, more in zip(rims, beyond, strict=True))

    def mask(self, part: slice = slice(None)) -> Array:
        drawn = np.zeros(self.labels.shape, bool)
        drawn[self.pixels[0][part], self.pixels[1][part]] = True
        return drawn

    def write(self) -> None:
        """Put the changes to `labels` into the layer."""
        window = tuple(map(slice, self._corner, self._corner + self.labels.shape))
        changed = self._layer.data[(*self._plane, *window)] != self.labels
        rows, columns = (np.argwhere(changed) + self._corner).T
        planes = (np.full(len(rows), at) for at in self._plane)
        self._layer.data_setitem((*planes, rows, columns), self.labels[changed])


def delete(layer: Labels, path: ArrayLike) -> int:
    """Remove the objects at a place or along a path, and say how many there were."""
    stroke = _Stroke(layer, path)
    for patch in stroke.touched:
        stroke.labels[patch] = 0
    if stroke.touched:
        stroke.write()
    return len(stroke.touched)


def split(layer: Labels, path: ArrayLike) -> int:
    """Divide the objects that a path goes right across, and say how many more there then are.

    No pixel is lost. An object's largest piece keeps its label.
    """
    from skimage.segmentation import watershed

    stroke, highest, made = _Stroke(layer, path), int(layer.data.max(initial=0)), 0
    for patch in stroke.touched:
        pieces, _ = ndimage.label(patch & ~stroke.mask(), _TOUCHING)
        sizes = np.bincount(pieces.ravel())[1:]
        kept = np.argsort(-sizes, kind="stable")[: (sizes >= _SLIVER * patch.sum()).sum()] + 1
        if len(kept) < 2:
            continue
        # The line's own pixels, and slivers, go to the piece that is nearest.
        seeds = pieces * np.isin(pieces, kept)
        pieces = watershed(np.zeros(patch.shape), seeds, connectivity=2, mask=patch)
        for piece in kept[1:]:
            made += 1
            if highest + made > np.iinfo(layer.data.dtype).max:
                raise ValueError(
                    f"{layer.name!r} is {layer.data.dtype}, and has no higher number to give. "
                    "Use Number connected patches on it first."
                )
            stroke.labels[pieces == piece] = highest + made
    if made:
        stroke.write()
    return made


def merge(layer: Labels, path: ArrayLike) -> int:
    """Make the objects along a path one, with the first one's label; say how many were joined."""
    stroke = _Stroke(layer, path)
    if len(stroke.touched) < 2:
        return 0
    first, labels = stroke.touched[0], stroke.labels
    joined = np.logical_or.reduce(stroke.touched)
    if ndimage.label(joined, _TOUCHING)[1] > 1:
        near = np.sum([ndimage.binary_dilation(one, _TOUCHING, _GAP) for one in stroke.touched], 0)
        inside = np.flatnonzero(joined[stroke.pixels])
        gaps = (near > 1) & ndimage.binary_closing(joined, _TOUCHING, _GAP)
        bridges = (gaps | stroke.mask(slice(inside[0], inside[-1]))) & (labels == 0)
        patches, _ = ndimage.label(joined | bridges, _TOUCHING)
        joined = np.isin(patches, patches[joined])
    labels[joined] = labels[first][0]
    stroke.write()
    return len(stroke.touched)
