import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels
from scipy import ndimage

import napari_colorspaces as cs


def notes(layer):
    return layer.metadata["colorspaces"]


def test_apply_adds_what_the_function_gives_and_leaves_the_source_alone(model, small):
    source = model.add_image(small.copy(), name="stain")
    (result,) = cs.apply(cs.top_hat, source, viewer=model, footprint=7)
    np.testing.assert_array_equal(result.data, cs.top_hat(small, 7))
    np.testing.assert_array_equal(source.data, small)
    assert list(model.layers) == [source, result]
    assert (result.name, source.metadata) == ("stain top-hat", {})
    assert (notes(result)["operator"], notes(result)["parameters"]["footprint"]) == ("top_hat", 7)


@pytest.mark.parametrize("operator", ["equalize", "top_hat", "edges", "color_gradient"])
def test_results_lie_exactly_over_their_source(small, place, operator):
    source = Image(small, **place)
    for result in cs.apply(operator, source):
        np.testing.assert_allclose(result.data_to_world((7, 11)), source.data_to_world((7, 11)))
        assert (result.units, result.axis_labels) == (source.units, source.axis_labels)


def test_a_thresholded_color_layer_is_one_flat_labels_layer(small):
    (mask,) = cs.apply(cs.edges, Image(small))
    assert isinstance(mask, Labels)
    assert mask.data.shape == small.shape[:2]


def test_a_map_three_columns_wide_is_not_taken_for_color(small):
    stack = np.stack([small[:40, :3]] * 40)
    (luminance,) = cs.apply(cs.luminance, Image(stack, rgb=True))
    assert (luminance.rgb, luminance.ndim) == (False, 3)


@pytest.mark.parametrize(
    ("dtype", "factor", "white", "recorded"),
    [("u2", 16, 4095, 4095), ("u2", 257, 65535, None), ("f4", 1, 255, 255), ("i8", 1, 255, 255)],
)
def test_a_guessed_white_level_is_used_shown_and_recorded(small, dtype, factor, white, recorded):
    data = small.astype(dtype) * factor
    (result,) = cs.apply(cs.gamma, Image(data, contrast_limits=(5, 77)))
    np.testing.assert_array_equal(result.data, cs.gamma(data, white_level=white))
    assert list(result.contrast_limits) == [0, white]
    assert notes(result)["parameters"].get("white_level") == recorded


def test_a_dark_result_keeps_the_white_level_of_its_source(small):
    (dark,) = cs.apply(cs.set_luminance, Image(small.astype("u2") * 16), target=0.02)
    (luminance,) = cs.apply(cs.luminance, dark)
    np.testing.assert_allclose(luminance.data, 0.02, atol=1e-3)


def test_a_gray_layer_is_refused_with_its_name_and_a_remedy(small):
    with pytest.raises(ValueError, match=r"'dapi' is a gray image.*merge"):
        cs.apply(cs.equalize, Image(small[..., 0], name="dapi"))


def test_what_is_no_layer_or_no_operator_is_explained(small):
    with pytest.raises(TypeError, match="image layer is needed"):
        cs.apply(cs.equalize, small)
    with pytest.raises(ValueError, match="Did you mean 'equalize'"):
        cs.apply("equalise", Image(small))
    with pytest.raises(TypeError, match="Only merge takes a list"):
        cs.apply(cs.equalize, [Image(small), Image(small)])


def test_a_pyramid_splits_into_lazy_pyramids(small):
    parts = cs.apply(cs.convert, Image([small, small[::2, ::2]]), to="lab")
    assert all(isinstance(level, da.Array) for part in parts for level in part.data)
    np.testing.assert_array_equal(parts[1].data[1], cs.convert(small[::2, ::2], "lab")[..., 1])


