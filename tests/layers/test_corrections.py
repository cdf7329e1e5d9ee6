import numpy as np
import pytest
from napari.layers import Labels
from skimage.measure import label

from napari_colorspaces.layers.objects.corrections import InLayer, add, delete, merge, split


@pytest.fixture
def layer():
    """Two squares that touch, a third one pixel away, and a bar longer than the first window."""
    data = np.zeros((40, 400), np.int32)
    data[2:22, 2:22], data[2:22, 22:42], data[2:22, 43:63], data[30:34, 1:399] = 5, 6, 7, 5
    return Labels(data)


def test_deleting_takes_the_whole_patch_and_no_other_of_its_label(layer):
    assert delete(InLayer(layer), (31.2, 200.4)) == 1
    assert not layer.data[30:].any()
    assert (layer.data == 5).sum() == 400


@pytest.mark.parametrize("line", [[(0, 8), (24, 8)], [(0, 0), (21, 21), (23, 21)]], ids=str)
def test_a_line_splits_what_it_crosses_and_loses_no_pixel(layer, line):
    before = layer.data.copy()
    assert split(InLayer(layer), line) == 1
    assert ((layer.data > 0) == (before > 0)).all()
    assert set(before[layer.data != before]) == {5}
    assert label(layer.data).max() == 5
    assert (layer.data[:25] == 5).sum() >= (layer.data == 8).sum() > 100


@pytest.mark.parametrize("line", [[(0, 8), (15, 8)], [(1, 4), (4, 1)]], ids=["halfway", "a corner"])
def test_a_line_that_stops_short_or_only_grazes_splits_nothing(layer, line):
    before = layer.data.copy()
    assert split(InLayer(layer), line) == 0
    assert (layer.data == before).all()


@pytest.mark.parametrize(
    ("line", "grown"), [([(9, 30), (9, 9)], 0), ([(9, 30), (9, 50)], 20), ([(9, 30), (31, 30)], 8)]
)
def test_merged_objects_are_one_patch_with_the_first_ones_label(layer, line, grown):
    before = np.count_nonzero(layer.data)
    assert merge(InLayer(layer), line) == 2
    assert label(layer.data).max() == 3
    assert layer.data[line[1]] == 6
    assert np.count_nonzero(layer.data) - before == grown


@pytest.mark.parametrize("correct", [delete, split, merge])
def test_a_correction_is_one_step_of_undo_and_stays_in_its_plane(layer, correct):
    stack = Labels(before := np.stack([layer.data] * 2).copy())
    before = before.copy()
    assert correct(InLayer(stack), [(1, 9, 0), (1, 9, 42)])
    assert (stack.data != before).any(axis=(1, 2)).tolist() == [False, True]
    stack.undo()
    assert (stack.data == before).all()


@pytest.mark.parametrize("correct", [delete, split, merge])
@pytest.mark.parametrize("place", [(-9, 5), (26, 9), (9, 4000)])
def test_beside_the_objects_nothing_is_corrected(layer, correct, place):
    assert correct(InLayer(layer), [place, place]) == 0


def test_a_full_dtype_refuses_a_split_and_keeps_its_pixels():
    layer = Labels(np.full((9, 9), 255, np.uint8))
    with pytest.raises(ValueError, match="no higher number"):
        split(InLayer(layer), [(-1, 4), (10, 4)])
    assert (layer.data == 255).all()


def test_a_stray_pixel_goes_with_its_object(layer):
    layer.data[26, 30] = 6
    delete(InLayer(layer), (9, 30))
    assert 6 not in layer.data


def test_an_added_object_is_round_and_takes_no_pixel_from_its_neighbors(layer):
    before = layer.data.copy()
    assert add(InLayer(layer), (9, 9), 12) == add(InLayer(layer), (-9, 9), 12) == 0
    assert add(InLayer(layer), (12, 100), 12) == add(InLayer(layer), (24, 9), 12) == 1
    assert (layer.data == 8).sum() == pytest.approx(np.pi * 36, rel=0.05)
    assert 0 < (layer.data == 9).sum() < (layer.data == 8).sum()
    assert (layer.data == before)[before > 0].all()
