"""All that we use of napari's private parts, each with a way to do without it."""

from __future__ import annotations

from napari.layers import Layer


def undone_strokes(layer: Layer) -> int:
    """napari has no event for undo and redo; they only redraw, as much else does.

    If this is gone, an undone stroke is noticed with the next stroke, and by Apply.
    """
    return len(getattr(layer, "_redo_history", ()))
