import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats
from skimage.draw import disk

import napari_colorspaces as cs
from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout, declared
from napari_colorspaces.recipe import replay
from napari_colorspaces.study.report import page
from napari_colorspaces.study.report.outliers import far_from_rest


class Page(HTMLParser):
    def __init__(self, reports):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(reports.page.read_text("utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())

    def of_class(self, name):
        return [fields for _, fields in self.tags if fields.get("class") == name]

    def pictures(self, kind="outlined"):
        contents = (base64.b64decode(one["src"].partition(",")[2]) for one in self.of_class(kind))
        return [np.array(Image.open(io.BytesIO(content)), int) for content in contents]


def test_the_report_opens_with_the_jobs_number_by_group_and_calls_it_an_estimate(made):
    made["s10"].group = "lower"
    reports = made.export()
    text = Page(reports).text
    high = 100 * stats.ttest_1samp([0.1, 0.2], 0).confidence_interval().high
    assert f"(map's estimate) Images upper 15% (0 to {high:.0f}%) 2 lower 30% 1" in text
    assert text.index("Results") < text.index("upper 15%") < text.index("Each image")
    assert reports.figures == ["label 1: Share of the area (map's estimate): 10% to 30%, mean 20%"]


def test_fields_pool_into_samples_before_groups(made):
    made["s1"].sample = made["s2"].sample = "A"
    made["s10"].sample = "B"
    text = Page(made.export()).text
    assert "Samples Images upper 22% (0 to 100%) 2 3" in text  # of 15% and 30%
    assert "upper A 15% (0 to 79%) 2 upper B 30% 1" in text


def test_a_checked_share_comes_first_with_its_interval_and_its_points(made):
    points = cs.sample_points(pores := made["s2"].result("pores"), 50)
    eye = np.asarray(pores)[points["row"], points["column"]].astype(int)
    made["s2"].tables["points"] = points.assign(counted=eye)
    row = cs.estimate_shares(made["s2"].tables["points"]).set_index("label").loc[1]
    text = Page(made.export()).text
    assert f"s2 upper 20% ({100 * row.low:.0f} to {row.high:.0%}, 50 points)" in text
    assert "Results Group label 1: Share (checked by eye)" in text
    assert "50 points, in 1 image)" in text


def test_a_picture_is_large_and_its_plain_twin_lies_exactly_on_it(recipe, study, out):
    report = Page(recipe.run_batch(study / "s2.tif", out))
    (outlined,), (plain,) = report.pictures(), report.pictures("plain")
    assert outlined.shape[1] == pytest.approx(plain.shape[1], abs=1)
    assert plain.shape[1] > 1000
    differs = abs(outlined[: len(plain) - 1, 100] - plain[:-1, 100]).max(axis=1) > 60
    assert np.flatnonzero(differs).mean() / len(plain) == pytest.approx(8 / 40, abs=0.005)


def test_positive_and_negative_cells_have_their_colors(tmp_path, out):
    image, nuclei = np.full((60, 100, 3), 250, np.uint8), np.zeros((60, 100), np.uint8)
    for number, (column, color) in enumerate([(25, (110, 70, 40)), (75, (90, 90, 160))], 1):
        image[disk((25, column), 10)], nuclei[disk((25, column), 10)] = color, number
    nuclei = {"file": str(cs.write(tmp_path / "n.tif", cs.Picture(nuclei, kind="labels")))}
    recipe = cs.Recipe([{"operator": "count_positive", "nuclei": nuclei}])
    (picture,) = Page(recipe.run_batch(cs.write(tmp_path / "a.png", image), out)).pictures()
    for color, column in (((255, 140, 0), 25), ((32, 96, 255), 75)):
        places = np.argwhere(abs(picture[:500] - color).max(axis=-1) < 50) / 10.24
        assert places.mean(axis=0) == pytest.approx((25.5, column + 0.5), abs=2)


def test_a_resumed_batch_reports_on_all_its_images(recipe, study, out):
    recipe.run_batch(study / "s1.png", out)
    whole = recipe.run_batch(study, out.with_name("whole")).page.read_text("utf-8")
    resumed = recipe.run_batch(study, out).page.read_text("utf-8")
    assert resumed == whole.replace("on whole<", "on out<")


def test_names_stay_text_and_nothing_is_fetched(study, out):
    name = "&lt;b&gt; onerror=alert(1) '$x^$"
    (study / "s1.png").rename(study / f"{name}.png")
    (study / f"{name} 2.tif").write_text("damaged")
    mark = '</pre></style><script>alert("1")</script>'
    measure = {"operator": "measure", "image": "input", "labels": "p", "names": [mark]}
    steps = [{"operator": "select", "hue": [170, 250], "name": "p"}, measure]
    report = Page(cs.Recipe(steps).run_batch(study, out))
    assert {name, str(study / f"{name} 2.tif"), f"{mark}: Share of the area"} <= {*report.texts}
    assert len(report.pictures()) == 3
    for tag, fields in report.tags:
        assert tag not in ("script", "link", "iframe")
        assert not any(key.startswith("on") for key in fields)
        assert fields.get("src", "data:").startswith("data:")
        assert fields.get("href", "#").startswith("#")


def test_pixel_sizes_are_given_and_mixed_units_are_flagged(recipe, study, out, section):
    geometry = cs.Geometry(scale=(0.5, 0.5), units=("micrometer", "micrometer"))
    cs.write(study / "s2.tif", cs.Picture(section(), geometry=geometry))
    reports = recipe.run_batch(study, out)
    sizes = [text for text in Page(reports).texts if text.startswith("50 × 40 pixels")]
    assert ["no pixel size" in size for size in sizes] == [True, False, True]
    assert "of 0.5 µm, from " in sizes[1]
    assert reports.notices == ["Sizes are in different units (px, µm). Do not pool them."]


def test_a_pixel_size_is_given_only_to_files_that_have_none(recipe, study, out, section):
    geometry = cs.Geometry(scale=(0.5, 0.5), units=("micrometer", "micrometer"))
    cs.write(study / "s2.tif", cs.Picture(section(8), geometry=geometry))
    recipe.run_batch(study, out)
    reports = recipe.run_batch(study, out, pixel_size=2)
    assert pd.read_csv(reports.table)["area"].tolist() == [200 * 4, 400 / 4, 600 * 4]
    assert Page(reports).text.count("pixels of 2 µm, from the batch's setting") == 2


def test_an_image_above_the_recipes_white_is_flagged(section, out, tmp_path):
    paths = [cs.write(tmp_path / f"{n}.tif", section() * np.uint16(n)) for n in (16, 256)]
    reports = cs.Recipe([{"operator": "hue_statistics", "white_level": 4095}]).run_batch(paths, out)
    assert [len(report.flags) for report in reports] == [0, 1]


def test_a_flagged_image_comes_first_in_later_runs_too_and_always_has_a_picture(
    recipe, study, out, monkeypatch
):
    def doubting(operator, picture, values, derive=replay.derive):
        outcome = derive(operator, picture, values)
        return replace(outcome, notices=("It fits badly.",)) if picture.name == "s10" else outcome

    monkeypatch.setattr(replay, "derive", doubting)
    monkeypatch.setattr(page, "_MOST_PICTURED", 1)
    for _ in range(2):
        reports = recipe.run_batch(study, out)
        assert [report.flags for report in reports] == [(), (), ("It fits badly.",)]
        assert reports.notices == ["Check 1 of 3 images, flagged in the report: s10."]
        report = Page(reports)
        assert [one["alt"] for one in report.of_class("outlined")] == ["s10", "s1"]
        assert report.text.index("It fits badly.") < report.text.index("Each image")


def test_a_share_far_from_the_others_is_flagged_in_the_list_and_the_report(made, study, section):
    assert made.export().notices == []
    made.add(cs.write(study / "tight.png", section(1)))
    made.run()
    assert [image.state for image in made] == ["done"] * 3 + ["flagged"]
    assert "the median of the study's other images is 20%" in Page(made.export()).text


@pytest.mark.parametrize(
    ("unit", "values", "groups", "far"),
    [
        (COUNT, [343, 11], None, [0, 1]),
        (COUNT, [343, 11, 298], None, [1]),
        (COUNT, [343, 0, 298, 410, 3900, 350], None, [1, 4]),
        (COUNT, [*range(300, 400), 11], None, [100]),
        (COUNT, [12, 1, 15], None, []),
        (SHARE, [0.28, 1, 0.31, 0.22], None, [1]),
        (SHARE, [0.03, 0.08, 0.15, 0.3, 0.45, 0.6, 0.8], None, []),
        (SHARE, [0.18, 0.03, 0.2, 0.025], None, []),
        (SHARE, [0.02, 0.001, 0.03, np.nan], None, []),
        (SHARE, [0.05] * 4 + [0.6] * 9 + [0.05], "aaaabbbbbbbbbb", [13]),
    ],
)
def test_far_from_the_rest_is_several_times_their_median_and_beyond_their_spread(
    unit, values, groups, far
):
    table = pd.DataFrame({"image": range(len(values)), "group": groups and [*groups], "x": values})
    declared(table, Layout("image", (), ("x",), {"x": Column("X", unit)}))
    assert [*far_from_rest(table)] == far


def test_a_studys_figures_are_its_steps_own_and_its_numbers_by_group(study, out):
    made = cs.Study(out)
    made.add(study, pixel_size=20)
    measure = {"operator": "measure", "image": "input", "labels": "p"}
    made.recipe = cs.Recipe(
        [
            {"operator": "select", "hue": [170, 250], "name": "p"},
            {"operator": "pore_widths"},
            measure | {"names": ["quartz"]},
            {"operator": "qfl", "fields": "dickinson"},
            measure | {"per": "grain", "grid": 5},
            {"operator": "size_distribution"},
        ]
    )
    made.run()
    figures = made.figures()
    drawn = {title: figures[title].encode("svg").decode() for title in [*figures][:6]}
    assert "Pore width (mm)" in drawn["Pore widths"]
    assert "craton" in drawn["QFL triangle (map's estimate)"]
    assert all(f">{name}<" in drawn["Sizes by grid"] for name in ("s1", "s2", "s10"))
    assert "200 µm" in made["s1"].figure().encode("svg").decode()


def test_the_hues_of_a_study_are_averaged_around_their_circle(tmp_path):
    study = cs.Study(tmp_path / "hues")
    for name, color in (("a", (255, 43, 0)), ("b", (255, 0, 43))):  # 9° and 351°
        study.add(cs.write(tmp_path / f"{name}.png", np.full((9, 9, 3), color, np.uint8)))
    study.recipe = cs.Recipe(["hue_statistics"])
    study.run()
    (mean,) = cs.pool_fields(study.summary(), "mean")["mean"]
    assert np.cos(np.radians(mean)) == pytest.approx(1)
    assert "180" not in " ".join(study.export().figures)


def test_classes_keep_their_names_and_numbers_beside_an_image_that_has_none_yet(tmp_path):
    study, image = cs.Study(tmp_path / "cells"), np.full((20, 20, 3), 230, np.uint8)
    image[5:12, 5:12] = (110, 70, 40)
    study.add([cs.write(tmp_path / f"{name}.png", image) for name in "ab"])
    brown = {"operator": "select", "hue": [10, 45], "name": "brown"}
    count = {"operator": "count_positive", "image": "input", "nuclei": "brown", "name": "cells"}
    study.recipe = cs.Recipe([brown, count])
    study.run()
    study.set_parameters("cells", classes="brown", names=["tumor"])
    study.run("b")
    table = study.table()
    assert (table.attrs["layout"]["named_by"], table["class"].dtype) == ("name", "Int64")
