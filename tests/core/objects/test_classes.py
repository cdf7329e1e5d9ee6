import json
import runpy

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.objects.classes.classification import features_of
from napari_colorspaces.core.objects.classes.classifier import examples, learn, predict
from napari_colorspaces.core.objects.classes.learned import joined

Y, X = np.mgrid[:240, :240]
CELLS = Y // 24 * 10 + X // 24
BLUE, BROWN = np.array([90, 80, 160]), np.array([140, 95, 60])


def field(by, seed=0):
    """100 objects of two classes that differ in one way: the image, the objects, their classes."""
    rng = np.random.default_rng(seed)
    kinds = rng.integers(1, 3, 100)
    second = {way: (kinds == 2)[CELLS] & (by == way) for way in ("color", "size", "shape", "grain")}
    radius = rng.uniform(5.6, 6.4, 100)[CELLS] * np.where(second["size"], 1.4, 1)
    stretch = np.where(second["shape"], 1.5, 1)
    inside = np.hypot((Y % 24 - 12) * stretch, (X % 24 - 12) / stretch) < radius
    colors = np.where(second["color"][..., None], BROWN, BLUE) + rng.normal(0, 5, (100, 3))[CELLS]
    image = np.where(inside[..., None], colors, 235)
    image += rng.normal(0, np.where(second["grain"] & inside, 15, 3))[..., None]
    return np.uint8(image.clip(0, 255)), (CELLS + 1) * inside, kinds


def marks(kinds, count=5):
    samples = np.zeros(CELLS.shape, np.uint8)
    for kind in (1, 2):
        cells = np.flatnonzero(kinds == kind)[::7][:count]
        samples[cells // 10 * 24 + 12, cells % 10 * 24 + 12] = kind
    return samples


def right(found, kinds):
    return np.mean(found[..., 12::24, 12::24].ravel() == kinds)


IMAGE, OBJECTS, KINDS = field("color")
LEARNED = cs.learn_classes(IMAGE, OBJECTS, marks(KINDS))


def run(image, objects, samples):
    return derive(cs.classify_objects, cs.Picture(image), {"objects": objects, "samples": samples})


@pytest.mark.parametrize("by", ["color", "size", "shape", "grain"])
def test_classes_are_told_by_whatever_they_differ_in(by):
    image, objects, kinds = field(by)
    found = cs.classify_objects(image, objects, marks(kinds))
    assert right(found, kinds) > 0.97
    assert_array_equal(found, np.r_[0, found[12::24, 12::24].ravel()][objects])


def test_objects_that_look_alike_are_told_by_their_neighbors():
    image, objects, _ = field("")
    image[(objects > 0) & (objects % 2 == 0) & (Y >= 120)] = BROWN
    kinds = 1 + (np.arange(100) >= 50)
    found = cs.classify_objects(image, objects, marks(kinds, 7))[12::24, 12::24].ravel()
    assert np.mean(found[::2] == kinds[::2]) > 0.9


def test_grains_are_told_by_a_further_view_even_where_it_is_gray():
    plain = field("")[0]
    found = cs.classify_objects(plain, OBJECTS, marks(KINDS), views=[IMAGE[..., 2]])
    assert right(found, KINDS) == 1
    with pytest.raises(ValueError, match="learned with 0 further views, but 1"):
        cs.classify_objects(plain, OBJECTS, LEARNED, views=[IMAGE])


def test_a_mask_is_its_patches_and_numbers_may_be_any():
    expected = cs.classify_objects(IMAGE, OBJECTS, marks(KINDS))
    for objects in (OBJECTS > 0, np.where(OBJECTS, 10**9 - 977 * OBJECTS, 0)):
        assert_array_equal(cs.classify_objects(IMAGE, objects, marks(KINDS)), expected)


def test_a_recipe_carries_the_classes_to_another_image_and_lamp(tmp_path):
    (objects,) = derive(cs.select, cs.Picture(IMAGE), {"luminance": (0, 0.6)}).pictures
    made = run(IMAGE, objects, marks(KINDS))
    assert not made.notices
    cs.Recipe.of(made.pictures[0]).save(tmp_path / "recipe.yaml")
    image, _, kinds = field("color", 1)
    other = cs.Picture(np.uint8(image * (0.95, 0.85, 0.7)))
    *_, classes = cs.Recipe.load(tmp_path / "recipe.yaml").run(other).values()
    assert right(classes.data, kinds) == 1


def test_another_lamp_is_no_bad_fit():
    image, objects, _ = field("color", 1)
    learned = json.loads(json.dumps(LEARNED))
    assert not run(np.uint8(image * (0.85, 0.78, 0.65)), objects, learned).notices


@pytest.mark.parametrize("change", ["stain", "magnification"])
def test_objects_unlike_the_marked_ones_get_a_notice(change):
    image, objects, _ = field("color", 1)
    if change == "stain":
        image = image[..., [1, 2, 0]]
    else:
        image, objects = (each.repeat(2, 0).repeat(2, 1) for each in (image, objects))
    assert "look unlike" in run(image, objects, LEARNED).notices[0]


def test_a_mark_holds_against_all_likeness_and_a_later_one_against_it():
    odd = np.zeros_like(OBJECTS)
    odd[-12, -12] = 3 - KINDS[-1]
    learned = cs.learn_classes(IMAGE, OBJECTS, odd, earlier=LEARNED)
    assert cs.classify_objects(IMAGE, OBJECTS, learned)[-12, -12] != KINDS[-1]
    undone = cs.classify_objects(IMAGE, OBJECTS, (odd > 0) * KINDS[-1], earlier=learned)
    assert right(undone, KINDS) == 1


def test_kept_features_give_what_the_operator_gives():
    features, marked = features_of(IMAGE, OBJECTS), marks(KINDS)[12::24, 12::24].ravel()
    assert_array_equal(features.numbers, np.arange(1, 101))
    assert learn(features, marked) == LEARNED
    assert_array_equal(predict(features, LEARNED), KINDS)
    apart = joined([examples(features, marked * (marked == kind)) for kind in (1, 2)])
    assert apart["classes"] == LEARNED["classes"]


def test_what_is_transparent_has_no_class_and_an_image_may_have_no_objects():
    found = cs.classify_objects(np.dstack([IMAGE, np.uint8(255 * (X < 120))]), OBJECTS, LEARNED)
    assert_array_equal(found, np.r_[0, KINDS][OBJECTS] * (X < 120))
    assert not cs.classify_objects(IMAGE, 0 * OBJECTS, LEARNED).any()


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (marks(KINDS) == 1, "only objects of class 1"),
        (np.roll(marks(KINDS), 12), "no object"),
        (OBJECTS, "100 labels, and at most 64"),
        (LEARNED | {"version": 2}, "version 2"),
        (LEARNED | {"classes": {"1": [[0.5]]}}, "class 1 must be"),
    ],
)
def test_bad_marks_are_explained(samples, message):
    with pytest.raises(ValueError, match=message):
        cs.classify_objects(IMAGE, OBJECTS, samples)


def test_ten_marks_for_each_class_name_most_real_nuclei(shared):
    scorer = runpy.run_path(str(shared / "tools/class_score.py"))
    fields = scorer["load"](shared / "data/training/consep")[2::3]  # which guided no tuning
    assert scorer["score"](cs.classify_objects, fields) >= 0.83
