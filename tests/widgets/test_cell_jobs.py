"""A histologist's two jobs, with a mouse, on other people's pictures."""

import shutil

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPointF
from qtpy.QtTest import QTest
from widgets.mouse import LEFT, User

import napari_colorspaces as cs
from napari_colorspaces.widgets.base.window import open_panel

GROUPS = {"control": ("0", "10"), "treated": ("12", "14")}


def go_to(user, title):
    user.panel = open_panel(user.viewer, title)
    user.panel.wait()
    return user.panel


def turn_to(user, title):
    tabs = user.panel.tabs
    (at,) = (at for at in range(tabs.count()) if tabs.tabText(at) == title)
    QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(at).center())
    user.panel.wait()


def test_ki67_fields_in_two_groups_give_each_index_in_tumor_cells(viewer, shared, tmp_path):
    points = {}
    for group, names in GROUPS.items():
        (tmp_path / "fields" / group).mkdir(parents=True)
        for name in names:
            shutil.copy(shared / f"data/ki67/bcdata/{name}.png", tmp_path / "fields" / group)
            points[name] = pd.read_csv(shared / f"data/ki67/bcdata/{name}_points.csv")
    user = User(viewer)
    study = user.panel
    user.drop(tmp_path / "fields")
    user.choose(study.job, "Positive cells")
    user.click(study.run_button)
    user.turn_to("Review")
    user.click(study.review_button)
    panel = go_to(user, "Cells")

    # In these fields, only tumor cells have a point.
    cells, own = panel.tables.objects, points["0"]
    is_tumor = cells.label.isin(panel.objects.value.data[own.row, own.column])
    turn_to(user, "Classes")
    user.panel = study  # who does not wait for the study between clicks
    for button, rows in zip(panel.classes.buttons, (is_tumor, ~is_tumor), strict=False):
        user.click(button)
        for place in cells[rows].sample(6, random_state=0)[["row", "column"]].to_numpy():
            user.drag(place)
    user.panel = panel
    turn_to(user, "Score")
    QTest.qWait(100)  # until the histogram is laid out
    plot, line = panel.score.plot.canvas, panel.score.lines["above"]
    start, stop = (
        plot.mapFromScene(plot.plotItem.vb.mapViewToScene(QPointF(x, 1))) for x in (0.2, 0.15)
    )
    QTest.mouseMove(plot.viewport(), start)
    QTest.qWait(30)
    QTest.mousePress(plot.viewport(), LEFT, pos=start)
    for point in ((start + stop) / 2, stop):
        QTest.qWait(30)
        QTest.mouseMove(plot.viewport(), point)
    QTest.qWait(30)
    QTest.mouseRelease(plot.viewport(), LEFT, pos=stop)
    panel.wait()
    assert line.value() == pytest.approx(0.15, abs=0.02)
    before = panel.counts.value.query("image == '0' and name == 'tumor'").iloc[0]
    negative = panel.tables.objects.query("grade == 'negative' and name == 'tumor'")
    user.click(panel.tool.buttons["flip"])
    user.drag(negative.nlargest(1, "area")[["row", "column"]].to_numpy()[0])
    go_to(user, "Study")
    user.click(study.run_button)

    table = cs.Study(study.study.folder).summary().set_index("image")
    assert table.group.to_dict() == {n: group for group, names in GROUPS.items() for n in names}
    assert not table.stale.any()
    assert table["tumor positive"]["0"] == before.positive + 1
    assert set(study.study.table().above) == {line.value()}
    field, learned = study.study["12"].picture(), study.study.step("classes").values["samples"]
    nuclei = cs.find_nuclei(field)
    how = {"classes": cs.classify_objects(field, nuclei, learned), "roi": cs.find_tissue(field)}
    by_script = cs.count_positive(field, nuclei, above=line.value(), **how)
    assert table["tumor positive_fraction"]["12"] == by_script.positive_fraction[0]


def test_a_slide_gives_its_tissues_area_and_densities_in_three_named_regions(
    viewer, shared, tmp_path
):
    (folder := tmp_path / "slides").mkdir()
    shutil.copy(shared / "data/microscopy/CMU-1-Small-Region.svs", folder)
    user = User(viewer)
    study = user.panel
    user.drop(folder)
    user.choose(study.job, "Positive cells")
    user.click(study.run_button)
    user.turn_to("Review")
    user.click(study.review_button)
    panel = go_to(user, "Cells")
    assert "per mm²" in panel.score.note.text()
    assert "positive" not in panel.score.note.text()
    tissue = panel.counts.value.area[0] / 1e6
    assert 0.4 < tissue < 0.9  # of 1.64 mm² that were scanned
    assert f"Tissue: {tissue:.2f}"[:-1] in panel.area.text()

    corners = {"top": (700, 900), "middle": (1400, 900), "bottom": (2200, 800)}
    user.click(panel.roi[0][1])
    for corner in corners.values():
        user.drag(corner, np.add(corner, 200), np.add(corner, (500, 600)))
    for at, name in enumerate(corners):
        user.enter(panel.roi.list.names[at], name)

    table, nuclei = study.study.table(), np.asarray(study.workspace.current.result("nuclei"))
    assert table.region.tolist() == [*corners]
    assert table.cells_per_mm2.tolist() == pytest.approx(1e6 * table.cells / table.area)
    for (top, left), cells in zip(corners.values(), table.cells, strict=True):
        seen = len(np.unique(nuclei[top : top + 500, left : left + 600])) - 1
        assert 0.75 * seen < cells <= seen + 2
