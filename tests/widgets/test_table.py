import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from napari_colorspaces.core.tables import SHARE, Column, Layout, declared
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.results.plot import Canvas, Plot
from napari_colorspaces.widgets.results.table import Table

ROWS = pd.DataFrame({"name": ["b", "=1+1", "a"], "area": [2.123456789, np.nan, 10.0]}, [7, 7, 3])


@pytest.fixture
def table(qtbot):
    table = Table(Runner())
    qtbot.addWidget(table.native)
    table.value = ROWS
    return table


def test_a_sorted_table_tells_which_row_of_the_frame_was_picked(table):
    picked = []
    table.picked.connect(picked.append)
    table.view.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    for row in range(3):
        table.view.selectRow(row)
    assert picked == [2, 0, 1]


def test_a_copy_has_titles_and_all_digits_and_no_formula(table, qtbot):
    table.copy_button.click()
    lines = QApplication.clipboard().text().splitlines()
    assert lines == ["name\tarea", "b\t2.123456789", "'=1+1\t", "a\t10.0"]
    table.view.selectRow(2)
    qtbot.keyClick(table.view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text().splitlines() == ["name\tarea", "a\t10.0"]


def test_a_table_fills_its_panel_and_a_plot_does_not(qtbot, tmp_path):
    from napari.components import ViewerModel

    panel = Panel(ViewerModel())
    qtbot.addWidget(panel.native)
    table, plot = Table(panel.runner), Plot(Canvas(panel, 100))
    for part in (plot, table):
        panel.body.put(part)
    table.value = ROWS
    panel.native.resize(340, 700)
    panel.show()
    qtbot.waitUntil(lambda: table.view.height() > 500)
    table.hide()
    qtbot.waitUntil(lambda: panel.body.height == 100)
    table.save(tmp_path / "rows.csv")
    panel.wait()
    assert pd.read_csv(tmp_path / "rows.csv")["area"].iloc[0] == 2.123456789


def test_a_declared_table_shows_its_main_numbers_first_and_without_false_digits(table):
    rows = pd.DataFrame({"label": [1], "hue": 210.4567, "low": 0.271, "high": 0.354, "void": ""})
    rows = rows.assign(share=0.31234, area=1234.567, name="pore", stale=False)
    columns = {"share": Column("Share", SHARE, ("low", "high")), "area": Column("Area", "µm²")}
    table.value = declared(rows, Layout("phase", ("label",), ("share", "area"), columns, "name"))
    model = table.view.model()
    shown = {
        model.headerData(at, Qt.Orientation.Horizontal): model.index(0, at).data()
        for at in range(model.columnCount())
    }
    assert [*shown.items()] == [
        ("Name", "pore"),
        ("Share", "31% (27 to 35%)"),
        ("Area\nµm²", "1,230"),
        ("Label", "1"),
        ("Hue", "210"),
    ]
