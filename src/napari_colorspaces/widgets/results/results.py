"""A table that is a view of the study: all its rows of one operator, image after image."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from psygnal import Signal

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.tables import Row
from napari_colorspaces.layers.objects.results import Gathered, gathered
from napari_colorspaces.study import Change, Study, StudyImage
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.results.table import Table, by_importance

if TYPE_CHECKING:
    from pandas import DataFrame


class StudyTable(Table):
    """It follows the study of the panel's image.

    Attributes
    ----------
    row
        The kind of rows to show, where the operator makes several.
    names
        For each row, the name of its result.
    swatches
        Gives a color for each row.
    """

    refreshed = Signal()

    def __init__(self, panel: OperatorPanel, operator: Operator, title: str) -> None:
        super().__init__(panel.runner, title)
        self._panel, self._reader = panel, panel.aside()
        self.operator = operator
        self.row: Row | None = None
        self.names: list[str] = []
        self.swatches: Callable[[DataFrame], Array | None] = lambda _: None
        self._refresh_soon = panel.debounced(self.refresh)
        panel.listen(panel.workspace.changed, self._on_change)
        panel.listen(panel.workspace.study_changed, self._refresh_soon)
        panel.image.changed.connect(self._refresh_soon)
        panel.uncovered.connect(self._refresh_soon)

    @property
    def study(self) -> Study:
        space, layer = self._panel.workspace, self._panel.image.layer
        return space.study if layer is None else space.study_of(layer)

    @property
    def image(self) -> StudyImage | None:
        layer = self._panel.image.layer
        return None if layer is None else self._panel.workspace.image_of(layer)

    def is_shown(self, table: DataFrame, column: str) -> bool:
        return True

    def refresh(self) -> None:
        study, operator, row = self.study, self.operator, self.row
        if study.folder is None:
            self._reader.forget()
            self._show(gathered(study, operator, row))
        elif not self._panel.is_covered:
            # All the objects of a study may be millions.
            images = [*filter(None, [self.image])] if row == "object" else None
            self._reader.run(
                lambda: gathered(study, operator, row, images), self._show, interrupt=False
            )

    def clear_rows(self) -> None:
        """Those that are selected, or else all."""
        self.forget(self.selected or [*range(len(self.names))])

    def forget(self, rows: list[int]) -> None:
        """Remove the results that these rows are of. Those of the recipe's steps stay."""
        study, images = self.study, self.value["image"].to_numpy() if rows else []
        with self._panel.runner.reporting():
            for image, name in {(images[row], self.names[row]) for row in rows}:
                if name in study.steps:
                    self._panel.runner.say("The rows of the study's own steps stay.")
                else:
                    study[image].forget(name)
        self.refresh()

    def _on_change(self, change: Change) -> None:
        if change.what not in ("notes", "dabs", "tables"):
            self._refresh_soon()

    def _show(self, found: Gathered | None) -> None:
        table, self.names = (None, []) if found is None else (found.table, found.names)
        if table is None or self.value is None or not table.equals(self.value):
            swatches = None if table is None else self.swatches(table)
            has_others = table is not None and table["image"].nunique() > 1
            columns = None if table is None else by_importance(table, ["image"] * has_others)
            columns = columns and [name for name in columns if self.is_shown(table, name)]
            self.show_table(table, columns=columns, swatches=swatches)
            own = [] if table is None or not self.image else table["image"] == self.image.name
            if any(own):
                first = self.view.model().index(list(own).index(True), 0)
                self.view.scrollTo(first, self.view.ScrollHint.PositionAtTop)
        self.refreshed.emit()
