import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import napari_colorspaces as cs
from napari_colorspaces.core.measure.qfl import FIELDS


def modal(**shares):
    labels = range(1, len(shares) + 1)
    return pd.DataFrame({"label": labels, "name": [*shares], "area_fraction": [*shares.values()]})


def test_a_corner_takes_several_phases_and_pores_and_cement_count_nowhere():
    table = modal(pores=20, Quartz=30, chert=10, plagioclase=6, Kspar=4, quartz_cement=30)
    assert cs.qfl(table).iloc[0][["Q", "F", "L"]].tolist() == [0.75, 0.25, 0]
    assert cs.qfl(table, quartz=["quartz", 3]).iloc[0][["Q", "F", "L"]].tolist() == [0.8, 0.2, 0]
    assert cs.qfl(table, lithics="chert").iloc[0][["Q", "F", "L"]].tolist() == [0.6, 0.2, 0.2]


def test_folks_names_follow_quartz_and_the_ratio_of_feldspar_to_rock_fragments():
    q, f, lithic = np.random.default_rng(0).dirichlet((1, 0.5, 0.5), 2000).T
    rules = [q > 0.95, (q > 0.75) & (f > lithic), q > 0.75, f > 3 * lithic, f > lithic]
    names = ["quartzarenite", "subarkose", "sublitharenite", "arkose", "lithic arkose"]
    expected = np.select(
        [*rules, 3 * f > lithic], [*names, "feldspathic litharenite"], "litharenite"
    )
    assert [*map(FIELDS["folk"].name_of, np.c_[q, f, lithic])] == expected.tolist()


@pytest.mark.parametrize(
    ("rock", "field"),
    [
        ((94, 5, 1), "craton interior"),
        ((83, 17, 0), "craton interior"),
        ((81, 19, 0), "transitional continental"),
        ((56, 44, 0), "transitional continental"),
        ((54, 46, 0), "basement uplift"),
        ((0, 86, 14), "basement uplift"),
        ((96, 0, 4), "recycled orogen"),
        ((26, 0, 74), "recycled orogen"),
        ((33, 37, 30), "dissected arc"),
        ((0, 84, 16), "transitional arc"),
        ((0, 51, 49), "transitional arc"),
        ((0, 49, 51), "undissected arc"),
        ((24, 0, 76), "undissected arc"),
    ],
)
def test_dickinsons_fields_meet_the_sides_where_he_drew_them(rock, field):
    table = modal(**dict(zip("QFL", rock, strict=True)))
    assert cs.qfl(table, fields="dickinson").field.tolist() == [field]


@pytest.mark.parametrize("fields", FIELDS)
def test_fields_fill_the_triangle_without_overlap(fields):
    from shapely import Polygon, union_all

    shapes = [Polygon(corners[:, :2]) for corners in FIELDS[fields].polygons.values()]
    assert [sum(shape.area for shape in shapes), union_all(shapes).area] == pytest.approx([0.5] * 2)
    assert all(map(FIELDS[fields].name_of, np.random.default_rng(0).dirichlet((1, 1, 1), 500)))


def test_each_image_and_region_has_its_row():
    tables = [modal(Q=q, F=1).assign(image="a", region=name) for q, name in ((1, "x"), (3, "y"))]
    found = cs.qfl(pd.concat(tables))
    assert found[["image", "Q", "region"]].to_numpy().tolist() == [
        ["a", 0.5, "x"],
        ["a", 0.75, "y"],
    ]
    assert found.Q_low.isna().all()


def test_a_blind_count_gives_the_binomial_interval_of_the_points_on_the_framework():
    counts = {"pore": 100, "quartz": 180, "feldspar": 80, "lithics": 40}
    ends = [binomtest(count, 400).proportion_ci(method="wilson") for count in counts.values()]
    table = modal(**counts).rename(columns={"area_fraction": "share"})
    table["share"] /= 400
    table[["low", "high"]] = np.array(ends)
    expected = binomtest(180, 300).proportion_ci(method="wilson")
    assert cs.qfl(table).iloc[0][["Q_low", "Q_high"]].tolist() == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (modal(red=1, blue=2), {}, r"None of the phases \(red, blue\)"),
        (modal(chert=1), {"quartz": 1, "lithics": "chert"}, "chert is at two corners"),
        (modal(chert=1).drop(columns="name"), {"quartz": "chert"}, r"None of the phases \(1\)"),
        (pd.DataFrame({"label": [1]}), {}, "no shares"),
    ],
)
def test_corners_that_cannot_be_meant_are_refused(table, options, cause):
    with pytest.raises(ValueError, match=cause):
        cs.qfl(table, **options)


def test_a_misspelled_phase_is_told_of():
    table = cs.qfl(modal(quartz=1, chert=1), quartz=["quartz", "chart"])
    assert "no phase 'chart'. Did you mean 'chert'?" in table.attrs["note"]
