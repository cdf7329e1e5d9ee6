"""A trained network: its weights, and the maps that it makes of a picture."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy import ndimage

from napari_colorspaces.core.arrays import Array

INSIDE, DOWN, ACROSS, OCTAVES = range(4)
"""The maps, at half the picture's resolution: the log odds of lying in an object, the flow toward
its center, and the octaves by which the objects around are larger than the network expects."""

CELL = 32
"""Pictures that begin at multiples of this are pooled alike."""

_STRIDE = 16  # of the coarsest level
_OUTSIDE = -8.0
_FLAT = 0.04  # the range of colors in a cell of bare glass, at most, in fractions of white


@cache
def _weights(name: str) -> bytes:
    return files(__package__).joinpath(f"{name}.onnx").read_bytes()


@cache
def _session(name: str) -> Any:
    try:
        import onnxruntime
    except ImportError as error:
        raise ValueError(
            f"Finding {name} needs the onnxruntime package, which did not load ({error}). On a Mac "
            "with Python 3.14 it needs macOS 14 or later; otherwise use Python 3.13."
        ) from error

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # tiles are already spread over our own threads
    options.enable_cpu_mem_arena = False  # which would keep the largest tile's memory for good
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(_weights(name), options, ["CPUExecutionProvider"])


def _stained_cells(picture: Array) -> Array:
    """Where there is more than flat glass, and the cells next to those."""
    some = picture[:, ::2, ::2]
    soft = (some[:, ::2, ::2] + some[:, 1::2, ::2] + some[:, ::2, 1::2] + some[:, 1::2, 1::2]) / 4
    rows, columns = (np.arange(0, size, CELL // 4) for size in soft.shape[1:])
    high, low = (
        extreme.reduceat(extreme.reduceat(soft, columns, 2), rows, 1)
        for extreme in (np.maximum, np.minimum)
    )
    return np.asarray(ndimage.maximum_filter((high - low).max(axis=0) > _FLAT, 3))


@dataclass(frozen=True)
class Network:
    """Lengths are in the pixels that the network is given.

    Attributes
    ----------
    diameter
        Of a typical object. Pictures are resized to suit it.
    reach
        How far a pixel's object can depend on the picture.
    steps
        Along the flow, which bring the edge of a large object to its center.
    least_area, least_flow
        Smaller objects are dropped, and those whose mean flow is weaker: the network doubts them.
    skips_glass
        Whether flat parts of a picture are known to be empty.
    turns
        How many mirror images of the picture are looked at, and averaged: 1, 2 or 4.
    """

    name: str
    diameter: float
    reach: int
    steps: int
    least_area: float
    least_flow: float
    skips_glass: bool = False
    turns: int = 1

    @property
    def version(self) -> str:
        """Names the weights by their content."""
        return f"{self.name}-{hashlib.sha256(_weights(self.name)).hexdigest()[:8]}"

    def maps(self, picture: Array) -> Array:
        """Of three planes in which white is 0 and black is 1."""
        more = [(0, 0), *((0, -size % _STRIDE) for size in picture.shape[1:])]
        picture = np.pad(picture, more, "edge")
        if not self.skips_glass:
            return self._averaged(picture)
        maps = np.zeros((4, picture.shape[1] // 2, picture.shape[2] // 2), np.float32)
        maps[INSIDE] = _OUTSIDE
        islands, _ = ndimage.label(_stained_cells(picture))
        for number, box in enumerate(ndimage.find_objects(islands), 1):
            rows, columns = (slice(span.start * CELL, span.stop * CELL) for span in box)
            found = self._averaged(picture[:, rows, columns])
            own = (islands[box] == number).repeat(CELL // 2, 0).repeat(CELL // 2, 1)
            place = maps[
                :, rows.start // 2 : rows.stop // 2, columns.start // 2 : columns.stop // 2
            ]
            np.copyto(place, found, where=own[: found.shape[1], : found.shape[2]])
        return maps

    def _averaged(self, picture: Array) -> Array:
        looks = []
        for down, across in ((1, 1), (-1, -1), (1, -1), (-1, 1))[: self.turns]:
            given = np.ascontiguousarray(picture[None, :, ::down, ::across])
            maps = _session(self.name).run(None, {"picture": given})[0][0, :, ::down, ::across]
            maps[DOWN] *= down
            maps[ACROSS] *= across
            looks.append(maps)
        return np.asarray(np.mean(looks, axis=0))


NUCLEI = Network("nuclei", 18, 64, 16, 20, 0.45, skips_glass=True)
GRAINS = Network("grains", 30, 192, 80, 25, 0.5, turns=4)
