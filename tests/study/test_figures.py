import re
from xml.etree import ElementTree

import dask.array as da
import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from PIL import Image
from scipy import stats
from shapely import Polygon, box

import napari_colorspaces as cs
from napari_colorspaces.core.tables import SHARE, Column, Layout, declared
from napari_colorspaces.study.figures import overlay, sheet
from napari_colorspaces.study.figures.triangle import TIPS, interval_outline

WHITE = np.full((60, 100, 3), 255, np.uint8)
STRIPES = np.repeat([[1, 2, 3, 0]], 25, axis=1).repeat(60, axis=0)
ODD = "_$5 <b>&\x07 $x^$"


def porosities(values, **columns):
    table = pd.DataFrame({"image": [f"s{n}" for n in range(len(values))], "pores": values})
    layout = Layout("image", (), ("pores",), {"pores": Column("Porosity", SHARE)})
    return declared(table.assign(**columns), layout)


def rocks(*compositions, **columns):
    rows = [(at, *pair) for at, q in enumerate(compositions) for pair in zip("QFL", q, strict=True)]
    table = pd.DataFrame(rows, columns=["image", "name", "area_fraction"]).astype({"image": str})
    return cs.qfl(table.assign(label=1, **columns))


def sands(**sizes):
    rows = [(name, size) for name, each in sizes.items() for size in each]
    return pd.DataFrame(rows, columns=["image", "diameter"]).assign(length_unit="micrometer")


def texts(figure):
    root = ElementTree.fromstring(figure.encode("svg", dpi=50))
    return ["".join(one.itertext()) for one in root.iter("{http://www.w3.org/2000/svg}text")]


def pixels(figure):
    return figure.draw(100, 127).axes[0].images[0].get_array()


FIGURES = {
    "overlay": lambda name: cs.Figure.overlay(WHITE, STRIPES, names=[name, "b", "c"]),
    "sizes": lambda name: cs.Figure.sizes(sands(**{name: [90, 200], "b": [300]})),
    "triangle": lambda name: cs.Figure.triangle(rocks((6, 3, 1), sample=name)),
    "groups": lambda name: cs.Figure.groups(porosities([0.1, 0.2], group=[name, "b"])),
}


@pytest.mark.parametrize("kind", FIGURES)
def test_a_name_stays_the_text_that_it_is(kind):
    assert "_$5 <b>&\\x07 $x^$" in " ".join(texts(FIGURES[kind](ODD)))


@pytest.mark.parametrize("kind", FIGURES)
@pytest.mark.parametrize("width", [60, 180])
def test_nothing_is_cut_off_at_any_width(kind, width):
    drawn = FIGURES[kind]("a name of some length").draw(width, 100)
    with sheet.styled():
        inked = drawn.get_tightbbox().extents
    assert (inked[:2] > -0.01).all()
    assert (inked[2:] < drawn.get_size_inches() + 0.01).all()


def test_the_plot_is_of_a_column_that_most_images_have():
    table = pd.DataFrame({"image": [*"abc"], "checked": [0.1, np.nan, np.nan], "pores": 0.2})
    columns = {"checked": Column("Counted", SHARE), "pores": Column("Porosity", SHARE)}
    declared(table, Layout("image", (), ("checked", "pores"), columns))
    written = " ".join(texts(cs.Figure.groups(table)))
    assert "Porosity" in written
    assert "Counted" not in written


def test_each_format_has_the_width_asked_for_and_the_users_settings_stay(tmp_path):
    figure = FIGURES["groups"]("a")
    with matplotlib.rc_context({"savefig.bbox": "tight", "font.size": 30}):
        before = dict(matplotlib.rcParams.copy())
        svg, pdf, png = (figure.save(tmp_path / f"a.{e}", 127, 100) for e in ("svg", "PDF", "png"))
        assert dict(matplotlib.rcParams.copy()) == before
    assert ElementTree.parse(svg).getroot().get("width") == "360pt"
    assert re.search(rb"MediaBox \[ 0 0 360 ", pdf.read_bytes())
    assert b"/FontFile2" in pdf.read_bytes()  # TrueType, which journals ask for
    with Image.open(png) as image:
        assert image.width == 500


def test_what_cannot_be_saved_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "a.svg").write_text("earlier")
    with pytest.raises(ValueError, match="no Q, F and L"):
        cs.Figure.triangle(sands()).save(path)
    with pytest.raises(ValueError, match="width must be"):
        FIGURES["groups"]("a").save(path, width=3.3)
    with pytest.raises(ValueError, match=r"Use \.svg, \.pdf or \.png"):
        FIGURES["groups"]("a").save(tmp_path / "a.doc")
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("a.svg", "earlier")]


