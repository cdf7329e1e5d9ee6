"""Channels: which of them are the red, green and blue of one picture, and how the rest look."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_colorspaces.core.arrays import Array, Plain

COLORMAPS: dict[tuple[int, ...], str] = {
    (255, 0, 0): "red",
    (0, 255, 0): "green",
    (0, 0, 255): "blue",
    (0, 255, 255): "cyan",
    (255, 0, 255): "magenta",
    (255, 255, 0): "yellow",
    (255, 255, 255): "gray",
}
_PRIMARY = re.compile(r"(?:channel\W*)?(r|red|g|green|b|blue|a|alpha)(?:[\W_]*channel)?", re.I)
_NUMBERED = re.compile(r"(c|ch|channel|band|sample)?[\W\d_]*", re.I)
_RAMP_STEP = 48  # of 255, between neighbors among 256 colors


@dataclass(frozen=True)
class Channel:
    """`table` is a look-up table of 8-bit RGB rows, where one `color` does not describe it."""

    name: str | None = None
    color: tuple[int, ...] | None = None
    limits: Sequence[float] | None = None
    visible: bool = True
    table: Array | None = None


def color_order(channels: Sequence[Channel]) -> list[int] | None:
    """Where red, green, blue and any alpha are, if those are the channels' names."""
    matches = [_PRIMARY.fullmatch((channel.name or "").strip()) for channel in channels]
    letters = [match[1][0].lower() if match else "?" for match in matches]
    wanted = "rgba"[: max(len(letters), 3)]
    return [letters.index(one) for one in wanted] if sorted(letters) == sorted(wanted) else None


def are_markers(channels: Sequence[Channel]) -> bool:
    """Whether the names tell of separate stains, and are not colors, numbers or one name."""
    names = [channel.name or "" for channel in channels]
    stems = {re.sub(r"[\W_]+(\d+|[rgb]|red|green|blue)\W*$", "", name.lower()) for name in names}
    named = not all(_NUMBERED.fullmatch(name) for name in names)
    return named and len(stems) > 1 and color_order(channels) is None


def is_ramp(table: Array) -> bool:
    """Whether a palette only tints intensities, its colors changing smoothly."""
    steps = np.abs(np.diff(table.astype(int), axis=0)).max(axis=1)
    return bool(steps.max() < _RAMP_STEP * 256 / len(table) and table[1:].any())


def colormap(channel: Channel, number: int, of: int) -> Plain:
    """How napari is to show the `number`th of so many gray channels."""
    color = channel.color
    if (table := channel.table) is not None:
        rising = np.linspace(0, 1, len(table))[:, None]
        if np.abs(table - 255 * (1 - rising)).max() < 2:
            return "gray_r"
        if np.abs(table - table[-1] * rising).max() >= 2:
            rows = table[:: -(-len(table) // 256)]
            name = f"table {hash(tuple(rows.ravel().tolist())) % 2**32:08x}"
            return {"name": name, "colors": [[*row, 1.0] for row in (rows / 255).tolist()]}
        color = tuple(table[-1].tolist())
    if color is None or not any(color):
        names = {1: ["gray"], 2: ["magenta", "green"]}.get(of, list(COLORMAPS.values()))
        return names[number % len(names)]
    if color in COLORMAPS:
        return COLORMAPS[color]
    ramp = [[0.0, 0.0, 0.0, 1.0], [*(part / 255 for part in color), 1.0]]
    return {"name": f"black to #{bytes(color).hex()}", "colors": ramp}
