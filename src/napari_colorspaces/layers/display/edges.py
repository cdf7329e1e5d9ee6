"""Edges in napari's own forms: directions as vectors, and spaces side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from napari.layers import Image
from napari.utils import Colormap

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.preview import View, can_be_exact
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.pictures.conversion import LayerData, geometry_of, placement
from napari_colorspaces.layers.provenance import KEY

COMPARED = {
    "rgb": "RGB",
    "yiq": "YIQ",
    "lhs": "LHS",
    "hsi": "HSI",
    "lab": "CIELAB",
    "luv": "CIELUV",
}
_FRACTION = 0.05
_FLOOR = 0.3  # of saturation, below which the hue of LHS and HSI is mostly noise
_SMALLEST = 128  # pixels across the coarsest level of the lines
_CELLS = 2000  # each of which gets one stroke at most
_FAINT = 0.25


def _taken_by(name: str, parameters: Mapping[str, object]) -> dict[str, object]:
    known = {*operators()[name].parameters, "white_level"}
    return {key: value for key, value in parameters.items() if key in known}


def compare_spaces(layer: Image, parameters: Mapping[str, object]) -> list[Picture]:
    """The edges in each of the `COMPARED` spaces, all with the same number of points."""
    # A threshold means something else in each space, and hysteresis would change the number.
    shared = _taken_by("edges", parameters) | {"threshold": None, "hysteresis": None}
    if shared.get("count") is None:
        shared.setdefault("fraction", _FRACTION)
    pictures = []
    for space, title in COMPARED.items():
        floor = shared.get("min_saturation", _FLOOR) if space in ("lhs", "hsi") else None
        own = {"space": space, "min_saturation": floor}
        (edges,) = prepare("edges", layer, shared | own).run().pictures
        pictures.append(replace(edges, name=f"{title} edges"))
    return pictures


def as_lines(edges: Picture) -> Image:
    """Edge points as an image in which they stay lines at any zoom.

    napari draws one in so many pixels of a labels layer, which breaks thin lines into dots.
    """
    levels = [level.astype(np.uint8) * np.uint8(255) for level in edges.levels]
    while isinstance(levels[-1], np.ndarray) and min(levels[-1].shape[-2:]) >= 2 * _SMALLEST:
        rows, columns = (size // 2 * 2 for size in levels[-1].shape[-2:])
        corners = [levels[-1][..., i:rows:2, j:columns:2] for i, j in np.ndindex(2, 2)]
        # A line crosses two of four pixels. A little less than half keeps a tangle from filling in.
        levels.append(np.minimum(sum(map(np.uint16, corners)) * 3 // 8, 255).astype(np.uint8))
    return Image(
        levels if len(levels) > 1 else levels[0],
        name=edges.name,
        rgb=False,
        multiscale=len(levels) > 1,
        contrast_limits=(0, 160),
        colormap=Colormap([(1, 1, 1, 0), (1, 1, 1, 1)], name="edge lines"),
        interpolation2d="linear",
        metadata={KEY: {"preview": True}},
        **placement(edges.geometry),
    )


def backdrop(image: Image, name: str) -> Image:
    """The image once more, dimmed. It shares the data."""
    return Image(
        image.data,
        name=name,
        rgb=image.rgb,
        multiscale=image.multiscale,
        contrast_limits=image.contrast_limits,
        opacity=0.55,
        metadata={KEY: {"preview": True}},
        **placement(geometry_of(image)),
    )


def direction_vectors(layer: Image, parameters: Mapping[str, object], view: View) -> LayerData:
    """Strokes across the strongest edges in a view, as long as those are strong."""
    request = prepare("color_gradient", layer, _taken_by("color_gradient", parameters))
    outcome = request.preview(view, can_be_exact(request.picture))
    magnitude, direction = (p.data.reshape(p.shape[-2:]) for p in outcome.pictures)
    side = max(2, round(math.sqrt(magnitude.size / _CELLS)))
    padded = np.pad(np.nan_to_num(magnitude), [(0, -size % side) for size in magnitude.shape])
    cells = padded.reshape(-1, side, padded.shape[1] // side, side).swapaxes(1, 2)
    within = np.divmod(cells.reshape(*cells.shape[:2], -1).argmax(axis=-1), side)
    points = (np.indices(cells.shape[:2]) * side + within).reshape(2, -1)
    strength = padded[*points]
    if not strength.any():
        raise ValueError(f"{layer.name!r} is of one color here, so there is no direction to show.")
    strength = np.minimum(strength / np.percentile(strength[strength > 0], 95), 1)
    points, strength = points[:, strength > _FAINT], strength[strength > _FAINT]
    degrees = direction[*points]
    strokes = (
        1.3 * side * strength * np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
    )
    vectors = np.stack([(points - strokes / 2).T, strokes.T], axis=1)
    state = placement(outcome.pictures[0].geometry) | {
        "name": f"{layer.name} edge direction",
        "features": {"direction": degrees, "magnitude": magnitude[*points]},
        "metadata": {KEY: {key: outcome.record[key] for key in ("operator", "parameters")}},
        "vector_style": "line",
        "edge_color": "#ff2bd6",
        "edge_width": side / 8,
        "opacity": 1.0,
    }
    return np.pad(vectors, ((0, 0), (0, 0), (len(view.plane), 0))), state, "vectors"