@pytest.mark.parametrize(
    ("scale", "unit", "text", "columns"),
    [(0.5, "micrometer", "10 µm", 20), (90, "µm", "2 mm", 22.2), (1, "pixel", "20 px", 20)],
)
def test_the_scale_bar_is_as_long_as_it_says(scale, unit, text, columns):
    picture = cs.Picture(WHITE, geometry=cs.Geometry((scale,) * 2, units=(unit,) * 2))
    figure = cs.Figure.overlay(picture)
    assert texts(figure) == [text]
    drawn = figure.draw(100, 254)
    drawn.canvas.draw()
    dark = np.asarray(drawn.canvas.buffer_rgba())[..., 0] < 128
    assert dark.sum(axis=1).max() == pytest.approx(10 * columns, abs=1.5)


def test_each_phase_has_its_legends_color():
    figure = cs.Figure.overlay(WHITE, STRIPES, names=[*"abc"], colors={"c": "red"})
    patches = figure.draw(dpi=50).legends[0].get_patches()
    colors = [[round(255 * part) for part in one.get_facecolor()[:3]] for one in patches]
    assert pixels(figure)[9, [60, 190, 310, 440]].tolist() == [*colors, [255, 255, 255]]
    assert colors[2] == [255, 0, 0]


def test_of_pores_and_solid_the_pores_are_outlined_where_they_end():
    figure = cs.Figure.overlay(WHITE, 1 + (STRIPES != 1), names=["pore", "solid"])
    assert np.flatnonzero(pixels(figure)[9, :, 1] < 255).tolist() == [124]
    assert texts(figure) == ["20 px", "pore"]


def test_objects_are_outlined_in_the_colors_of_their_classes():
    classes, colors = {1: "positive", 3: "negative"}, {"positive": "red", "negative": "blue"}
    line = pixels(cs.Figure.overlay(WHITE, STRIPES, classes=classes, colors=colors))[9]
    assert line[[123, 125, 251, 300]].tolist() == [[255, 0, 0], [255] * 3, [0, 0, 255], [255] * 3]


def test_regions_are_named_and_the_tissue_and_what_is_left_out_are_in_the_legend():
    corners = [(5, 5), (5, 40), (40, 40)]
    regions = cs.Regions({"core": corners}, exclude=[corners])
    figure = cs.Figure.overlay(WHITE, regions=regions, tissue=STRIPES > 0)
    assert {"core", "left out", "edge of the tissue"} <= {*texts(figure)}
    drawn = figure.draw(dpi=50).axes[0].collections[0].get_paths()[0].vertices
    assert {*map(tuple, drawn)} == {(column, row) for row, column in corners}


