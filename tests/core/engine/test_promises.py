"""What every operator promises, checked by walking all of them."""

import doctest
import inspect
import pickle
from importlib import import_module
from pkgutil import iter_modules

import arguments as by_family
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import zarr
from arguments import COLOR, LABELS, SHAPE
from numpy.testing import assert_allclose, assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators

ARGUMENTS, EXEMPT = {}, {}
for module in iter_modules(by_family.__path__):
    family = import_module(f"arguments.{module.name}")
    EXEMPT |= getattr(family, "EXEMPT", {})
    for name, cases in family.ARGUMENTS.items():
        ARGUMENTS.setdefault(name, []).extend(cases)
assert set(ARGUMENTS) <= set(operators())


def walking(wanted):
    """Runs a test for each case of the operators that are `wanted`, and not exempt from it."""

    def parametrized(test):
        cases = [
            pytest.param(operator, arguments, id=f"{name}-{at}")
            for name, operator in operators().items()
            if operator.takes != "table"
            and wanted(operator)
            and (name, test.__name__) not in EXEMPT
            for at, arguments in enumerate(ARGUMENTS.get(name, [{}]))
        ]
        assert cases
        return pytest.mark.parametrize(("operator", "arguments"), cases)(test)

    return parametrized


every = walking(lambda operator: True)
every_image = walking(lambda operator: operator.makes.is_image)
every_with_white = walking(lambda operator: operator.common)
every_image_with_white = walking(lambda operator: operator.common and operator.makes.is_image)


def run(operator, arguments, image=COLOR, given=lambda array: array, **options):
    """The results as a list. `given` changes the image's form, once arguments have seen it."""
    image = image if operator.takes in ("color", "view") else image[..., 1]
    if operator.takes == "labels":
        image = (image > image.max() / 3).astype(image.dtype) + (LABELS == 2)
    values = {name: v(image) if callable(v) else v for name, v in arguments.items()}
    result = operator(given(values.pop("image", image)), **values, **options)
    if operator.makes.is_image:
        return list(result) if isinstance(result, tuple) else [result]
    if isinstance(result, pd.DataFrame):
        return [result.select_dtypes("number").to_numpy(float)]
    return numbers_in(result)


def channels_first(value):
    if isinstance(value, list):
        return [*map(channels_first, value)]
    return np.moveaxis(value, -1, 0) if getattr(value, "ndim", 0) == 3 else value


def numbers_in(value):
    if isinstance(value, dict) or hasattr(value, "__dict__"):
        value = list(getattr(value, "__dict__", value).values())
    if isinstance(value, list | tuple):
        return [number for item in value for number in numbers_in(item)]
    return [] if value is None or isinstance(value, str) else [value]


def assert_same(operator, found, expected):
    for a, b in zip(found, expected, strict=True):
        if operator.makes.is_image:
            assert_array_equal(np.asarray(a), b, strict=True)
        else:
            assert_allclose(a, b, rtol=1e-9, atol=1e-9)


@every
@pytest.mark.parametrize(
    "chunks", [((5, 20, 12), (31, 1, 21), 3), (3, 26, 3), (20, 30, 1)], ids=str
)
def test_dask_gives_the_values_of_numpy_whatever_the_chunks(operator, arguments, chunks):
    found = run(operator, arguments, given=lambda image: da.from_array(image, chunks[: image.ndim]))
    assert not operator.makes.is_image or all(isinstance(array, da.Array) for array in found)
    assert_same(operator, found, run(operator, arguments))


