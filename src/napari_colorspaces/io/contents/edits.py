"""Where a file's own facts differ from the notes that we saved in it, another program edited it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.units import LENGTHS
from napari_colorspaces.io.contents.axes import Axis, grid_shape, standard_axes


@dataclass(frozen=True)
class Stated:
    """What the format itself says. `axes` are by their names in OME, without those left unsaid.

    Attributes
    ----------
    source
        A phrase for where the pixel size stands.
    slack
        How far the format's rounding may have moved a step, as a fraction of it.
    has_origins
        Whether the format has a place for where an axis starts.
    has_sizes
        Whether it always holds a pixel size in our usual units, so that none means it was removed.
    """

    axes: Mapping[str, Axis] = field(default_factory=dict)
    source: str = ""
    name: str | None = None
    white: float | None = None
    slack: float = 1e-6
    has_origins: bool = False
    has_sizes: bool = False


def _same_step(ours: Axis, theirs: Axis, slack: float) -> bool:
    if ours.unit in LENGTHS and theirs.unit in LENGTHS:
        factor = LENGTHS[theirs.unit][1] / LENGTHS[ours.unit][1]
        return math.isclose(ours.step, theirs.step * factor, rel_tol=slack)
    return ours.unit == theirs.unit and math.isclose(ours.step, theirs.step, rel_tol=slack)


def with_edits(picture: Picture, stated: Stated) -> Picture:
    """The picture that our notes describe, corrected by what its file states."""
    if stated.name is not None:
        picture = replace(picture, name=stated.name)
    if stated.white and picture.kind != "labels" and stated.white != picture.white_level:
        display = picture.display | {"contrast_limits": [0, stated.white]}
        picture = replace(picture, white_level=stated.white, display=display)
    ndim, geometry, written = len(grid_shape(picture)), picture.geometry, standard_axes(picture)
    scale = ([1.0] * ndim + list(geometry.scale or ()))[-ndim:]
    origins = ([0.0] * ndim + list(geometry.translate or ()))[-ndim:]
    units = (["pixel"] * ndim + list(geometry.units or ()))[-ndim:]
    for at, (name, (_, ours)) in enumerate(written.items(), -len(written)):
        usual = name in "yx" and ours.unit in ("nanometer", "micrometer", "millimeter")
        if not (theirs := stated.axes.get(name, Axis() if stated.has_sizes and usual else None)):
            continue
        if not _same_step(ours, theirs, stated.slack):
            scale[at], units[at] = math.copysign(theirs.step, scale[at]), theirs.unit or "pixel"
            geometry = replace(geometry, scale=tuple(scale), units=tuple(units))
            if name in "yx":
                record = picture.record | {"pixel_size_from": stated.source}
                if not theirs.unit:
                    del record["pixel_size_from"]
                picture = replace(picture, record=record)
        if stated.has_origins and not math.isclose(ours.origin, theirs.origin):
            origins[at] = theirs.origin
            geometry = replace(geometry, translate=tuple(origins))
    return replace(picture, geometry=geometry)