@pytest.mark.parametrize(("dtype", "top"), [("uint16", 4095), ("int32", 900), ("float32", 255)])
def test_an_image_that_does_not_fit_its_types_range_is_shown_in_its_own(dtype, top):
    ramp = (STRIPES * (top // 3)).astype(dtype)
    assert pixels(cs.Figure.overlay(ramp))[9, [60, 190, 310], 0].tolist() == [85, 170, 255]


def test_a_slide_is_drawn_from_a_coarse_level():
    def unread(block):
        raise AssertionError

    fine = da.zeros((8000, 8000, 3), dtype=np.uint8).map_blocks(unread, meta=np.uint8([]))
    slide = cs.Picture([fine, np.full((600, 600, 3), 200, np.uint8)])
    assert pixels(cs.Figure.overlay(slide))[5, 5].tolist() == [200] * 3


@pytest.mark.parametrize(
    "deficiency",
    [  # Machado, Oliveira and Fernandes (2009), at full severity
        [(0.152, 1.053, -0.205), (0.115, 0.786, 0.099), (-0.004, -0.048, 1.052)],
        [(0.367, 0.861, -0.228), (0.280, 0.673, 0.047), (-0.012, 0.043, 0.969)],
    ],
    ids=["protanopia", "deuteranopia"],
)
def test_color_blind_readers_can_tell_the_colors_apart(deficiency):
    from skimage.color import deltaE_cie76, rgb2lab

    for colors in (overlay._COLORS[:7], [sheet.look(at)["color"] for at in range(7)]):
        linear = np.array([*map(to_rgb, colors)]) ** 2.2 @ np.transpose(deficiency)
        seen = rgb2lab(linear.clip(0, 1) ** (1 / 2.2))
        assert (deltaE_cie76(seen[:, None], seen[None]) + 99 * np.eye(7)).min() > 12


def test_a_curve_passes_through_the_tables_percentiles_and_phi_lies_over_its_millimeters():
    table = sands(a=np.random.default_rng(0).lognormal(5.5, 0.5, 300))
    axes = cs.Figure.sizes(table, by="number").draw(dpi=50).axes[0]
    sizes, percents = axes.lines[0].get_data()
    expected = np.percentile(table.diameter, (16, 50, 84), method="averaged_inverted_cdf")
    assert 1000 * sizes[np.isin(percents, (16, 50, 84))] == pytest.approx(expected)
    (top,) = axes.child_axes
    phis = {label.get_text(): label.get_position()[0] for label in top.get_xticklabels()}
    assert (phis["1"], phis["2"]) == (0.5, 0.25)


def test_a_samples_images_make_one_curve_and_stale_ones_none():
    table = sands(a=[100], b=[200], c=[300], d=[400])
    table = table.assign(sample=["A", "A", "", ""], stale=[False, False, False, True])
    assert [one.get_text() for one in cs.Figure.sizes(table).draw(dpi=50).legends[0].texts] == [
        "A",
        "c",
    ]


def test_only_grains_curves_have_wentworths_names_and_pixels_have_no_phi():
    table = sands(a=[70, 200, 400])
    assert {"medium", "φ"} <= {*texts(cs.Figure.sizes(table))}
    assert {"medium", "φ"} <= {*texts(cs.Figure.sizes(cs.size_distribution(table)))}
    assert "medium" not in texts(cs.Figure.sizes(table, kind="pores"))
    in_pixels = texts(cs.Figure.sizes(cs.pore_widths(STRIPES, per="width")))
    assert ("Pore width (px)" in in_pixels, "φ" in in_pixels) == (True, False)
    with pytest.raises(ValueError, match="cannot share an axis"):
        cs.Figure.sizes(sands(a=[1], b=[2]).assign(length_unit=["pixel", "mm"])).draw(dpi=50)


def test_a_sample_lies_at_its_images_mean_within_their_interval():
    quartz = np.array([0.58, 0.6, 0.65])
    table = rocks(*((q, (1 - q) / 2, (1 - q) / 2) for q in quartz), sample="A")
    figure = cs.Figure.triangle(table)
    axes = figure.draw(dpi=50).axes[0]
    assert axes.lines[-1].get_xydata()[0] == pytest.approx([0.5, 0.61 * TIPS[0, 1]])
    heights = axes.patches[-1].get_xy()[:, 1] / TIPS[0, 1]
    expected = stats.ttest_1samp(quartz, 0).confidence_interval()
    assert (heights.min(), heights.max()) == pytest.approx(expected)
    assert {"subarkose", "litharenite", "Q", "20", "80"} <= {*texts(figure)}


def test_an_intervals_outline_holds_just_the_compositions_within_all_three_intervals():
    rng = np.random.default_rng(0)
    for mean in rng.dirichlet((1, 1, 1), 200):
        low, high = (mean - 0.3 * rng.random(3)).clip(0), (mean + 0.3 * rng.random(3)).clip(0, 1)
        near, far = 1 - high[2], 1 - low[2]
        band = Polygon([(near + 1, -1), (far + 1, -1), (-1, far + 1), (-1, near + 1)])
        expected = box(*low[:2], *high[:2]) & band
        assert Polygon(interval_outline(low, high)[:, :2]).hausdorff_distance(expected) < 1e-9


def test_a_groups_mean_and_interval_are_of_its_samples_and_its_points_of_its_images():
    values = [0.10, 0.12, 0.14, 0.20, 0.25, 0.4]
    table = porosities(values, group=[*"xxxxxy"], sample=[*"AAABCD"])
    figure = cs.Figure.groups(table)
    points, interval, mean = (line.get_xdata() for line in figure.draw(dpi=50).axes[0].lines[:3])
    assert points == pytest.approx([10, 12, 14, 20, 25])
    assert mean == pytest.approx([19])
    assert interval == pytest.approx(stats.ttest_1samp([12, 20, 25], 0).confidence_interval())
    assert {"x (n\xa0=\xa03)", "Porosity (%; map's estimate)"} <= {*texts(figure)}


def test_with_no_groups_each_image_has_its_line():
    assert {"s0", "s1", "Mean (n\xa0=\xa02)"} <= {*texts(cs.Figure.groups(porosities([0.1, 0.3])))}
    with pytest.raises(ValueError, match="Did you mean 'pores'"):
        cs.Figure.groups(porosities([0.1]), "pore").draw(dpi=50)
