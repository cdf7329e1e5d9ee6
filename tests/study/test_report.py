import base64
import io
import re
from dataclasses import replace
from html.parser import HTMLParser

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor

import napari_colorspaces as cs
from napari_colorspaces.recipe import replay
from napari_colorspaces.study.report import thumbnails
from napari_colorspaces.study.report.figures import figures_of, plots_of


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def of_class(self, name):
        return [fields for _, fields in self.tags if fields.get("class") == name]


def decoded(address):
    return Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))


def test_the_report_has_each_images_numbers_and_bars_to_scale(recipe, study, out):
    reports = recipe.run_batch(study, out)
    assert reports.figures == ["label 1: 10.0% to 30.0%, mean 20.0%"]
    page = Page(reports.page)
    assert {"s1.png", "s10.ome.zarr", "10.0%", "20.0%", "30.0%"} <= set(page.texts)
    widths = [float(re.search(r"width:([\d.]+)", bar["style"])[1]) for bar in page.of_class("bar")]
    assert widths == pytest.approx([100 / 3, 200 / 3, 100], abs=0.01)


def test_outlines_lie_where_the_pores_end(recipe, study, out):
    page = Page(recipe.run_batch(study / "s2.tif", out).page)
    picture, lines = (decoded(fields["src"]) for tag, fields in page.tags if tag == "img")
    assert picture.size == lines.size == (512, 410)
    drawn = np.array(lines.convert("RGBA"))[..., 3] > 0
    assert np.nonzero(drawn.all(axis=1))[0].tolist() == [81] == np.nonzero(drawn.any(1))[0].tolist()
    assert picture.getpixel((9, 70)) == pytest.approx((42, 112, 192), abs=9)
    assert picture.getpixel((9, 95)) == pytest.approx((222, 212, 192), abs=9)


def test_each_of_several_phases_is_outlined_and_tinted_in_its_own_color():
    labels = cs.Picture(np.repeat([[1, 2, 3, 0]], 4, axis=0), kind="labels")
    drawn = np.array(decoded(thumbnails.outlines(labels, "red")).convert("RGBA"))[9]
    assert drawn[[60, 127, 128, 300, 400], 3].tolist() == [80, 255, 255, 80, 0]
    colors = [f"#{bytes(drawn[at, :3]).hex()}" for at in (127, 128, 300)]
    assert colors == [thumbnails.color_of(label) for label in (1, 2, 3)]


def test_a_resumed_batch_reports_on_all_its_images(recipe, study, out):
    recipe.run_batch(study / "s1.png", out)
    whole = recipe.run_batch(study, out.with_name("whole")).page.read_text()
    assert recipe.run_batch(study, out).page.read_text() == whole.replace("/whole<", "/out<")


def test_names_stay_text_and_nothing_is_fetched(study, out):
    name = "<img src=x onerror=alert(1)>\"'&amp;"
    (study / "s1.png").rename(study / f"{name}.png")
    (study / f"{name}.tif").write_text("damaged")
    (study / f"{name}.txt").write_text("no image")
    mark = "</pre></style><script>alert(1)</script>"
    measure = {"operator": "measure", "image": "input", "labels": "p", "names": [mark]}
    steps = [{"operator": "select", "hue": [170, 250], "name": "p"}, measure]
    page = Page(cs.Recipe(steps).run_batch(study, out).page)
    assert {f"{name}.png", str(study / f"{name}.tif"), mark} <= set(page.texts)
    for tag, fields in page.tags:
        assert tag not in ("script", "link", "iframe")
        assert not any(key.startswith("on") for key in fields)
        assert fields.get("src", "data:").startswith("data:")
        assert fields.get("href", "#").startswith("#")


def test_pixel_sizes_are_given_and_mixed_units_are_flagged(recipe, study, out, section):
    geometry = cs.Geometry(scale=(0.5, 0.5), units=("micrometer", "micrometer"))
    cs.write(study / "s2.tif", cs.Picture(section(), geometry=geometry))
    reports = recipe.run_batch(study, out)
    sizes = [text for text in Page(reports.page).texts if text.startswith("50 × 40 pixels")]
    assert ["no pixel size" in size for size in sizes] == [True, False, True]
    assert "of 0.5 µm, from " in sizes[1]
    assert reports.notices == ["Sizes are in different units (px, µm). Do not pool them."]