@every
def test_zarr_gives_the_values_of_numpy(operator, arguments, monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", 20)
    found = run(
        operator, arguments, given=lambda image: zarr.array(image, chunks=(16, 30, 2)[: image.ndim])
    )
    assert not operator.makes.is_image or all(isinstance(array, da.Array) for array in found)
    assert_same(operator, found, run(operator, arguments))


@every
def test_blocks_leave_no_seam(operator, arguments, monkeypatch):
    expected = run(operator, arguments)
    monkeypatch.setattr("napari_colorspaces.core.engine.blocks._BLOCK_BYTES", 2000)
    monkeypatch.setattr("napari_colorspaces.core.engine.blocks._BLOCK_COLUMNS", 20)
    assert_same(operator, run(operator, arguments), expected)


@every_image
def test_a_pyramid_gives_a_lazy_pyramid_whose_first_level_is_exact(operator, arguments):
    found = run(operator, arguments, given=lambda image: [image, image[::2, ::2]])
    assert_same(operator, [levels[0] for levels in found], run(operator, arguments))
    for fine, coarse in found:
        assert isinstance(fine, da.Array)
        assert coarse.compute().shape[:2] == (19, 27)


@every
def test_layout_and_byte_order_do_not_matter_and_input_is_untouched(operator, arguments):
    image = COLOR.astype(np.uint16) * 257
    expected = run(operator, arguments, image)
    assert_array_equal(image // 257, COLOR)
    read_only = np.broadcast_to(image, image.shape)
    for twin in (
        np.asfortranarray(image),
        image.astype(">u2"),
        image[::-1].copy()[::-1],
        read_only,
    ):
        assert_same(operator, run(operator, arguments, twin), expected)


@every_image_with_white
def test_channels_may_lie_on_any_axis(operator, arguments):
    expected = run(operator, arguments)
    first = {
        n: (lambda i, v=v: channels_first(v(i) if callable(v) else v))
        if getattr(operator.declared(arguments)[n].kind, "content", "") in ("color", "view")
        else v
        for n, v in arguments.items()
    }
    found = run(
        operator, first, given=lambda i: np.moveaxis(i, -1, 0) if i.ndim == 3 else i, channel_axis=0
    )
    assert_same(operator, [np.moveaxis(a, 0, -1) if a.ndim == 3 else a for a in found], expected)


@every_image
def test_leading_axes_are_planes(operator, arguments):
    options = {"per_plane": True} if "per_plane" in operator.parameters else {}
    found = run(operator, arguments, np.broadcast_to(COLOR, (2, 1, *COLOR.shape)), **options)
    last = [array[1, 0] for array in found]
    if operator.makes.marks == "objects":  # whose numbers go on from plane to plane
        last[0] = np.where(last[0], last[0] - found[0][0].max(), 0).astype(last[0].dtype)
    assert_same(operator, last, run(operator, arguments))


@every_image_with_white
def test_alpha_comes_through_unchanged(operator, arguments):
    rgba = np.dstack([COLOR, 1 + COLOR[..., 0] // 2])
    expected = run(operator, arguments)
    if operator.makes.kind == "color" and operator.takes == "color":
        expected = [np.dstack([expected[0], rgba[..., 3]])]
    assert_same(operator, run(operator, arguments, rgba), expected)


@every_image_with_white
@pytest.mark.parametrize(
    ("dtype", "white"), [("uint16", 1020), ("int32", 1020), ("float32", 255), ("float64", 1)]
)
def test_any_white_level_gives_the_8_bit_picture(operator, arguments, dtype, white):
    image = (COLOR.astype(float) * white / 255).astype(dtype)
    for found, expected in zip(
        run(operator, arguments, image, white_level=white), run(operator, arguments), strict=True
    ):
        if operator.makes.kind == "color":
            assert found.dtype == dtype
            assert found.max() <= white
            assert_allclose(found * (255 / white), expected, atol=0.7)
        else:
            assert found.dtype == expected.dtype
            assert np.isclose(found, expected, rtol=1e-3, atol=1e-3).mean() > 0.995


@every_with_white
@pytest.mark.parametrize(
    "image", [COLOR.astype(np.int64), COLOR.astype(np.float32)], ids=["int64", "float32"]
)
def test_an_unknown_white_level_is_an_error_that_names_it(operator, arguments, image):
    with pytest.raises(ValueError, match="white_level"):
        run(operator, arguments, image)


@every_image_with_white
@pytest.mark.parametrize("level", [0, 0.5, 1])
def test_black_gray_and_white_make_no_nan(operator, arguments, level):
    if (operator.name, level) == ("balance", 0):
        arguments = {"light": (0.5, 0.5, 0.5)}
    assert all(
        np.isfinite(a).all() for a in run(operator, arguments, np.full((*SHAPE, 3), float(level)))
    )


@every_image_with_white
def test_a_nan_pixel_stays_nan_and_does_not_spread(operator, arguments):
    image = COLOR / 255
    image[18, 26, 1] = np.nan  # the center, which mirrored arguments leave in place
    if operator.name == "filter_luminance":
        arguments = {"functions": lambda _: [np.sqrt]}
    for found in run(operator, arguments, image):
        if found.dtype.kind == "f":
            spoiled = np.isnan(found).reshape(*SHAPE, -1).any(axis=-1)
            assert np.argwhere(spoiled).tolist() == [[18, 26]]
        else:
            assert not found[18, 26]


@pytest.mark.parametrize("operator", [cs.equalize, cs.stretch])
def test_a_nan_pixel_counts_in_no_statistic(operator):
    image = np.broadcast_to(COLOR[:1] / 255, (6, 53, 3))
    with_nan = np.concatenate([image, np.full_like(image, np.nan)])
    assert_allclose(operator(with_nan)[:3], operator(image)[:3], atol=1e-4)


@walking(lambda operator: operator.takes in ("color", "gray"))
def test_a_gray_image_is_told_what_is_needed(operator, arguments):
    arguments = {name: value for name, value in arguments.items() if name != "views"}
    wrong = (
        cs.Picture(COLOR[..., 0], "DAPI", "scalar")
        if operator.takes == "color"
        else cs.Picture(COLOR, "DAPI")
    )
    with pytest.raises(ValueError, match=r"'DAPI' is a .* is needed\. Choose"):
        run(operator, arguments, given=lambda _: wrong)


@pytest.mark.parametrize("name", operators())
def test_an_operator_is_a_public_documented_function_whose_example_runs(name):
    operator = getattr(cs, name)
    assert name in cs.__all__
    assert pickle.loads(pickle.dumps(operator)) is operator
    summary = operator.description.partition("\n")[0]
    assert summary.endswith("."), "the first line is a sentence"
    assert len(summary.split()) > 3
    for key, declared in operator.parameters.items():
        assert declared.kind.help.endswith("."), f"{key} is explained in a sentence"
        assert declared.kind.describe() != "any", f"{key} says what values it takes"
    slots = inspect.signature(operator).parameters
    assert all(slots[key].kind == inspect.Parameter.KEYWORD_ONLY for key in operator.common)
    example = doctest.DocTestParser().get_doctest(
        operator.__doc__, {"cs": cs, "np": np}, name, None, 0
    )
    results = doctest.DocTestRunner().run(example)
    assert any(f"cs.{name}(" in each.source for each in example.examples)
    assert any(each.want for each in example.examples)
    assert not results.failed
