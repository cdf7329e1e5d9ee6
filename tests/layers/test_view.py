import numpy as np
import pytest

from napari_colorspaces.layers.display.view import pixel_at, view_of


@pytest.fixture
def large(model):
    model.canvas.size = (500, 400)
    planes = np.broadcast_to(np.uint8(0), (5, 4000, 6000, 3))
    return model.add_image(planes, scale=(3, 0.5, 0.5), translate=(0, 100, 0), units=("um",) * 3)


def test_the_view_is_the_plane_and_the_part_on_screen(model, large):
    model.dims.set_point(0, 9)
    model.scene.camera.update({"center": (0, 600, 1000), "zoom": 0.5})
    view = view_of(model, large)
    assert (view.plane, view.rows, view.columns, view.step) == ((3,), (0, 2001), (1200, 2801), 4)


def test_rolled_axes_cannot_be_previewed(model, large):
    model.dims.roll()
    with pytest.raises(ValueError, match="Roll the axes back"):
        view_of(model, large)


def test_a_position_is_found_in_a_layer_with_other_units(model, small):
    model.add_image(small, units=("um", "um"))
    layer = model.add_image(small, scale=(0.002, 0.002), units=("mm", "mm"))
    np.testing.assert_array_equal(pixel_at(model, layer, (20, 40)), small[10, 20])
    assert pixel_at(model, layer, (-5, 40)) is None
