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
# Words that say nothing of a stain. "CellTracker Red" is a marker, and "BF_R" is not.
_FILLER = re.compile(r"channel|chan|ch|c|band|sample|plane|bf|brightfield|tl|rgb|colou?r|camera")
_PRIMARIES = {name[:end]: name[0] for name in ("red", "green", "blue", "alpha") for end in (1, 5)}
_RAMP_STEP = 48  # of 255, between neighbors among 256 colors


@dataclass(frozen=True)
class Channel:
    """`table` is a look-up table of 8-bit RGB rows, where one `color` does not describe it.

    `profile` counts if the channel is itself in color.
    """

    name: str | None = None
    color: tuple[int, ...] | None = None
    limits: Sequence[float] | None = None
    visible: bool = True
    table: Array | None = None
    profile: bytes | None = None


def _words(channel: Channel) -> list[str]:
    """What its name tells: neither fillers nor counters. Three digits are a wavelength."""
    words = re.findall(r"[^\W_]+", (channel.name or "").lower())
    return [word for word in words if not _FILLER.fullmatch(re.sub(r"0*\d\d?$", "", word) or "c")]


def color_order(channels: Sequence[Channel]) -> list[int] | None:
    """Where red, green, blue and any alpha are, if those are the channels' names."""
    names = [_words(channel) for channel in channels]
    if len({tuple(words[:-1]) for words in names}) == 1 and all(
        w and len(w[-1]) == 1 for w in names
    ):
        names = [words[-1:] for words in names]  # HE_R, HE_G, HE_B
    letters = [_PRIMARIES.get(" ".join(words), "?") for words in names]
    wanted = "rgba"[: max(len(letters), 3)]
    return [letters.index(one) for one in wanted] if sorted(letters) == sorted(wanted) else None


def are_markers(channels: Sequence[Channel]) -> bool:
    """Whether the names tell of separate stains, and are not colors, counters or one name."""
    if color_order(channels):
        return False
    counts = [re.findall(r"\d+", channel.name or "") for channel in channels]
    lasts = [int(numbers[-1]) for numbers in counts if numbers]
    skips = len(set(lasts)) > 1 and max(lasts) - min(lasts) >= len(channels)  # Cy 2, Cy 3, Cy 5
    return skips or len({tuple(_words(channel)) for channel in channels}) > 1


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
