"""Transfer curves, and the kinds of parameter that describe them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Color, Curve, Parameter, brief, numbers
from napari_colorspaces.core.kernels.arithmetic import ratio, smaller
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize

Points = Sequence[Sequence[float]]
"""(input, output) pairs."""


@kernel
def _follow(values: Array, inputs: Array, outputs: Array, out: Array) -> None:
    # A pass for each segment has no search in it, and so vectorizes.
    vectorize()
    for i in range(values.size):
        out[i] = values[i] * 0.0 + outputs[0]
    for at in range(inputs.size - 1):
        start, span = inputs[at], inputs[at + 1] - inputs[at]
        slope = ratio(outputs[at + 1] - outputs[at], span)
        for i in range(values.size):
            along = fma(slope, smaller(values[i] - start, span), outputs[at])
            out[i] = along if values[i] > start else out[i]


def through(points: Points) -> Callable[[Array], Array]:
    """The curve through some points, from (0, 0) and to (1, 1) unless they say otherwise."""
    knots = {0.0: 0.0, 1.0: 1.0, **{point[0]: point[1] for point in points}}
    inputs, outputs = np.array(sorted(knots.items()), np.float32).T.copy()

    def follow(plane: Array) -> Array:
        out = np.empty_like(plane)
        _follow(plane.ravel(), inputs, outputs, out.ravel())
        return out

    return follow


def _depth(value: object) -> int:
    if isinstance(value, list | tuple):
        return 1 + _depth(value[0]) if value else 1
    return int(getattr(value, "ndim", 0))


@dataclass(frozen=True)
class PerChannel(Parameter):
    """One value of a kind, or three: for red, green and blue."""

    hint = "ArrayLike | Sequence[ArrayLike]"

    of: Parameter

    def is_three(self, value: object) -> bool:
        return _depth(value) > (2 if isinstance(self.of, Curve) else 0)

    def entries(self, value: Any) -> Sequence[Any]:
        """The one value or the three, whose type is that of the kind."""
        return tuple(value) if self.is_three(value) else (value,)

    def check(self, name: str, value: object) -> object:
        if not self.is_three(value):
            return self.of.check(name, value)
        if len(entries := self.entries(value)) != 3:
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return tuple(self.of.check(name, entry) for entry in entries)

    def describe(self) -> str:
        return f"{self.of.describe()}, or three of them (R, G, B)"


@dataclass(frozen=True)
class ThreeCurves(Parameter):
    hint = "Sequence[ArrayLike]"

    def check(self, name: str, value: object) -> tuple[Points, ...]:
        if _depth(value) != 3 or not isinstance(value, Collection) or len(value) != 3:
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return tuple(Curve("").check(name, curve) for curve in value)

    def describe(self) -> str:
        return "three lists (R, G, B) of (input, output) points"


@dataclass(frozen=True)
class Thresholds(Parameter):
    hint = "Numbers"

    def check(self, name: str, value: object) -> tuple[float, ...]:
        levels = numbers(name, value, (None,), self.describe())
        if levels.min() < 0 or levels.max() > 1 or (np.diff(levels) <= 0).any():
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return tuple(levels.tolist())

    def describe(self) -> str:
        return "a list of rising fractions of white, from 0 to 1"


@dataclass(frozen=True)
class Palette(Parameter):
    hint = "ArrayLike"

    def check(self, name: str, value: object) -> tuple[Sequence[float], ...]:
        return tuple(
            Color("").check(name, color)
            for color in numbers(name, value, (None, 3), self.describe())
        )

    def describe(self) -> str:
        return "a list of colors (R, G, B) in the image's units"
