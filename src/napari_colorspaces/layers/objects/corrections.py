"""Correcting numbered objects by hand. Each correction is one step of undo.

Only a window around the place is read, so a slide can be corrected too. Places are in the layer's
pixels, with any leading axes first.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels
from numpy.typing import ArrayLike
from scipy import ndimage

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.engine.regions import Region, extent, grow, read_region

if TYPE_CHECKING:
    from napari_colorspaces.study import StudyImage

_TOUCHING = np.ones((3, 3), bool)
_SLIVER = 0.03  # of an object: less than this is cut off by a line that was meant for its neighbor
_GAP = 2  # pixels: merging fills a gap up to twice as wide
_STRAY = 0.2  # of an object
_LARGEST = 2**26  # pixels of a window


@dataclass(frozen=True)
class InLayer:
    """Labels in memory. The workspace stores what is written, if they are a study's."""

    layer: Labels

    @property
    def data(self) -> Indexable:
        data: Indexable = self.layer.data[0] if self.layer.multiscale else self.layer.data
        return data

    def at(self, place: ArrayLike) -> int:
        """The label at a place; 0 off the layer."""
        index = np.floor(np.add(place, 0.5)).astype(int)
        if ((index < 0) | (index >= self.data.shape)).any():
            return 0
        return int(read_region(self.data, tuple(slice(at, at + 1) for at in index)).item())

    def next_label(self) -> int:
        return int(self.layer.data.max(initial=0)) + 1

    def write(self, indices: tuple[Array, ...], values: Array, note: str) -> None:
        self.layer.data_setitem(indices, values)


@dataclass(frozen=True)
class InStudy(InLayer):
    """Labels that are not in memory. The layer follows its result in the study."""

    image: StudyImage
    step: str

    def next_label(self) -> int:
        return self.image.next_label(self.step)

    def write(self, indices: tuple[Array, ...], values: Array, note: str) -> None:
        self.image.patch(self.step, indices, values, note=note)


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

    def __init__(self, objects: InLayer, path: ArrayLike, margin: int = 64) -> None:
        points = np.floor(np.atleast_2d(path) + 0.5).astype(int)
        self._objects, shape = objects, objects.data.shape
        self._plane = tuple(points[0, :-2].tolist())
        pixels = _steps(points[:, -2:])
        pixels = pixels[((pixels >= 0) & (pixels < shape[-2:])).all(axis=1)]
        self.touched: list[Array] = []
        planes = zip(self._plane, shape, strict=False)
        self.is_on = bool(len(pixels)) and all(0 <= at < size for at, size in planes)
        if not self.is_on:
            return
        box = tuple(map(slice, pixels.min(axis=0), pixels.max(axis=0) + 1))
        while not self._look(grow(box, (margin, margin), shape[-2:]), pixels):
            margin *= 4

    def _look(self, window: Region, pixels: Array) -> bool:
        """Whether the window holds all of what is touched."""
        if np.prod(extent(window)) > _LARGEST:
            raise ValueError("That is too large to correct at once. Draw a shorter line.")
        self._corner = np.array([span.start for span in window])
        region = (*(slice(at, at + 1) for at in self._plane), *window)
        self._before = read_region(self._objects.data, region).reshape(extent(window))
        self.labels: Array = self._before.copy()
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
            *np.subtract(self._objects.data.shape[-2:], [s.stop for s in window]),
        )
        return not any(more and rim.any() for rim, more in zip(rims, beyond, strict=True))

    def mask(self, part: slice = slice(None)) -> Array:
        drawn = np.zeros(self.labels.shape, bool)
        drawn[self.pixels[0][part], self.pixels[1][part]] = True
        return drawn

    def new_label(self, taken: int = 0) -> int:
        label, layer = self._objects.next_label() + taken, self._objects.layer
        if label > np.iinfo(self.labels.dtype).max:
            raise ValueError(
                f"{layer.name!r} is {self.labels.dtype}, and has no higher number to give. "
                "Use Number connected patches on it first."
            )
        return label

    def write(self, note: str) -> None:
        """Keep the changes to `labels`."""
        changed = self._before != self.labels
        self._objects.write(self.indices(changed), self.labels[changed], note)

    def indices(self, mask: Array) -> tuple[Array, ...]:
        rows, columns = (np.argwhere(mask) + self._corner).T
        return (*(np.full(len(rows), at) for at in self._plane), rows, columns)


def pixels_at(objects: InLayer, place: ArrayLike) -> tuple[Array, ...] | None:
    """The indices of the object at a place, if there is one."""
    stroke = _Stroke(objects, place)
    return stroke.indices(stroke.touched[0]) if stroke.touched else None


def add(objects: InLayer, place: ArrayLike, diameter: float) -> int:
    """Put a round object where there is none. It takes no pixel from its neighbors."""
    stroke = _Stroke(objects, place, round(diameter))
    if stroke.touched or not stroke.is_on:
        return 0
    is_free = (ndimage.distance_transform_edt(~stroke.mask()) <= diameter / 2) & (
        stroke.labels == 0
    )
    patches, _ = ndimage.label(is_free)
    stroke.labels[patches == patches[stroke.pixels][0]] = stroke.new_label()
    stroke.write("added")
    return 1


def delete(objects: InLayer, path: ArrayLike) -> int:
    """Remove the objects at a place or along a path, and say how many there were.

    Stray specks of their numbers go too, or those would still be counted.
    """
    stroke = _Stroke(objects, path)
    for patch in stroke.touched:
        rest = (stroke.labels == stroke.labels[patch][0]) & ~patch
        stroke.labels[patch | rest if rest.sum() < _STRAY * patch.sum() else patch] = 0
    if stroke.touched:
        stroke.write("deleted")
    return len(stroke.touched)


def split(objects: InLayer, path: ArrayLike) -> int:
    """Divide the objects that a path goes right across, and say how many more there then are.

    No pixel is lost. An object's largest piece keeps its label.
    """
    from skimage.segmentation import watershed

    stroke, made = _Stroke(objects, path), 0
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
            stroke.labels[pieces == piece] = stroke.new_label(made)
            made += 1
    if made:
        stroke.write("split")
    return made


def merge(objects: InLayer, path: ArrayLike) -> int:
    """Make the objects along a path one, with the first one's label; say how many were joined."""
    stroke = _Stroke(objects, path)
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
    stroke.write("merged")
    return len(stroke.touched)