def test_a_pixel_size_is_given_only_to_files_that_have_none(recipe, study, out, section):
    geometry = cs.Geometry(scale=(0.5, 0.5), units=("micrometer", "micrometer"))
    cs.write(study / "s2.tif", cs.Picture(section(8), geometry=geometry))
    recipe.run_batch(study, out)
    reports = recipe.run_batch(study, out, pixel_size=2)
    assert pd.read_csv(reports.table)["area"].tolist() == [200 * 4, 400 / 4, 600 * 4]
    assert "".join(Page(reports.page).texts).count("of 2 µm, from the batch's setting") == 2


def test_an_image_above_the_recipes_white_is_flagged(section, out, tmp_path):
    paths = [cs.write(tmp_path / f"{n}.tif", section() * np.uint16(n)) for n in (16, 256)]
    reports = cs.Recipe([{"operator": "hue_statistics", "white_level": 4095}]).run_batch(paths, out)
    assert [len(report.flags) for report in reports] == [0, 1]


def test_an_operators_notice_flags_its_image_in_later_runs_too(recipe, study, out, monkeypatch):
    def doubting(operator, picture, values, derive=replay.derive):
        outcome = derive(operator, picture, values)
        return replace(outcome, notices=("It fits badly.",)) if picture.name == "s2" else outcome

    monkeypatch.setattr(replay, "derive", doubting)
    for _ in range(2):
        reports = recipe.run_batch(study, out)
        assert [report.flags for report in reports] == [(), ("It fits badly.",), ()]
        assert reports.notices == ["Check 1 of 3 images, flagged in the report: s2.tif."]
        page = Page(reports.page)
        assert [one.get("id") or one["href"] for one in page.of_class("flagged")] == [
            "#image-1",
            "image-1",
        ]
        assert "It fits badly." in page.texts


def test_a_share_far_from_the_others_is_flagged(recipe, study, out, section):
    assert recipe.run_batch(study, out).notices == []
    cs.write(study / "tight.png", section(1))
    reports = recipe.run_batch(study, out)
    assert reports.notices == ["Check 1 of 4 images, flagged in the report: tight.png."]
    assert "is 2.5%, and the study's median is 15.0%" in "".join(Page(reports.page).texts)


def test_a_phase_that_an_image_lacks_counts_as_none():
    both = {"label": [1, 2], "name": ["pores", "solid"], "area_fraction": [0.3, 0.7]}
    tight = {"label": [2], "name": ["solid"], "area_fraction": [1.0]}
    (plot,) = plots_of([figures_of({"m": table}) for table in (both, tight)])
    assert next(plot.sentences()) == "pores: 0.0% to 30.0%, mean 15.0%"


def test_the_share_in_a_stack_is_the_mean_of_its_planes():
    table = {"plane": [0, 0, 1], "label": [1, 2, 2], "area_fraction": [0.2, 0.8, 1.0]}
    assert [figure.value for figure in figures_of({"m": table})] == pytest.approx([10, 90])


def test_objects_are_counted_and_sized_and_units_keep_apart():
    sizes = list(range(1, 102))
    grains = {"grain": sizes, "label": [1] * 101, "area_fraction": sizes, "diameter": sizes}
    units = ("micrometer", "pixel")
    figures = [figures_of({"m": grains | {"length_unit": [unit] * 101}}) for unit in units]
    assert [str(figure) for figure in figures[0]] == ["101", "51 µm"]
    assert figures[0][1].quantiles == (11, 26, 51, 76, 91)
    assert [(plot.unit, len(plot.rows)) for plot in plots_of(figures)] == [
        ("", 2),
        ("µm", 1),
        ("px", 1),
    ]


def test_a_slides_thumbnail_reads_only_a_coarse_level():
    def unread(block):
        raise AssertionError

    fine = da.zeros((8000, 8000, 3), dtype=np.uint8).map_blocks(unread, meta=np.uint8([]))
    slide = cs.Picture([fine, np.full((600, 600, 3), 200, np.uint8)], white_level=255)
    assert decoded(thumbnails.thumbnail(slide)[0]).getpixel((5, 5)) == (200, 200, 200)


@pytest.mark.parametrize(("color", "is_green"), [((220, 140, 200), True), ((40, 160, 120), False)])
def test_objects_are_outlined_in_green_only_on_pink(color, is_green):
    _, ink = thumbnails.thumbnail(cs.Picture(np.full((4, 4, 3), color, np.uint8), white_level=255))
    assert (np.argmax(ImageColor.getrgb(ink)) == 1) == is_green
