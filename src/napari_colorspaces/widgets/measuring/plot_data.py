"""The numbers behind the Measure panel's plots, all from `histogram`. For a worker thread."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.statistics import Histogram, histogram, hue_statistics
from napari_colorspaces.core.select.components import axis_of, brightness_axis
from napari_colorspaces.core.select.pixels import EMPTY
from napari_colorspaces.core.select.ranges import select
from napari_colorspaces.core.spaces.conversion import convert
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.widgets.measuring.canvas import hue_colors, pure_colors
from napari_colorspaces.widgets.measuring.planes import Plane

_SLAB = 0.02  # luminances this near to a cross-section's count as in it
_SIDE = 600  # pixels of the pictures of the circle and the cross-section
RING = (1.04, 1.14)
"""The radii of the color circle, within which the highest count reaches 1."""


@dataclass(frozen=True)
class Figure:
    """A histogram of the components `names`, with what else its drawing needs."""

    histogram: Histogram
    names: tuple[str, ...]
    counted: str = "pixels"
    note: str = ""
    extras: dict[str, Any] = field(default_factory=dict)

    def table(self) -> Any:
        """A row for each bin, or for two components each that is not empty."""
        import pandas as pd

        counts, edges = self.histogram
        places = np.nonzero(counts) if counts.ndim == 2 else (np.arange(len(counts)),)
        columns: dict[str, Array] = {}
        for name, cuts, at in zip(
            self.names, edges if counts.ndim == 2 else [edges], places, strict=True
        ):
            columns |= {f"{name} from": cuts[at], f"{name} to": cuts[at + 1]}
        return pd.DataFrame(columns | {self.counted: counts[places]})


def describe_hues(weighted: Any, plain: Any) -> str:
    if np.isnan(weighted.resultant_length):
        return str(weighted.note)
    return "\n".join(
        f"{title}: {found.note}"
        if found.note
        else f"{title}: {found.mean:.2f}°, resultant length {found.resultant_length:.4f}"
        for title, found in (("Weighted", weighted), ("Plain", plain))
    )


def _polar_grid(radius: float) -> tuple[Array, Array]:
    """The angle and the distance from the middle of each pixel of a picture, by (x, y)."""
    x, y = np.meshgrid(*[np.linspace(-radius, radius, _SIDE, dtype=np.float32)] * 2, indexing="ij")
    return np.degrees(np.arctan2(y, x)) % 360, np.hypot(x, y)


def hue_circle(plane: Plane) -> Figure:
    both = [hue_statistics(plane.picture, weighted=w, mask=plane.mask) for w in (True, False)]
    found = histogram(plane.picture, mask=plane.mask)
    reach = np.sqrt(found.counts / (found.counts.max() or 1))  # so a petal's area is its count
    hues, radius = _polar_grid(RING[1])
    degree = hues.astype(int) % 360
    depth = np.maximum(reach[degree] - radius, np.minimum(radius - RING[0], RING[1] - radius))
    alpha = (255 * np.clip(depth * _SIDE / 4, 0, 1)).astype(np.uint8)
    extras = {"statistics": both[0], "colors": np.dstack([hue_colors("ihls")[degree], alpha])}
    return Figure(found, ("hue",), "sum of S", describe_hues(*both), extras)


def brightness(plane: Plane) -> Figure:
    found = histogram(plane.picture, "luminance", mask=plane.mask)
    return Figure(found, ("luminance",), "sum of 1 − S", "" if found.counts.any() else _none(plane))


def component(plane: Plane, space: str, name: str) -> Figure:
    found = histogram(plane.picture, name, space=space, weighted=False, mask=plane.mask)
    extras = {"hues": hue_colors(space)} if name == "hue" else {}
    return Figure(found, (name,), note="" if found.counts.any() else _none(plane), extras=extras)


def luminance_against_saturation(plane: Plane) -> Figure:
    names = ("saturation", "luminance")
    found = histogram(plane.picture, names[0], against=names[1], mask=plane.mask)
    return Figure(found, names, note="" if found.counts.any() else _none(plane))


def _none(plane: Plane) -> str:
    empty = plane.mask is not None and not plane.mask.any()
    return EMPTY if empty else "No pixel has any weight in this plot."


def gamut_outline(space: str, luminance: float) -> tuple[Array, Array]:
    """The hues and saturations of the RGB cube's walls at a luminance, in a polar space."""
    ring = pure_colors()
    offsets = ring - convert(ring, space)[:, brightness_axis(space), None]
    room = np.where(offsets > 0, 1 - luminance, luminance) / np.maximum(abs(offsets), 1e-9)
    walls = convert(luminance + room.min(axis=1, keepdims=True) * offsets, space)
    return walls[:, axis_of("hue", space)], walls[:, axis_of("saturation", space)]


def gamut_section(plane: Plane, space: str, luminance: float) -> Figure:
    near = select(plane.picture, space=space, luminance=(luminance - _SLAB, luminance + _SLAB))
    if plane.mask is not None:
        near &= plane.mask != 0
    found = histogram(plane.picture, "hue", against="saturation", space=space, bins=120, mask=near)
    radius = SPACES[space].ranges[axis_of("saturation", space)][1]
    hues, walls = gamut_outline(space, luminance)
    grid = dict(zip(("hue", "saturation"), _polar_grid(radius), strict=True))
    grid["luminance"] = np.full_like(grid["hue"], luminance)
    values = [grid[name] for name in SPACES[space].components]
    colors = convert(np.dstack(values), "rgb", source=space)
    inside = grid["saturation"] <= np.interp(grid["hue"], hues, walls, period=360)
    extras = {
        "outline": (hues, walls),
        "radius": radius,
        "luminance": luminance,
        "colors": np.rint(255 * np.dstack([np.nan_to_num(colors), inside])).astype(np.uint8),
        "axes": ("I", "Q") if space == "yiq-polar" else ("S cos H", "S sin H"),
    }
    note = f"Dots: {int(found.counts.sum()):,} pixels of luminance {luminance:.2f} ± {_SLAB}."
    return Figure(found, ("hue", "saturation"), note=note, extras=extras)
