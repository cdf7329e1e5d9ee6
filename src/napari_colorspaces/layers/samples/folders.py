"""Folders of drawn images, to try a study on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import write
from napari_colorspaces.layers.samples.sandstone import crossed_section, thin_section
from napari_colorspaces.layers.samples.tumor import tumor

Fields = Iterator[tuple[str, Array]]

_FIELD = (400, 520)
_CORNERS = ((0, 0), (200, 280), (0, 280), (200, 0), (100, 140))
_BAR = 100  # pixels


def _fields(image: Array, name: str, bar: str) -> Fields:
    """Parts of a picture, each with a scale bar burnt in, as a microscope's camera saves it."""
    rows, columns = _FIELD
    for number, (top, left) in enumerate(_CORNERS, 1):
        field = Image.fromarray(image[top : top + rows, left : left + columns])
        pen, x, y = ImageDraw.Draw(field), columns - _BAR - 20, rows - 18
        pen.rectangle((x - 10, y - 26, x + _BAR + 9, y + 10), "white")
        pen.rectangle((x, y, x + _BAR - 1, y + 4), "black")
        pen.text((x + _BAR / 2, y - 4), bar, "black", ImageFont.load_default(15), "ms")
        yield f"{name}_{number}", np.asarray(field)


def _pairs() -> Fields:
    yield "section_ppl", thin_section()
    yield "section_xpl", crossed_section()[0]


FOLDERS: dict[str, Callable[[], Fields]] = {
    "thin sections": lambda: _fields(thin_section(), "section", "0.25 mm"),
    "crossed polars": _pairs,
    "Ki-67 fields": lambda: _fields(tumor()[0], "field", "0.05 mm"),
}


def write_folder(title: str, parent: Path) -> Path:
    """Files that are there already stay as they are."""
    (folder := parent / f"synthetic {title}").mkdir(parents=True, exist_ok=True)
    for name, pixels in FOLDERS[title]():
        if not (path := folder / f"{name}.png").exists():
            write(path, [Picture(pixels, name)])
    return folder
