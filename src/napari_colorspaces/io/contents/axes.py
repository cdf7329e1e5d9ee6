"""Axis names, pixel sizes and units, between what files say and a picture's geometry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from napari_colorspaces.core.picture import Geometry, Picture

# The name that napari and OME-Zarr use, with the symbol of OME-XML and the size in meters.
LENGTHS = {
    "picometer": ("pm", 1e-12),
    "angstrom": ("Å", 1e-10),
    "nanometer": ("nm", 1e-9),
    "micrometer": ("µm", 1e-6),
    "millimeter": ("mm", 1e-3),
    "centimeter": ("cm", 1e-2),
    "inch": ("in", 0.0254),
    "foot": ("ft", 0.3048),
    "meter": ("m", 1.0),
    "kilometer": ("km", 1e3),
}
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
    **dict.fromkeys(("um", "micron", "microns", "\\u00b5m"), "micrometer"),
    **{"us": "microsecond", "msec": "millisecond", "sec": "second", "hr": "hour"},
    "inches": "inch",
}
_HIGHEST_PRINT_DPI = 600
_DEFAULT_DPI = (72, 75, 90, 96, 100, 120, 144, 150, 180, 192, 200, 240, 300, 350, 360, 400, 600)


@dataclass(frozen=True)
class Axis:
    name: str | None = None
    step: float = 1.0
    unit: str | None = None
    origin: float = 0.0


def unit_name(text: Any) -> str | None:
    """A unit of length or time by its one name, or None if it is not one that we know."""
    return _SPELLINGS.get(str(text).strip().casefold().replace("metre", "meter"))


def measured(name: str | None, step: Any, unit: Any, origin: float = 0.0) -> Axis:
    """An axis from a file's word for it; a step that is no positive number counts as absent."""
    try:
        step = float(step)
    except (TypeError, ValueError):
        return Axis(name)
    if not 0 < step < math.inf:
        return Axis(name)
    return Axis(name, step, unit_name(unit), origin if math.isfinite(origin) else 0.0)


def from_density(down: float, across: float, unit: str | None) -> list[Axis]:
    """Rows and columns from pixels per inch, centimeter or meter, unless those are a default."""
    if unit is None or not (1 < down < math.inf and 1 < across < math.inf):
        return [Axis(), Axis()]
    meters = LENGTHS[unit][1]
    dpi = max(down, across) * 0.0254 / meters
    # A metric density is a default only if it is a familiar one, converted and rounded.
    familiar = any(math.isclose(dpi, default, rel_tol=0.015) for default in _DEFAULT_DPI)
    if familiar or (unit == "inch" and dpi <= _HIGHEST_PRINT_DPI):
        return [Axis(), Axis()]
    steps = (float(f"{meters * 1e6 / density:.12g}") for density in (down, across))
    return [Axis(name, step, "micrometer") for name, step in zip("yx", steps, strict=True)]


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

    def filled(values: Sequence[Any] | None, default: Any) -> list[Any]:
        return ([default] * len(shape) + list(values or ()))[-len(shape) :]

    steps, origins = filled(geometry.scale, 1.0), filled(geometry.translate, 0.0)
    units = [unit_name(unit) for unit in filled(geometry.units, None)]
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