def test_a_factor_layer_above_two_is_not_taken_for_8_bits(small):
    factor = np.full(small.shape[:2], 3, np.float32)
    (result,) = cs.apply(cs.scale_saturation, Image(small), factor=Image(factor))
    np.testing.assert_array_equal(result.data, cs.scale_saturation(small, 3))


def test_lightness_as_a_target_runs_to_100(small):
    lightness = cs.apply(cs.convert, Image(small), to="lab")[0]
    (result,) = cs.apply(cs.set_luminance, Image(small / 255), target=lightness)
    np.testing.assert_allclose(cs.luminance(result.data), lightness.data / 100, atol=1e-4)


def test_a_table_is_returned_and_becomes_the_labels_features(small):
    labels = Labels(np.where(np.arange(64) < 16, 3, 8) * np.ones((48, 1), int))
    table = cs.apply(cs.measure, Image(small), labels=labels)
    assert table["pixels"].tolist() == [48 * 16, 48 * 48]
    assert labels.features["index"].tolist() == [3, 8]
    labels.paint((5, 5), 8)
    assert labels.features.empty


@pytest.mark.parametrize(
    "settings", [{"to": "ihls", "weights": "mean"}, {"to": "lab", "primaries": "ntsc"}]
)
def test_components_merge_back_in_any_order_with_their_settings_and_alpha(small, settings):
    rgba = np.dstack([small, small[::-1, :, 0]])
    parts = cs.apply(cs.convert, Image(rgba, name="rock"), **settings)
    (merged,) = cs.apply(cs.merge, parts[::-1])
    np.testing.assert_array_equal(np.rint(merged.data * 255), rgba)
    assert merged.name == "rock merged"


def test_a_foreign_layer_takes_the_place_of_the_missing_component(small):
    hue, luminance, saturation = cs.apply(cs.convert, Image(small), to="ihls")
    blurred = ndimage.gaussian_filter(luminance.data, 2)
    (merged,) = cs.apply(cs.convert, [Image(blurred), saturation, hue], to="rgb")
    expected = cs.convert(np.dstack([hue.data, blurred, saturation.data]), "rgb", source="ihls")
    np.testing.assert_array_equal(merged.data, expected)


def test_three_gray_channels_share_one_white_level(small):
    deep = small * np.array([1, 16, 4], "u2")
    (merged,) = cs.apply(cs.merge, [Image(deep[..., at]) for at in range(3)])
    np.testing.assert_array_equal(merged.data, deep)
    assert list(merged.contrast_limits) == [0, 4095]


def test_components_of_three_spaces_are_refused(small):
    parts = [cs.apply(cs.convert, Image(small), to=space)[0] for space in ("lab", "hsv", "yiq")]
    with pytest.raises(ValueError, match="different spaces"):
        cs.apply(cs.merge, parts)


def test_hue_closes_its_circle_and_opponent_axes_are_neutral_at_zero(small):
    hue = cs.apply(cs.convert, Image(small), to="ihls")[0]
    red, green, red_again = hue.colormap.map([0, 1 / 3, 1])[:, :3]
    np.testing.assert_allclose(
        [red, green, red_again], [(1, 0, 0), (0, 1, 0), (1, 0, 0)], atol=1e-6
    )
    assert list(hue.contrast_limits) == [0, 360]
    a = cs.apply(cs.convert, Image(small), to="lab")[1]
    low, middle, high = a.colormap.map([0, 0.5, 1])[:, :3]
    assert (low.argmax(), np.ptp(middle), high.argmax(), sum(a.contrast_limits)) == (1, 0, 0, 0)


def test_a_recipe_replays_on_a_layer_with_its_calibration(model, small):
    source = model.add_image(small, scale=(0.5, 0.5), units=("um", "um"))
    recipe = cs.Recipe(
        [
            {"operator": "select", "hue": [10, 45], "name": "brown"},
            {"operator": "measure", "image": "input", "labels": "brown"},
        ]
    )
    results = cs.apply(recipe, source, viewer=model)
    expected = cs.select(small, hue=(10, 45))
    assert list(model.layers) == [source, *results["brown"]]
    np.testing.assert_array_equal(results["brown"][0].data, expected)
    assert results["measure"]["area"].item() == expected.sum() / 4
    with pytest.raises(TypeError, match="set hue in a step"):
        cs.apply(recipe, source, hue=(0, 10))


