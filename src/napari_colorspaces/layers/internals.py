"""All that we use of napari's private parts, each with a way to do without it."""

from __future__ import annotations

from collections.abc import Callable

from napari.layers import Layer


def undone_strokes(layer: Layer) -> int:
    """napari has no event for undo and redo; they only redraw, as much else does.

    If this is gone, an undone stroke is noticed with the next stroke, and by Apply.
    """
    return len(getattr(layer, "_redo_history", ()))


def draw_contours_with(layer: Layer, function: Callable[..., object]) -> None:
    """If this is gone, napari's own is used, whose cost grows with the square of the width."""
    layer._calculate_contour = function
