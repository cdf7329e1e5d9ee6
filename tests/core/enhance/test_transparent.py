import numpy as np
import pytest

import napari_colorspaces as cs

FILTERS = [
    (cs.sharpen, {}),
    (cs.sharpen, {"method": "lightness"}),
    *((cs.smooth, {"kind": kind}) for kind in ("gaussian", "median", "mask", "edge-preserving")),
    (cs.lift_shadows, {}),
    (cs.lift_shadows, {"channel": "all"}),
    *((cs.denoise_chroma, {"kind": kind}) for kind in ("median", "gaussian", "mask")),
    (cs.denoise_chroma, {"space": "ihls"}),
    (cs.enhance_ihs, {"smooth_hue": True}),
    (cs.equalize_adaptive, {}),
    (cs.edges, {}),
    (cs.contour_strength, {}),
    (cs.top_hat, {}),
    (lambda image: cs.color_gradient(image).magnitude, {}),
]
each_filter = pytest.mark.parametrize(
    ("operator", "options"), FILTERS, ids=lambda one: getattr(one, "__name__", None) or str(one)
)


def with_hole(colors, beneath):
    image = np.dstack([colors, np.full(colors.shape[:2], 255, np.uint8)])
    image[10:25, 15:] = (*beneath, 0)
    return image


@each_filter
def test_what_lies_under_transparent_pixels_changes_no_visible_one(ihc, operator, options):
    dark, red = (with_hole(ihc[:40, :50], beneath) for beneath in ((0, 0, 0), (255, 0, 0)))
    seen = dark[..., 3] > 0
    np.testing.assert_array_equal(operator(dark, **options)[seen], operator(red, **options)[seen])


@pytest.mark.parametrize("operator", [cs.sharpen, cs.smooth, cs.denoise_chroma])
def test_an_even_color_beside_a_hole_stays_as_it_is(operator):
    image = with_hole(np.full((40, 50, 3), (180, 120, 90), np.uint8), (0, 0, 255))
    np.testing.assert_array_equal(operator(image), image)