def test_a_guessed_depth_is_told_since_a_bare_array_gives_another_result(small, caplog):
    cs.apply(cs.gamma, Image(small.astype("u2") * 257))
    cs.apply(cs.gamma, Image(small.astype("u2") * 16), white_level=4095)
    assert not caplog.text
    cs.apply(cs.gamma, Image(small.astype("u2") * 16))
    assert "white_level=4095" in caplog.text


def test_a_direction_starts_out_hidden_and_a_hue_does_not(small):
    assert [layer.visible for layer in cs.apply(cs.color_gradient, Image(small))] == [True, False]
    assert all(layer.visible for layer in cs.apply(cs.convert, Image(small), to="ihls"))


def test_an_operator_on_labels_takes_a_labels_layer_and_keeps_its_place(small, place):
    (mask,) = cs.apply(cs.select, Image(small.astype("u2") * 16, **place), hue=(170, 250))
    (grains,) = cs.apply(cs.label_grains, mask)
    np.testing.assert_array_equal(grains.data, ndimage.label(mask.data, np.ones((3, 3)))[0])
    np.testing.assert_allclose(grains.data_to_world((7, 11)), mask.data_to_world((7, 11)))
    assert grains.colormap != mask.colormap


def test_each_view_has_its_own_white_and_is_taken_where_it_lies(small):
    deep = small[::-1, :, 0].astype("u2") * 16
    view = Image(deep[::-1], scale=(-1, 1), translate=(47, 0))
    made = cs.apply(cs.combine_views, Image(small), views=[view])[0]
    views = [cs.Picture(deep, kind="scalar", white_level=4095)]
    np.testing.assert_array_equal(made.data, cs.combine_views(small, views).color)
    assert notes(made)["steps"][-1]["unrecorded"] == ["the place of views"]


def test_a_reference_keeps_its_own_grid(small):
    reference = Image(small[:20, :30, ::-1], rgb=True, translate=(500, 500))
    (made,) = cs.apply(cs.match_colors, Image(small), reference=reference)
    np.testing.assert_array_equal(made.data, cs.match_colors(small, reference.data))


def test_of_several_results_the_first_is_seen_and_each_has_its_look(small):
    made = cs.apply(cs.combine_views, Image(small), views=[Image(small[::-1])])
    assert [(type(layer), layer.visible) for layer in made] == [
        (Image, True),
        (Labels, False),
        (Image, False),
    ]
    assert made[1].colormap.name == "phases"


def test_an_operator_on_a_table_takes_a_labels_layers_features(small):
    image = Image(small, scale=(2, 2), units="um")
    (grains,) = cs.apply(cs.label_grains, cs.apply(cs.select, image, hue=(170, 250)))
    with pytest.raises(ValueError, match="Measure it first"):
        cs.apply(cs.size_distribution, grains)
    table = cs.apply(cs.measure, image, labels=grains, per="grain")
    for given in (grains, table):
        assert cs.apply(cs.size_distribution, given).equals(cs.size_distribution(table))


def test_a_recipe_finds_its_further_view_among_the_layers(model, small):
    plane = model.add_image(small, name="7_ppl")
    crossed = model.add_image(small[::-1], name="7_xpl")
    views = [{"partner": "*_xpl", "of": "*_ppl"}]
    results = cs.apply(
        cs.Recipe([{"operator": "combine_views", "views": views}]), plane, viewer=model
    )
    np.testing.assert_array_equal(
        results["combine_views"][0].data, cs.combine_views(small, [crossed.data]).color
    )
