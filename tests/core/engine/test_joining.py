import cloudpickle
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi
from skimage.filters import apply_hysteresis_threshold
from skimage.measure import label

import napari_colorspaces as cs
from napari_colorspaces.core.engine.joining import label_plane
from napari_colorspaces.core.engine.regions import Reader, as_dask, extent

FORMS = [np.asarray, lambda array: da.from_array(array, 13)]


@pytest.fixture(params=[1, 7, 16, 1024])
def tiles(request, monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", request.param + 2)


@pytest.mark.parametrize("diagonal", [True, False])
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (33, 8), (33, 9), (50, 71)])
def test_a_plane_is_labeled_as_scikit_image_does(shape, diagonal, rng):
    values = rng.integers(0, 3, shape)
    assert_array_equal(label_plane(values, diagonal)[0], label(values, connectivity=1 + diagonal))
    of_any = label_plane(values, diagonal, by_value=False)[0]
    assert_array_equal(of_any, label(values > 0, connectivity=1 + diagonal))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.usefixtures("tiles")
def test_patches_are_numbered_by_their_first_pixels_whatever_the_tiles(form, rng):
    phases = rng.choice(4, (2, 29, 38), p=[0.3, 0.45, 0.2, 0.05]).astype(np.uint8)
    first, second = (label(plane) for plane in phases)
    expected = [first, np.where(second, second + first.max(), 0)]
    assert_array_equal(cs.label_grains(form(phases)), expected)


def test_a_pyramids_levels_give_a_patch_one_number(rng):
    mask = ndi.gaussian_filter(rng.random((60, 90)), 2) > 0.52
    fine, coarse = cs.label_grains([mask, mask[::3, ::3]])
    assert_array_equal(fine, label(mask))
    assert_array_equal(coarse, label(mask)[1::3, 1::3])
    assert_array_equal(cloudpickle.loads(cloudpickle.dumps(coarse)), coarse)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.usefixtures("tiles")
def test_large_specks_and_holes_are_found_across_seams(form, rng):
    mask = ndi.gaussian_filter(rng.random((45, 52)), 1.2) > 0.5
    image = mask[..., None] * np.uint8([255, 0, 0])

    def large(mask, area, connectivity):
        parts = label(mask, connectivity=connectivity)
        return mask & (np.bincount(parts.ravel()) >= area)[parts]

    expected = ~large(~large(mask, 40, 2), 90, 1)
    assert (expected & ~mask).any()
    assert (mask & ~expected).any()
    assert_array_equal(cs.select(form(image), hue=(350, 10), specks=40, holes=90), expected)


@pytest.mark.usefixtures("tiles")
def test_hysteresis_follows_an_edge_across_seams(ihc):
    image = ihc[:40, :50]
    strength = cs.color_gradient(image, sigma=1).magnitude
    parts = label(strength > 2.5)
    expected = np.isin(parts, parts[strength > 5])
    assert (expected >= apply_hysteresis_threshold(strength, 2.5, 5)).all()
    assert 0 < expected.sum() < np.count_nonzero(parts)
    found = cs.edges(da.from_array(image, 17), threshold=5, hysteresis=0.5, thin=False)
    assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "call",
    [
        lambda image: cs.edges(image, threshold=3, hysteresis=0.5),
        lambda image: cs.select(image, hue=(10, 45), specks=5000, holes=5000),
    ],
)
def test_a_join_never_reads_a_whole_plane(call, ihc, monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", 128)
    reads = []

    class Slide(Reader):
        def read(self, region):
            reads.append(max(extent(region)))
            return ihc[region]

    assert_array_equal(call(as_dask(Slide(ihc.shape, ihc.dtype), 128)), call(ihc))
    assert max(reads) < 150
