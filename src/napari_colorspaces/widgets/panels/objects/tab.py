"""What a tab shows of the objects' tables, and the tab with a row for each object."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from napari.layers import Labels
from qtpy.QtWidgets import QSizePolicy

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.measure.cells.grades import GRADES
from napari_colorspaces.core.tables import Layout, layout_of
from napari_colorspaces.io.outlines import write_outlines
from napari_colorspaces.layers.marks.placing import look_at
from napari_colorspaces.layers.objects.results import joined
from napari_colorspaces.layers.objects.tables import ObjectTables, is_numbered
from napari_colorspaces.widgets.base.parts import Button, Group, ask_where
from napari_colorspaces.widgets.results.results import StudyTable
from napari_colorspaces.widgets.results.table import Table, by_importance

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.widgets.panels.objects.panel import ObjectsPanel

_OF_AN_INDEX = (
    "positive_fraction",
    "positive",
    "h_score",
    *GRADES,
    "stain",
    "above",
    "compartment",
)


class Tab(Group):
    def __init__(self, panel: ObjectsPanel) -> None:
        super().__init__()
        self.panel = panel

    def show_tables(self, tables: ObjectTables | None) -> None:
        """None while the objects are not measured as they are."""

    def outlines_button(self) -> Button:
        help = "Save the outlines, with their classes, grades and numbers, as GeoJSON."
        return Button("To QuPath…", help, self._ask_for_outlines)

    def save_outlines(self, path: Path) -> None:
        runner, labeled, tables = self.panel.runner, self.panel.labeled, self.panel.tables
        if labeled is None or tables is None:
            raise ValueError(f"There are no {self.panel.noun} to save. Measure some first.")

        def work() -> None:
            write_outlines(path, labeled.pictures()[1], tables.objects)

        runner.run(work, lambda _: runner.say(f"Saved {Path(path).name}."), keep=True)

    def _ask_for_outlines(self) -> None:
        with self.panel.runner.reporting():
            image = self.panel.image.layer
            if image and (path := ask_where(self, image.name, {"GeoJSON": ".geojson"})):
                self.save_outlines(path)


class Summaries(StudyTable):
    """The rows of all images. Those that the study does not keep are shown all the same."""

    def __init__(self, panel: ObjectsPanel, operator: Operator, title: str) -> None:
        super().__init__(panel, operator, title)
        self._own: DataFrame | None = None
        self.view.setMinimumHeight(105)
        self.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.clear_button = Button("Clear others", "Remove the other images' rows.", self._clear)
        self.buttons.put(self.clear_button)

    def follow(self, panel: ObjectsPanel, table: DataFrame | None) -> None:
        labeled, self._own = panel.labeled, None
        is_in_recipe = labeled is not None and labeled.is_in_recipe
        if labeled and table is not None and is_in_recipe and not labeled.step(self.operator):
            self._own = joined([table.assign(image=labeled.image.name)])
        self.refresh()
        has_others = self.value is not None and self.value["image"].nunique() > (table is not None)
        self.clear_button.visible = has_others and not is_in_recipe

    def is_shown(self, table: DataFrame, column: str) -> bool:
        """H&E has no index."""
        layout = layout_of(table) or Layout("image")
        return column not in _OF_AN_INDEX or "positive_fraction" in layout.main

    def refresh(self) -> None:
        if self._own is None:
            super().refresh()
        else:
            self.value = self._own

    def _clear(self) -> None:
        if self.value is not None:
            own = self.image and self.image.name
            self.forget([at for at, name in enumerate(self.value["image"]) if name != own])


class ListTab(Tab):
    """A click on a row shows its object alone."""

    def __init__(self, panel: ObjectsPanel) -> None:
        super().__init__(panel)
        self.table = Table(panel.runner)
        self._alone: Labels | None = None
        self.all_button = Button("Show all", "Show every object again.", self.show_all)
        for button in (self.outlines_button(), self.all_button):
            self.table.buttons.put(button)
        self.put(self.table)
        self.table.picked.connect(self._show_row)
        panel.closed.connect(self.show_all)
        self.show_all()

    def show_tables(self, tables: ObjectTables | None) -> None:
        self.show_all()
        if tables is None:
            self.table.value = None
            return
        table = tables.objects
        key, other = ("label", "grain") if is_numbered(table) else ("grain", "")
        columns = by_importance(table, [key])
        self.table.title = f"{self.panel.image.value.name} {self.panel.noun}"
        self.table.show_table(table, columns=[n for n in columns if n not in (other, "caution")])

    def show_all(self) -> None:
        self.table.view.clearSelection()
        self.all_button.enabled = False
        if self._alone is not None:
            self._alone.show_selected_label, self._alone = False, None

    def _show_row(self, number: int) -> None:
        row, objects = self.table.value.iloc[number], self.panel.objects.value
        self._alone, objects.selected_label = objects, int(row["label"])
        objects.show_selected_label = objects.visible = self.all_button.enabled = True
        if "top" in row:
            look_at(self.panel.viewer, self.panel.image.layer, row)
