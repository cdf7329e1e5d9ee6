import numpy as np
import pytest
from napari.components import ViewerModel
from scipy import ndimage
from skimage.draw import disk

from napari_colorspaces.layers.objects.outlines import outline


@pytest.mark.parametrize("zoom", [4, 1, 0.3, 0.05])
def test_an_outline_is_at_least_a_screen_pixel_wide_and_leaves_the_middle_free(zoom):
    labels = np.zeros((200, 200), np.int32)
    labels[disk((100, 100), 80)] = 7
    viewer = ViewerModel()
    layer = viewer.add_labels(labels, scale=(0.5, 0.5), units="um")
    outline(layer, viewer, None)
    viewer.scene.camera.zoom = zoom / 0.5
    shown = layer._slice.image.view != 0
    assert max(1, 1 / zoom) <= shown[100, :100].sum() <= max(1, 2.5 / zoom)
    assert ndimage.label(~shown)[1] == 2


def test_a_layer_that_has_gone_does_not_follow_the_zoom():
    viewer = ViewerModel()
    stack = viewer.add_labels(np.ones((2, 8, 8), np.int32), units="um")
    outline(stack, viewer, None)
    viewer.layers.clear()
    viewer.add_image(np.zeros((8000, 8), np.uint8))
    assert stack.contour <= 2
