"""The demo's job, and its results as files."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from napari.layers import Layer
from napari.utils.colormaps import ensure_colormap
from PIL import Image, ImageDraw, ImageFont

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.thumbnail import thumbnail
from napari_colorspaces.io import read, write
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.pictures.colormaps import to_colormap
from napari_colorspaces.layers.pictures.conversion import to_layer
from napari_colorspaces.layers.samples import immunohistochemistry_picture

Step = tuple[str, dict[str, object]]

_ENHANCING: list[Step] = [
    ("convert", {"to": "ihls"}),
    ("equalize", {}),
    ("scale_saturation", {"factor": 1.8}),
    ("top_hat", {}),
    ("color_gradient", {"space": "lab"}),
]
_STAIN: list[Step] = [
    ("select_stain", {"stains": "hdx", "stain": "DAB"}),
    ("measure", {"names": ["DAB"]}),
]
_PORES: list[Step] = [
    ("classify", {"samples": "blue-epoxy", "adapt": True}),
    ("measure", {"names": ["pore", "solid"]}),
]
_TILE, _CAPTION, _GAP, _COLUMNS = 480, 30, 8, 3


def demo_source(image: Path | None) -> Picture:
    """The first color picture in a file, or else a sample."""
    if image is None:
        return immunohistochemistry_picture()
    colored = [picture for picture in read(image) if picture.kind == "color"]
    if not colored:
        raise ValueError(f"{image} holds no color image. Give an RGB one, or none for the sample.")
    return colored[0]


def demo_job(image: Path | None) -> list[Step]:
    """It ends by selecting and measuring the sample's stain, or a thin section's pores."""
    return _ENHANCING + (_STAIN if image is None else _PORES)


def _results(layer: Layer, steps: list[Step]) -> Iterator[Picture]:
    for operator, parameters in steps:
        for picture in prepare(operator, layer, parameters).run().pictures:
            yield replace(picture, name=picture.name.removeprefix(f"{layer.name} "))


def write_demo(image: Path | None, output: Path) -> Path:
    """Write the demo's layers, table and an overview picture into a folder, which is returned."""
    source = demo_source(image)
    layers, overview = output / "layers.ome.tif", output / "overview.png"
    if image is not None and image.resolve() in (layers.resolve(), overview.resolve()):
        raise ValueError(f"The demo would write over {image}. Choose another output folder.")
    output.mkdir(parents=True, exist_ok=True)
    layer = to_layer(source)
    *steps, (measure, names) = demo_job(image)
    results = list(_results(layer, steps))
    write(layers, [source, *results])
    table = prepare(measure, layer, names | {"labels": results[-1]}).run().value
    write_csv(output / "areas.csv", table)  # not measurements.csv, which may be a batch's
    # From the file, so that the overview shows what was saved.
    write(overview, np.asarray(_overview(read(layers))))
    return output


def _overview(pictures: list[Picture]) -> Image.Image:
    shown = [picture for picture in pictures if picture.display.get("visible", True)]
    tiles = [_rendered(picture) for picture in shown]
    width, height = tiles[0].width + _GAP, tiles[0].height + _CAPTION
    size = (_COLUMNS * width + _GAP, math.ceil(len(tiles) / _COLUMNS) * height + _GAP)
    sheet = Image.new("RGB", size, "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(17)
    for at, (picture, tile) in enumerate(zip(shown, tiles, strict=True)):
        left, top = at % _COLUMNS * width + _GAP, at // _COLUMNS * height
        pen.text((left, top + 7), picture.name, "black", font)
        sheet.paste(tile, (left, top + _CAPTION))
    return sheet


def _rendered(picture: Picture) -> Image.Image:
    """The middle plane as napari would show it, fitted into a tile."""

    def colored(values: Array) -> Array:
        colormap = ensure_colormap(to_colormap(picture.display.get("colormap", "gray")))
        return np.reshape(colormap.map(values.ravel()), (*values.shape, 4))

    tile = Image.fromarray(thumbnail(picture, 3 * _TILE, colored))
    zoom = _TILE / max(tile.width, tile.height / 1.5)
    return tile.resize((max(1, round(tile.width * zoom)), max(1, round(tile.height * zoom))))
