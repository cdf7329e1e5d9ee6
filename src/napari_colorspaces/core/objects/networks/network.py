"""A trained network: its weights, and the maps that it makes of a picture."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.objects.scales import enlarged, shrunk

INSIDE, DOWN, ACROSS, OCTAVES = range(4)
"""The maps, at half the picture's resolution: the log odds of lying in an object, the flow toward
its center, and the octaves by which the objects around are larger than the network expects."""

CELL = 32
"""Pictures that begin at multiples of this are pooled alike."""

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
    options.enable_mem_pattern = False  # which would keep a plan for every size of tile
    return onnxruntime.InferenceSession(_weights(name), options, ["CPUExecutionProvider"])


def _islands(picture: Array) -> Array:
    """The numbered patches of cells that hold more than flat glass, or lie next to one."""
    from scipy import ndimage

    soft = np.stack([shrunk(plane, 4) for plane in picture])
    rows, columns = (np.arange(0, size, CELL // 4) for size in soft.shape[1:])
    high, low = (
        extreme.reduceat(extreme.reduceat(soft, rows, 1), columns, 2)
        for extreme in (np.maximum, np.minimum)
    )
    return np.asarray(ndimage.label(ndimage.maximum_filter((high - low).max(axis=0) > _FLAT, 3))[0])


@dataclass(frozen=True)
class Network:
    """Lengths are in the pixels that the network is given.

    Attributes
    ----------
    diameter
        Of a typical object. Pictures are resized to suit it.
    stride
        Of its coarsest level.
    reach
        How far around a tile the picture is read.
    doublings
        Of a pixel's first few steps along the flow, to bring it to a large object's center.
    least_flow, least_diameter
        The flow is 1 where the network is sure. An object is dropped if its mean flow is weaker
        than the first, or if that times its diameter is less than the second.
    skips_glass
        Whether flat parts of a picture are known to be empty.
    mirrors, halves
        Whether the maps are averaged with those of the picture turned over, and at half the size.
        The size that it was trained on then lies midway between the two.
    """

    name: str
    diameter: float
    stride: int
    reach: int
    doublings: int
    least_flow: float
    least_diameter: float
    skips_glass: bool = False
    mirrors: bool = False
    halves: bool = False

    @property
    def version(self) -> str:
        """Names the weights by their content."""
        return f"{self.name}-{hashlib.sha256(_weights(self.name)).hexdigest()[:8]}"

    def maps(self, picture: Array) -> Array:
        """Of three planes in which white is 0 and black is 1."""
        from scipy import ndimage

        if not self.skips_glass or (islands := _islands(picture)).all():
            return self._averaged(picture)
        maps = np.zeros((4, *(math.ceil(size / 2) for size in picture.shape[1:])), np.float32)
        maps[INSIDE] = _OUTSIDE
        half = CELL // 2
        for number, box in enumerate(ndimage.find_objects(islands), 1):
            fine, coarse = ([slice(s.start * n, s.stop * n) for s in box] for n in (CELL, half))
            found = self._averaged(picture[:, *fine])
            own = (islands[box] == number).repeat(half, 0).repeat(half, 1)
            np.copyto(maps[:, *coarse], found, where=own[: found.shape[1], : found.shape[2]])
        return maps

    def _averaged(self, picture: Array) -> Array:
        maps = self._run(picture)
        if self.mirrors:
            maps = (maps + self._run(picture, -1)) / 2
        if self.halves:
            small = replace(self, halves=False)._averaged(np.stack([shrunk(p, 2) for p in picture]))
            maps = (maps + np.stack([enlarged(plane, 2, maps.shape[1:]) for plane in small])) / 2
        return maps

    def _run(self, picture: Array, way: int = 1) -> Array:
        _, rows, columns = picture.shape
        if rows % self.stride or columns % self.stride:
            more = (0, 0), (0, -rows % self.stride), (0, -columns % self.stride)
            picture = np.pad(picture, more, "edge")
        given = np.ascontiguousarray(picture[None, :, ::way, ::way])
        maps = _session(self.name).run(None, {"picture": given})[0][0, :, ::way, ::way]
        maps[DOWN : ACROSS + 1] *= way
        return np.ascontiguousarray(maps[:, : math.ceil(rows / 2), : math.ceil(columns / 2)])


NUCLEI = Network("nuclei", 18, 8, 64, 2, least_flow=0.3, least_diameter=4.7, skips_glass=True)
GRAINS = Network(
    "grains", 48, 16, 256, 5, least_flow=0.37, least_diameter=4, mirrors=True, halves=True
)
