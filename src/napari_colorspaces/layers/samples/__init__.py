"""The images of File > Open Sample. All but one are synthetic: drawn here, from fixed seeds."""

from __future__ import annotations

from skimage import data

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.layers.pictures.conversion import LayerData, to_layer_data
from napari_colorspaces.layers.samples.sandstone import crossed_section, thin_section
from napari_colorspaces.layers.samples.tiles import mosaic

_SECTION_PLACE = Geometry(scale=(2.5, 2.5), units=("micrometer", "micrometer"))


def immunohistochemistry_picture() -> Picture:
    return Picture(data.immunohistochemistry(), "immunohistochemistry", white_level=255)


def open_immunohistochemistry() -> list[LayerData]:
    return [to_layer_data(immunohistochemistry_picture())]


def open_thin_section() -> list[LayerData]:
    return [_section(thin_section(), "synthetic thin section")]


def open_thin_section_views() -> list[LayerData]:
    return [_section(crossed_section()[0], "section_xpl"), _section(thin_section(), "section_ppl")]


def _section(pixels: Array, name: str) -> LayerData:
    return to_layer_data(Picture(pixels, name, white_level=255, geometry=_SECTION_PLACE))


def open_mosaic() -> list[LayerData]:
    return [to_layer_data(Picture(mosaic(), "synthetic mosaic", white_level=255))]
