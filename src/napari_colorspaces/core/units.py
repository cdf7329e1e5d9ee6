"""A pixel's size and shape in the world."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.picture import Geometry

LENGTHS = {
    "femtometer": ("fm", 1e-15),
    "picometer": ("pm", 1e-12),
    "angstrom": ("Å", 1e-10),
    "nanometer": ("nm", 1e-9),
    "micrometer": ("µm", 1e-6),
    "millimeter": ("mm", 1e-3),
    "centimeter": ("cm", 1e-2),
    "inch": ("in", 0.0254),
    "decimeter": ("dm", 0.1),
    "foot": ("ft", 0.3048),
    "yard": ("yd", 0.9144),
    "meter": ("m", 1.0),
    "hectometer": ("hm", 1e2),
    "kilometer": ("km", 1e3),
    "mile": ("mi", 1609.344),
}
"""By the name that napari and OME-Zarr use: the symbol of OME-XML, and the size in meters."""
_METERS = {
    word.casefold(): size
    for name, (symbol, size) in LENGTHS.items()
    for word in (name, f"{name}s", symbol)
} | dict.fromkeys(("um", "micron", "microns"), 1e-6)


def meters_in(unit: str) -> float:
    """NaN for what is no length, such as a pixel."""
    return _METERS.get(unit.casefold(), math.nan)


def meters_of(length: str) -> float:
    """The size of a length such as "20 µm"; NaN for any other text."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*(\S+)\s*", length)
    return float(found[1]) * meters_in(found[2]) if found else math.nan


def symbol_of(unit: str) -> str:
    """The short form of a unit of length or area: µm² for "micrometer^2"."""
    short = {"pixel": "px"} | {name: symbol for name, (symbol, _) in LENGTHS.items()}
    sides = unit.removesuffix("^2").split("*")
    return "·".join(short.get(side, side) for side in sides) + "²" * unit.endswith("^2")


@dataclass(frozen=True, eq=False)
class Pixel:
    """One pixel of a picture.

    Attributes
    ----------
    area, area_unit
        In the units of its two axes, which may differ.
    sides, unit
        The 2 × 2 matrix that takes a step (down, across) into the world, in one unit of length.
    """

    area: float
    area_unit: str
    sides: Array
    unit: str

    @classmethod
    def of(cls, geometry: Geometry, ndim: int, zoom: float = 1) -> Pixel:
        """At a level with `zoom` pixels for each one that the geometry is of."""
        shear = np.eye(ndim)
        shear[np.triu_indices(ndim, 1)] = geometry.shear or 0
        matrix = np.array(geometry.rotate or np.eye(ndim)) @ shear * (geometry.scale or 1)
        steps = (np.array(geometry.affine or np.eye(ndim + 1))[:-1, :-1] @ matrix)[:, -2:] / zoom
        *_, down, across = units = geometry.units or ("pixel",) * ndim
        area = _area(steps), f"{down}^2" if down == across else f"{down}*{across}"
        used = steps.any(axis=1)
        factors = [1 if unit == across else meters_in(unit) / meters_in(across) for unit in units]
        sides = steps * np.where(used, factors, 0)[:, None]
        if not _area(sides) > 0:  # as with seconds against micrometers: no length has a meaning
            return cls(*area, np.eye(2) / zoom, "pixel")
        if used[:-2].any():  # a tilted plane, laid flat with its rows level
            sides = np.linalg.cholesky((sides.T @ sides)[::-1, ::-1]).T[::-1, ::-1]
        return cls(*area, np.ascontiguousarray(sides[-2:]), across)

    @cached_property
    def square_units(self) -> float:
        """Its area in the square of `unit`."""
        return _area(self.sides)


def _area(steps: Array) -> float:
    (rows, both), (_, columns) = steps.T @ steps
    return math.sqrt(max(rows * columns - both**2, 0))
