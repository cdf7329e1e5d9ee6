"""The colormaps that napari lacks, and colormaps as plain data."""

from __future__ import annotations

import colorsys
from typing import Any

import numpy as np
from napari.utils.colormaps import ALL_COLORMAPS, Colormap, CyclicLabelColormap, label_colormap

from napari_colorspaces.core.select.palette import PHASE_COLORS

_ENDS = {
    "green": (0.0, 0.5, 0.3),
    "red": (0.8, 0.05, 0.25),
    "blue": (0.1, 0.3, 0.8),
    "yellow": (0.7, 0.55, 0.0),
    "orange": (0.85, 0.35, 0.0),
    "magenta": (0.7, 0.1, 0.7),
}
_NEUTRAL = (0.95, 0.95, 0.95)
# napari's "hsv" stops short of red, so 359° and 0° would look different.
_CIRCLE = [colorsys.hsv_to_rgb(sixth / 6, 1, 1) for sixth in range(7)]


def _our_colors(name: str) -> list[tuple[float, float, float]] | None:
    if name in ("hue", "direction"):
        return _CIRCLE
    low, _, high = name.partition("-")
    return [_ENDS[low], _NEUTRAL, _ENDS[high]] if low in _ENDS and high in _ENDS else None


def to_colormap(plain: str | dict[str, Any]) -> Colormap | str:
    """What napari takes for the `colormap` of a picture's display; gray if it is unknown."""
    if isinstance(plain, dict):
        known = {key: plain[key] for key in ("controls", "interpolation") if key in plain}
        return Colormap(plain["colors"], name=str(plain.get("name", "custom")), **known)
    if colors := _our_colors(plain):
        return Colormap(np.array(colors), name=plain)
    return plain if plain in ALL_COLORMAPS else "gray"


def labels_look(marks: str | None) -> dict[str, object]:
    """The keywords of a labels layer for a mask, phases or objects."""
    if marks == "mask":
        # napari's own colors, but with a green for 1, whose brown is lost on rock and stain.
        colors = label_colormap(49, 0.5, background_value=0).colors.copy()
        colors[1] = (0.0, 0.85, 0.15, 1.0)
        return {"colormap": CyclicLabelColormap(colors=colors, background_value=0)}
    # Phases and objects cover most of the image, which must still be seen.
    if marks == "phases":
        colormap = CyclicLabelColormap(colors=["transparent", *PHASE_COLORS], name="phases")
        return {"colormap": colormap, "opacity": 0.4}
    return {"opacity": 0.5} if marks == "objects" else {}


def plain_colormap(colormap: Colormap | dict[str, Any] | str) -> str | dict[str, Any]:
    """A layer's colormap by its name if any napari knows it, and otherwise by its colors."""
    if isinstance(colormap, str):
        return colormap
    given = colormap if isinstance(colormap, dict) else dict(colormap)
    if given["name"] in ALL_COLORMAPS or _our_colors(given["name"]):
        return str(given["name"])
    plain = {"name": given["name"], "colors": np.asarray(given["colors"]).tolist()}
    if "controls" in given:
        plain["controls"] = np.asarray(given["controls"]).tolist()
    if (between := given.get("interpolation")) is not None:
        plain["interpolation"] = getattr(between, "value", between)
    return plain
