"""Footprints: how they are given, checked, and cut into runs of pixels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice, Number, Parameter, brief

SHAPES = {
    "square": ("size",),
    "rectangle": ("rows", "columns"),
    "disk": ("radius",),
    "diamond": ("radius",),
    "line": ("length", "angle"),
    "cube": ("size",),
    "ball": ("radius",),
}
"""The named shapes, and what each is measured by."""

Checked = int | dict[str, Any] | Array
"""A footprint in one of its normal forms."""

LONGEST_SIDE = 1025
_MOST_PIXELS = 2**24  # binds in three dimensions only
_SIDE = Number("", 1, LONGEST_SIDE, integer=True, unit="px")
_MEASURES = {
    "radius": Number("", 0, LONGEST_SIDE // 2, integer=True, unit="px"),
    "angle": Number("", -360, 360),
}


def _check_shape(name: str, shape: Sequence[int]) -> None:
    if max(shape) > LONGEST_SIDE or math.prod(shape) > _MOST_PIXELS:
        raise ValueError(
            f"{name} is {' × '.join(map(str, shape))} pixels, but may be at most {LONGEST_SIDE} "
            f"on a side and {_MOST_PIXELS:,} in all. Use a smaller one, on a reduced image if "
            "need be."
        )


@dataclass(frozen=True)
class Footprint(Parameter):
    """The side of a square, a named shape as a dictionary, or an array."""

    hint = "int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]]"

    def check(self, name: str, value: Any) -> Any:
        if isinstance(value, Real):
            return _SIDE.check(name, value)
        if isinstance(value, Mapping):
            return self._named(name, value)
        if isinstance(value, tuple | list) and value:
            if len(value) == 2 and all(isinstance(side, Real) for side in value):
                return self._named(
                    name, {"shape": "rectangle", "rows": value[0], "columns": value[1]}
                )
            if all(
                isinstance(part, tuple | list)
                and len(part) == 2
                and getattr(part[0], "ndim", 0) > 1
                for part in value
            ):
                return self._composed(name, value)
        return self._array(name, value)

    def _named(self, name: str, value: Mapping[str, Any]) -> dict[str, Any]:
        given = {str(key).lower(): entry for key, entry in value.items()}
        shape = Choice("", tuple(SHAPES)).check(f"{name}'s shape", given.pop("shape", None))
        if set(given) != set(SHAPES[shape]):
            raise ValueError(
                f"{name} is a {shape}, which needs {' and '.join(SHAPES[shape])}, but has "
                f"{brief(given)}."
            )
        sizes = {
            key: _MEASURES.get(key, _SIDE).check(f"{name}'s {key}", given[key])
            for key in SHAPES[shape]
        }
        if shape in ("cube", "ball"):
            _check_shape(name, [sizes.get("size") or 2 * sizes["radius"] + 1] * 3)
        return {"shape": shape, **sizes}

    def _array(self, name: str, value: Any) -> Array:
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.array(None)
        if array.ndim not in (2, 3) or array.dtype.kind not in "buif":
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        _check_shape(name, array.shape)
        if not array.any():
            raise ValueError(f"{name} is empty; it must have at least one true pixel.")
        return np.array(array, bool)

    def _composed(self, name: str, sequence: Sequence[Any]) -> Array:
        """What scikit-image's (footprint, repeats) pairs stand for: their Minkowski sum."""
        parts = [
            (self._array(name, part), _SIDE.check(f"{name}'s repeats", n)) for part, n in sequence
        ]
        if len({part.ndim for part, _ in parts}) > 1:
            raise ValueError(f"{name} mixes 2-D and 3-D parts; give all of one kind.")
        _check_shape(
            name,
            (1 + np.sum([n * (np.array(part.shape) - 1) for part, n in parts], axis=0)).tolist(),
        )
        total = np.ones([1] * parts[0][0].ndim, bool)
        for part in (part for part, repeats in parts for _ in range(repeats)):
            grown = np.zeros(np.add(total.shape, part.shape) - 1, bool)
            for corner in np.argwhere(part):
                grown[tuple(map(slice, corner, corner + total.shape))] |= total
            total = grown
        return total

    def describe(self) -> str:
        return 'the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array'

    def zoomed(self, value: Any, zoom: float) -> Any:
        if isinstance(value, int):
            return _SIDE.zoomed(value, zoom)
        if isinstance(value, dict):
            return {
                key: entry if key == "shape" else _MEASURES.get(key, _SIDE).zoomed(entry, zoom)
                for key, entry in value.items()
            }
        offsets = np.argwhere(value) - np.array(value.shape) // 2
        offsets[:, -2:] = np.rint(offsets[:, -2:] * zoom)
        return _marking(offsets)

    def plain(self, value: Any) -> Any:
        return super().plain(value.astype(int) if isinstance(value, np.ndarray) else value)


