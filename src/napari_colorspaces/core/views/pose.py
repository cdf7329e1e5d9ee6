"""A turn and a shift, perhaps after a mirror: how one picture of a field lies on another."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_colorspaces.core.arrays import Array


def center_of(shape: tuple[int, ...]) -> Array:
    return np.array([(size - 1) / 2 for size in shape[-2:]])


@dataclass(frozen=True)
class Pose:
    """Takes a place (row, column) in the image to `turn @ place + offset` in the reference.

    `angle` is in degrees, counterclockwise as the image is shown. With `mirror`, left and right
    change places first.
    """

    angle: float
    offset: Array
    mirror: bool = False

    @classmethod
    def taking(cls, angle: float, start: Array, end: Array, mirror: bool = False) -> Pose:
        """The pose with this angle that takes `start` to `end`."""
        return cls(angle, end - cls(angle, np.zeros(2), mirror).forward(start), mirror)

    @classmethod
    def through(cls, starts: Array, ends: Array, mirror: bool = False) -> Pose:
        """The pose that takes some places nearest to others, by least squares."""
        first, second = ((places - places.mean(axis=0)) @ [1, 1j] for places in (starts, ends))
        angle = math.degrees(np.angle(np.vdot(first.conj() if mirror else first, second)))
        return cls.taking(angle, starts.mean(axis=0), ends.mean(axis=0), mirror)

    @property
    def turn(self) -> Array:
        radians = math.radians(self.angle)
        # Rounded, so that quarter turns move whole pixels.
        cos, sin = round(math.cos(radians), 15), round(math.sin(radians), 15)
        return np.array([[cos, sin], [sin, -cos]] if self.mirror else [[cos, -sin], [sin, cos]])

    def forward(self, places: Array) -> Array:
        return np.asarray(places @ self.turn.T + self.offset)

    def backward(self, places: Array) -> Array:
        return np.asarray((places - self.offset) @ self.turn)

    def misses(self, starts: Array, ends: Array) -> Array:
        """How far from its end each start lands."""
        return np.asarray(np.linalg.norm(self.forward(starts) - ends, axis=1))
