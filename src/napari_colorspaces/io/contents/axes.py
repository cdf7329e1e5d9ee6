"""Axis names, pixel sizes and units, between what files say and a picture's geometry."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.core.units import LENGTHS

TIMES = {
    "nanosecond": "ns",
    "microsecond": "µs",
    "millisecond": "ms",
    "second": "s",
    "minute": "min",
    "hour": "h",
    "day": "d",
}
_SPELLINGS = {
    **{symbol.casefold(): name for name, (symbol, _) in LENGTHS.items()},
    **{symbol.casefold(): name for name, symbol in TIMES.items()},
    **{name + ending: name for name in (*LENGTHS, *TIMES) for ending in ("", "s")},
    **dict.fromkeys(("um", "micron", "microns"), "micrometer"),
    **{"us": "microsecond", "msec": "millisecond", "sec": "second", "hr": "hour"},
    **{"inches": "inch", "feet": "foot", "ångström": "angstrom", "a": "angstrom"},
}
# Lengths that OME-XML has and OME-Zarr lacks, as multiples of one that both have.
_MULTIPLES = {"thou": (25.4, "µm"), "mil": (25.4, "µm"), "li": (25.4 / 12, "mm"), "dam": (10, "m")}
_SCREEN_DPI = 60  # none has fewer
_HIGHEST_PRINT_DPI = 600
_DEFAULT_DPI = (72, 75, 90, 96, 100, 120, 144, 150, 180, 192, 200, 240, 300, 350, 360, 400, 600)


Value = TypeVar("Value")


@dataclass(frozen=True)
class Axis:
    name: str | None = None
    step: float = 1.0
    unit: str | None = None
    origin: float = 0.0


def unit_name(text: object) -> str | None:
    """A unit of length or time by its one name, or None if it is not one that we know."""
    # ImageJ writes what is not ASCII as Java would.
    plain = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(text))
    plain = unicodedata.normalize("NFC", plain).strip().casefold()
    return _SPELLINGS.get(plain.replace("metre", "meter"))


def measured(name: str | None, step: object, unit: object, origin: float = 0.0) -> Axis:
    """An axis from a file's word for it; a step that is no positive number counts as absent."""
    factor, unit = _MULTIPLES.get(str(unit), (1, unit))
    try:
        size = float(str(step).replace(",", ".")) * factor
    except ValueError:
        return Axis(name)
    if not 0 < size < math.inf:
        return Axis(name)
    return Axis(name, size, unit_name(unit), origin if math.isfinite(origin) else 0.0)


def in_micrometers(down: object, across: object, factor: float = 1) -> list[Axis]:
    """Rows and columns from the sides of a pixel, in units of `factor` micrometers."""
    axes = [measured("y", down, "µm"), measured("x", across, "µm")]
    if not all(axis.unit for axis in axes):
        return [Axis(), Axis()]
    return [replace(axis, step=float(f"{axis.step * factor:.12g}")) for axis in axes]


def from_density(down: float, across: float, unit: str | None) -> list[Axis]:
    """Rows and columns from pixels per unit of length, unless those are a screen's or a print's."""
    if unit is None or not (1 < down < math.inf and 1 < across < math.inf):
        return [Axis(), Axis()]
    if _is_default(max(down, across), unit):
        return [Axis(), Axis()]
    return in_micrometers(1 / down, 1 / across, LENGTHS[unit][1] * 1e6)


def is_a_screens(axis: Axis) -> bool:
    """Whether a stated size is just what 72 or 96 dpi come to."""
    inches = axis.step * LENGTHS[axis.unit][1] / 0.0254 if axis.unit in LENGTHS else 0
    return any(math.isclose(inches * dpi, 1, rel_tol=5e-4) for dpi in (72, 96))


def _is_default(density: float, unit: str) -> bool:
    dpi = density * 0.0254 / LENGTHS[unit][1]
    if any(math.isclose(dpi, default, rel_tol=0.015) for default in _DEFAULT_DPI):
        return True
    if unit == "inch" or not _SCREEN_DPI <= dpi <= _HIGHEST_PRINT_DPI:
        return dpi <= _HIGHEST_PRINT_DPI and unit == "inch"
    # A metric density is taken for converted if it, or its dpi, is whole, but not its pixel size.
    micrometers = 25400 / dpi
    converted = density == round(density) or abs(dpi - round(dpi)) < 0.02
    return converted and not math.isclose(micrometers, round(micrometers), rel_tol=1e-9)


def geometry_of(axes: Sequence[Axis]) -> Geometry:
    scale = tuple(axis.step for axis in axes)
    origins = tuple(axis.origin for axis in axes)
    units = tuple(axis.unit or "pixel" for axis in axes)
    defaults = [f"axis {number}" for number in range(-len(axes), -2)] + ["y", "x"]
    labels = tuple(axis.name or name for axis, name in zip(axes, defaults, strict=True))
    has_units = any(axis.unit for axis in axes)
    return Geometry(
        scale=scale if has_units or set(scale) != {1} else None,
        translate=origins if any(origins) else None,
        units=units if has_units else None,
        axis_labels=labels if any(axis.name for axis in axes) else None,
    )


def grid_shape(picture: Picture) -> tuple[int, ...]:
    """The shape without the color axis."""
    return picture.shape[:-1] if picture.kind == "color" else picture.shape


def standard_axes(picture: Picture) -> dict[str, tuple[int, Axis]]:
    """A picture's axes as OME knows them: each of t, z, y and x that it has, with its size.

    Leading axes beyond two are folded into t. A unit of the wrong kind for its axis is left out.
    """
    shape, geometry = grid_shape(picture), picture.geometry

    def filled(values: Sequence[Value] | None, default: Value) -> list[Value]:
        return ([default] * len(shape) + list(values or ()))[-len(shape) :]

    steps, origins = filled(geometry.scale, 1.0), filled(geometry.translate, 0.0)
    units = [unit_name(unit) for unit in filled(geometry.units, "")]
    names = "tzyx"[-len(shape) :]
    label = str(filled(geometry.axis_labels, "")[0]).lower()
    if len(shape) == 3 and (units[0] in TIMES or label in ("t", "time")):
        names = "tyx"
    axes = {}
    for at, name in enumerate(names, -len(names)):
        unit = units[at] if units[at] in (TIMES if name == "t" else LENGTHS) else None
        axes[name] = (shape[at], measured(name, abs(steps[at]), unit, float(origins[at])))
    if len(shape) > 4:
        axes["t"] = (math.prod(shape[:-3]), Axis("t"))
    return axes


def pixels_per_meter(picture: Picture) -> tuple[float, float] | None:
    """Across and down, if the picture is calibrated."""
    axes = standard_axes(picture)
    x, y = axes["x"][1], axes["y"][1]
    if x.unit is None or y.unit is None:
        return None
    return 1 / (x.step * LENGTHS[x.unit][1]), 1 / (y.step * LENGTHS[y.unit][1])