def _marking(offsets: Array) -> Array:
    """The footprint that holds these offsets from its center."""
    radii = abs(offsets).max(axis=0)
    array = np.zeros(2 * radii + 1, bool)
    array[tuple((offsets + radii).T)] = True
    return array


def as_array(footprint: Checked) -> Array:
    """A checked footprint as a boolean array, whose center is at half its shape, rounded down."""
    if isinstance(footprint, np.ndarray):
        return footprint
    if isinstance(footprint, int):
        return np.ones((footprint, footprint), bool)
    shape, *sizes = footprint.values()
    if shape in ("square", "rectangle", "cube"):
        return np.ones(sizes * {"square": 2, "rectangle": 1, "cube": 3}[shape], bool)
    if shape == "line":
        # One pixel for each step along the main axis; the angle turns from columns toward rows.
        direction = np.array([math.sin(math.radians(sizes[1])), math.cos(math.radians(sizes[1]))])
        main = direction[abs(direction).argmax()]
        count = max(1, round(sizes[0] * abs(main)))
        return _marking(
            np.rint(np.outer(np.arange(count) - count // 2, direction / main)).astype(int)
        )
    offsets = np.ix_(*[abs(np.arange(-sizes[0], sizes[0] + 1))] * (3 if shape == "ball" else 2))
    norm = 1 if shape == "diamond" else 2
    return np.asarray(sum(offset**norm for offset in offsets) <= sizes[0] ** norm)


@dataclass(frozen=True)
class Chords:
    """A footprint as runs along rows: (plane, row, first column, last column) from its center."""

    runs: Array
    planes: int = 1

    @staticmethod
    def of(footprint: Checked) -> Chords:
        if isinstance(footprint, np.ndarray):
            return _chords(footprint)
        return _named_chords(footprint if isinstance(footprint, int) else tuple(footprint.items()))

    @cached_property
    def mirrored(self) -> Chords:
        return Chords(np.ascontiguousarray(-self.runs[::-1][:, [0, 1, 3, 2]]))

    @cached_property
    def reach(self) -> tuple[int, int, int]:
        planes, rows, left, right = abs(self.runs).max(axis=0).tolist()
        return planes, rows, max(left, right)

    @cached_property
    def box(self) -> tuple[int, int, int, int]:
        """(top, rows, left, columns), of a rectangle."""
        _, top, left, right = self.runs[0].tolist()
        return top, len(self.runs), left, right - left + 1

    @cached_property
    def is_rectangle(self) -> bool:
        """Whether the footprint is a flat rectangle around its center."""
        top, rows, left, columns = self.box
        full = [(0, top + at, left, left + columns - 1) for at in range(rows)]
        return self.has_center and np.array_equal(self.runs, full)

    @cached_property
    def has_center(self) -> bool:
        plane, row, first, last = self.runs.T
        return bool(((plane == 0) & (row == 0) & (first <= 0) & (last >= 0)).any())


def _chords(footprint: Array) -> Chords:
    volume = footprint.reshape(-1, *footprint.shape[-2:])
    steps = np.diff(volume.astype(np.int8), prepend=0, append=0)
    runs = np.column_stack([np.argwhere(steps > 0), np.argwhere(steps < 0)[:, 2] - 1])
    centered = runs - np.array(volume.shape)[[0, 1, 2, 2]] // 2
    return Chords(np.ascontiguousarray(centered), len(volume))


@lru_cache(16)
def _named_chords(named: int | tuple[tuple[str, object], ...]) -> Chords:
    return _chords(as_array(named if isinstance(named, int) else dict(named)))
