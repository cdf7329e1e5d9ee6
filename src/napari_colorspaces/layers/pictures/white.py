"""A layer's white level: from its file or, failing that, from its data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from napari.layers import Image
from napari.utils.events import Event

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.engine.raster import FLOAT_LIMIT
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.provenance import notes_in
from napari_colorspaces.layers.state import bare, state_of

_DEPTHS = (8, 10, 12, 14, 16, 24, 32, 64)
_WHOLE = 2**25  # values of lazy data that are read outright
_WINDOW = 512


def stated_white_level(layer: Image) -> float | None:
    """The white level that came with the layer, from a file or an operator."""
    white = notes_in(layer.metadata).get("white_level")
    return None if white is None else float(white)


def white_level_of(layer: Image) -> float:
    """The stated white level, or else a guess from the data; never from the contrast limits."""
    layer = bare(layer)
    if white := stated_white_level(layer) or _top_of_component(notes_in(layer.metadata)):
        return white
    state = state_of(layer)
    if state.guessed_white is None:
        layer.events.data.connect(_forget)
        state.guessed_white = guess_white_level(layer.data[-1] if layer.multiscale else layer.data)
    return state.guessed_white


def _forget(event: Event) -> None:
    state_of(event.sources[0]).guessed_white = None


def _top_of_component(notes: dict[str, Any]) -> float | None:
    """100 for L*, say."""
    bands = SPACES[notes["space"]].bands if notes.get("space") in SPACES else ()
    tops = [band.limits[1] for band in bands if band.limits and band.name == notes.get("component")]
    return float(tops[0]) if tops and tops[0] > FLOAT_LIMIT else None


def guess_white_level(array: Indexable) -> float:
    """1 for floats that look like fractions, or else the least usual bit depth that fits."""
    dtype = np.dtype(array.dtype)
    if dtype.itemsize == 1:
        return 1.0 if dtype.kind == "b" else float(np.iinfo(dtype).max)
    peak = max(map(_peak, _samples(array)))
    if dtype.kind == "f" and peak <= FLOAT_LIMIT:
        return 1.0
    # Resampling and sharpening leave floats a little above white.
    slack, most = (1.25, math.inf) if dtype.kind == "f" else (1, np.iinfo(dtype).max)
    fitting = (2**bits - 1 for bits in _DEPTHS if peak <= slack * (2**bits - 1))
    return float(min(next(fitting, peak), most))


def _peak(values: Array) -> float:
    finite = np.isfinite(values) if values.dtype.kind == "f" else True
    return float(values.max(initial=0, where=finite))


def _samples(array: Indexable) -> list[Array]:
    """All of the data, or windows along the diagonal of what is too large to read."""
    if isinstance(array, np.ndarray) or math.prod(array.shape) <= _WHOLE:
        return [np.asarray(array)]
    planes = len(array.shape) - (3 if array.shape[-1] in (3, 4) else 2)
    sides = [1] * planes + [_WINDOW] * (len(array.shape) - planes)
    samples = []
    for share in np.linspace(0, 1, 7):
        spans = zip(array.shape, sides, strict=True)
        starts = [(round(share * max(size - side, 0)), side) for size, side in spans]
        samples.append(np.asarray(array[tuple(slice(at, at + side) for at, side in starts)]))
    return samples
