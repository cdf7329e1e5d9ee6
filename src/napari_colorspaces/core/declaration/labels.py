"""Labels and masks as other programs save them: in color, as floats, on −1, or as JPEG."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.engine.raster import Raster, default_white_level
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    is_dask,
    read_region,
    split,
    whole,
)
from napari_colorspaces.core.notices import Notice

_WHITE = 250
_SPECKLE = 64  # how far from black and white JPEG moves nearly all pixels of a mask


def _is_paint(array: Indexable) -> bool:
    """Whether an image is one color on a transparent ground, so that only its alpha marks."""
    if array.shape[-1] % 2:
        return False
    raster, color, has_ground = Raster(array, len(array.shape) - 1), None, False
    for region in split(whole(raster.shape), tile_of(raster.shape)):
        pixels = raster.read(region)
        seen = pixels[..., -1] != 0
        if seen.any():
            color = pixels.reshape(-1, raster.channels)[seen.argmax()] if color is None else color
            if any(((pixels[..., n] != color[n]) & seen).any() for n in range(len(color) - 1)):
                return False
        has_ground |= not seen.all()
    return has_ground


def tile_of(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (*[1] * (len(shape) - 2), 1024, 1024)


class _Mask(Reader):
    """A mask that was saved in color, or as gray with alpha. What is transparent is not marked."""

    def __init__(self, array: Indexable, name: str, white: float | None, is_paint: bool) -> None:
        super().__init__(array.shape[:-1], bool)
        self._raster = Raster(array, len(self.shape))
        self._name, self._is_paint = name, is_paint
        self._white = white or default_white_level(array.dtype) or 255

    def read(self, region: Region) -> Array:
        pixels = self._raster.read(region)
        has_alpha = pixels.shape[-1] % 2 == 0
        seen = pixels[..., -1] != 0 if has_alpha else True
        if self._is_paint:
            return np.asarray(seen)
        gray = pixels[..., 0]
        wrong = (gray != 0) & (gray != 1) & (gray != 255) & (gray != self._white)
        for channel in range(1, pixels.shape[-1] - has_alpha):
            wrong |= pixels[..., channel] != gray
        if (wrong & seen).any():
            raise ValueError(
                f"{self._name!r} is a color image, and labels or a mask is needed. Choose one that "
                "has a single channel, a palette, or only black and white."
            )
        return np.asarray((gray != 0) & seen)


def as_masks(levels: list[Indexable], name: str, white: float | None) -> list[Indexable]:
    """Masks from pictures with channels. One that JPEG has blurred comes back as its gray."""
    first = levels[0]
    if (
        isinstance(first, np.ndarray)
        and first.shape[-1] == 3
        and _is_blurred(first[..., 1])
        and (np.ptp(first[..., ::4, ::4, :], axis=-1) < _SPECKLE).all()
    ):
        return [np.asarray(level)[..., 1] for level in levels]
    is_paint = _is_paint(levels[-1])
    masks = [_Mask(level, name, white, is_paint) for level in levels]
    return [
        mask.read(whole(mask.shape)) if isinstance(level, np.ndarray) else mask
        for mask, level in zip(masks, levels, strict=True)
    ]


def _marked_tiles(array: Indexable) -> Iterator[Array]:
    tiles = split(whole(array.shape), tile_of(array.shape)[-len(array.shape) :])
    return (pixels for tile in tiles if (pixels := read_region(array, tile)).any())


def _is_blurred(array: Array) -> bool:
    """Whether 8-bit values are black and white, with the speckle that JPEG leaves at edges."""
    if array.dtype != np.uint8 or array.ndim < 2 or array.max(initial=0) < _WHITE:
        return False
    pixels = next(tile for tile in _marked_tiles(array) if tile.max() >= _WHITE).ravel()
    starts = np.flatnonzero(np.diff(pixels))
    values, lengths = pixels[starts[1:]], np.diff(starts)
    is_gray = (values > 0) & (values < 255)
    dark, *middle, bright = np.bincount(values[is_gray] // _SPECKLE, minlength=4)
    # Numbered objects are flat, and have the numbers in the middle too.
    is_speckled = np.count_nonzero(lengths[is_gray] == 1) > max(8, is_gray.sum() / 3)
    return bool(is_speckled and dark and bright and sum(middle) < is_gray.sum() / 4)


def _is_whole(values: Array) -> bool:
    return not ((np.rint(values) != values) & ~np.isnan(values) | (abs(values) >= 2**31)).any()


def _numbers(values: Array) -> Array:
    if values.dtype.kind != "f":
        return np.asarray(np.maximum(values, 0))
    if not _is_whole(values):
        raise TypeError("Labels must be whole numbers, and some of these have fractions.")
    return np.asarray(np.fmax(values, 0), np.int32)


class _Changed(Reader):
    def __init__(self, array: Indexable, change: Callable[[Array], Array]) -> None:
        super().__init__(array.shape, change(np.zeros(1, array.dtype)).dtype)
        self._array, self._change = array, change

    def read(self, region: Region) -> Array:
        return self._change(read_region(self._array, region))


def _changed(array: Indexable, change: Callable[[Array], Array]) -> Indexable:
    if isinstance(array, np.ndarray):
        return change(array)
    lazy = _Changed(array, change)
    return getattr(array, "map_blocks")(change, dtype=lazy.dtype) if is_dask(array) else lazy  # noqa: B009


def as_numbers(levels: list[Indexable], name: str) -> tuple[list[Indexable], Notice | None]:
    """Labels as whole numbers on a background of 0, and what the user should know of that.

    Floats with fractions stay as they are: they will do as a mask, but not as labels.
    """
    first, notice = levels[0], None
    if isinstance(first, np.ndarray):
        if _is_blurred(first):
            text = (
                f"{name!r} is a mask that JPEG compression has speckled, so what is brighter than "
                "mid-gray was taken as marked. Save masks as PNG or TIFF."
            )
            return [np.asarray(level) > 127 for level in levels], Notice(text, "note")
        if first.dtype.kind == "f" and not _is_whole(first):
            return levels, None
        if first.dtype.kind in "if" and (least := np.nanmin(first, initial=0)) < 0:
            text = f"Negative numbers in {name!r}, such as {least:g}, were taken as background."
            notice = Notice(text, "note")
        elif first.dtype.kind != "f":
            return levels, None
    elif first.dtype.kind in "bu" or not (
        first.dtype.kind == "i" or _is_whole(next(_marked_tiles(first), np.zeros(1)))
    ):
        return levels, None
    return [_changed(level, _numbers) for level in levels], notice
