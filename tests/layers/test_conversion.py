import numpy as np
import pandas as pd
import pytest
from napari.layers import Image
from napari.utils.color import ColorValue

import napari_colorspaces as cs
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.layers.marks.masks import is_region
from napari_colorspaces.layers.pictures.conversion import from_layer_data, to_layer, to_picture


def test_a_table_becomes_the_features_of_its_labels_and_comes_back_from_a_file(tmp_path):
    table = pd.DataFrame({"grain": [1, 2], "label": [1, 1], "area": [4.0, 9.0]})
    layer = to_layer(cs.Picture(np.uint8([[2, 0, 1]]), kind="labels", table=table))
    assert "area: 9" in layer.get_status((0, 0), world=False)["coordinates"]
    cs.write(tmp_path / "grains.ome.tif", from_layer_data(*layer.as_layer_data_tuple()))
    opened = to_layer(cs.read(tmp_path / "grains.ome.tif")[0])
    pd.testing.assert_frame_equal(opened.features, layer.features)


@pytest.mark.parametrize("shift", [0, 2])
def test_pictures_with_a_palette_or_in_black_and_white_serve_as_labels(small, shift):
    indices = np.zeros(small.shape[:2], np.uint8)
    indices[:4, :10], indices[8:10, :10] = 1, 2
    palette = np.uint8([(9, 9, 9), (200, 0, 0), (0, 0, 200)])
    colored = to_layer(cs.Picture(palette[indices], indices=indices))
    plain = Image(np.uint8([(0, 0, 0), (255, 255, 255), (0, 0, 0)])[indices])
    for layer, pixels in ((colored, [40, 20]), (plain, [40])):
        layer.translate = (shift, shift)
        assert is_region(layer)
        assert cs.apply(cs.measure, Image(small), labels=layer)["pixels"].tolist() == pixels
    assert [is_region(Image(x)) for x in (small, small[..., 0], indices)] == [False, False, True]


def test_a_pixel_size_that_the_user_has_changed_is_not_the_files(small):
    place = cs.Geometry(scale=(0.5, 0.5), units=("um", "um"))
    layer = to_layer(cs.Picture(small, geometry=place, record={"pixel_size_from": "a tag"}))
    assert to_picture(layer).record["pixel_size_from"] == "a tag"
    layer.scale = (2, 2)
    assert "pixel_size_from" not in to_picture(layer).record


@pytest.mark.parametrize("ground", [(236, 233, 224), (0, 0, 0)], ids=["quartz", "extinction"])
def test_every_dab_stands_out(ground):
    """By WCAG's contrast ratio, of which it asks 3 for graphics."""
    colors = np.array([np.divide(ground, 255), *(ColorValue(c)[:3] for c in PHASE_COLORS)])
    light = cs.convert(colors, "xyz")[:, 1] + 0.05
    assert np.maximum(light[1:] / light[0], light[0] / light[1:]).min() >= 3
