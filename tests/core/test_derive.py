import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.preview import View, preview
from napari_colorspaces.core.picture import Geometry


@pytest.fixture
def picture(ihc):
    return cs.Picture(ihc, "slide", geometry=Geometry(scale=(0.5, 0.25), translate=(10, 20)))


def test_a_result_records_every_step_that_led_to_it(picture):
    components = derive(cs.convert, picture, {"to": "ihls"}).pictures
    (result,) = derive(cs.set_luminance, picture, {"target": components[1]}).pictures
    first, second = json.loads(json.dumps(result.record))["steps"]
    assert [p.name for p in components] == [
        f"slide ihls {c}" for c in ("hue", "luminance", "saturation")
    ]
    assert first["parameters"]["to"] == "ihls"
    assert second["inputs"] == {
        "image": "input",
        "target": {"step": first["id"], "band": "luminance"},
    }
    assert result.geometry == picture.geometry


def test_what_a_painted_area_taught_is_recorded_and_replays_exactly(picture, ihc):
    painted = cs.Picture(ihc[..., 2] > 220, "painted", "labels")
    outcome = derive(cs.balance, picture, {"light": painted})
    assert_array_equal(cs.balance(ihc, **outcome.record["parameters"]), outcome.pictures[0].data)


def test_a_step_that_cannot_be_recorded_says_so(picture):
    record = derive(cs.filter_luminance, picture, {"functions": [np.sqrt]}).record
    assert record["steps"][-1]["unrecorded"] == ["functions"]


def test_an_exact_preview_has_the_results_own_pixels_in_their_place(picture, ihc):
    view = View((), (100, 200), (40, 300), step=2)
    (seen,) = preview(cs.equalize_adaptive, picture, {}, view, exact=True).pictures
    assert_array_equal(seen.data, cs.equalize_adaptive(ihc)[100:200:2, 40:300:2])
    assert_allclose(seen.geometry.scale, (1, 0.5))
    assert_allclose(seen.geometry.translate, (10 + 0.5 * 100.5, 20 + 0.25 * 40.5))


def test_a_quick_preview_is_at_the_screens_resolution_with_sizes_scaled(picture, ihc):
    view = View((), (0, 512), (0, 512), step=4)
    (seen,) = preview(cs.closing, picture, {"footprint": 12}, view, exact=False).pictures
    assert_array_equal(seen.data, cs.closing(ihc[2::4, 2::4], 3))
