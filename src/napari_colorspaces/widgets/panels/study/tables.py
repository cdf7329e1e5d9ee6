"""The study's tables: first the one with a row for each image and region."""

from __future__ import annotations

from functools import partial

from qtpy.QtWidgets import QSizePolicy

from napari_colorspaces.recipe.steps import makes
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Group
from napari_colorspaces.widgets.controls.basic import choice_box, relist
from napari_colorspaces.widgets.results.table import Table

_SUMMARY = "summary"
_FIRST = ("image", "region")


class TablePage(Group):
    def __init__(self, panel: Panel) -> None:
        self._workspace, self._reader = panel.workspace, panel.aside(shown=True)
        self.table, self.which = Table(panel.runner), choice_box([])
        self.which.tooltip = "The summary, or all that a step has measured."
        self.table.buttons.put(self.which, 1, before=self.table.copy_button)
        self.table.view.setMinimumHeight(100)
        self.table.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        super().__init__(self.table, self._reader)
        panel.expose(table=self.table, which_table=self.which)
        self.which.changed.connect(self.refresh)

    def refresh(self) -> None:
        study = self._workspace.study
        names = [_SUMMARY, *(s for s in study.steps if makes(study.step(s), images=False))]
        if names != list(self.which.choices):
            with self.which.changed.blocked():
                relist(self.which, names)
                self.which.value = _SUMMARY
        self.table.title = self.which.value
        read = partial(study.table, self.which.value) if self.which.native.currentIndex() else None
        self._reader.run(
            read or study.summary, partial(self.table.show_table, first=_FIRST), interrupt=False
        )
