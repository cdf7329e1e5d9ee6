"""The tables of `measure`, which add up image by image, and their ties to the layers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels
from qtpy.QtWidgets import QTabWidget

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.measure.units import symbol_of
from napari_colorspaces.layers.display.view import whole_plane
from napari_colorspaces.layers.placing import look_at
from napari_colorspaces.widgets.base.operator_panel import OperatorPanel
from napari_colorspaces.widgets.base.parts import Button, Group
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.table import Table, result_text
from napari_colorspaces.widgets.panels.measure.ledger import Entry, joined, ledger_of
from napari_colorspaces.widgets.panels.measure.modal import Bars, Triangle

if TYPE_CHECKING:
    from pandas import Series

_TITLES = {"area_fraction": "area %", "hue": "hue °", "L": "L*", "a": "a*", "b": "b*"}


def _text(column: str, value: object) -> str:
    if column == "caution":
        return "⚠" if value else ""
    text = result_text(column, value, percent="area_fraction")
    return symbol_of(text) if column == "unit" else text


class Results(Group):
    """Clicking a row shows its region alone; the rows are also that layer's features."""

    def __init__(self, panel: OperatorPanel) -> None:
        self._panel, self._viewer, self._ledger = panel, panel.viewer, ledger_of(panel.viewer)
        self._per = self._ledger[-1].per if self._ledger else "phase"
        self._alone: Labels | None = None
        self.table, self.note = Table(panel.runner, "measurements"), Note()
        self.bars, self.triangle = Bars(panel), Triangle(panel)
        self.all_button = Button("Show all", "Show every region again.", self.show_all)
        help = "Remove the results of the rows that are selected, or else all results."
        self.clear_button = Button("Clear", help, self._clear)
        for button in (self.all_button, self.clear_button):
            self.table.buttons.put(button)
        self.tabs = QTabWidget()
        for title, page in (
            ("Table", self.table),
            ("Bars", self.bars),
            ("Triangle", self.triangle),
        ):
            self.tabs.addTab(page.native, title)
        super().__init__(self.note, self.tabs)
        self._follow_soon = panel.debounced(self.follow)
        self.table.picked.connect(self._show_row)
        panel.listen(self._viewer.dims.events.point, self._follow_plane)
        panel.closed.connect(self.show_all)
        self._show_table()

    @property
    def entries(self) -> list[Entry]:
        """Those on show: phases and grains do not go into one table."""
        return [entry for entry in self._ledger if entry.per == self._per]

    @property
    def current(self) -> Entry | None:
        """The latest for the panel's image."""
        image = self._panel.image.layer
        own = (entry for entry in reversed(self.entries) if entry.image() is image)
        return None if image is None else next(own, None)

    def add(self, entry: Entry) -> None:
        self._ledger[:] = [*(old for old in self._ledger if old.subject != entry.subject), entry]
        self._per = entry.per
        self._set_features(entry)
        if isinstance(marks := entry.marks(), Labels):
            self._panel.listen(marks.events.features, self._follow_soon)  # which painting removes
        self._show_table()
        self.table.view.scrollToBottom()

    def show_per(self, per: str) -> None:
        if per != self._per:
            self._per = per
            self._show_table()

    def follow(self) -> None:
        """Say what the rows are of, above all when it is not the image that is chosen."""
        entries, current, image = self.entries, self.current, self._panel.image.layer
        count = len({entry.about["image"] for entry in entries})
        if current is not None:
            about, table = current.about, current.table
            rows = f"{len(table):,} grains" if current.per == "grain" else "The phases"
            text = f"{rows} of {about['labels']!r}, in {about['image']!r}."
            text += f" {table.attrs.get('note') or ''}" + f" {count} images so far." * (count > 1)
            if twin := next((x for x in entries if current.is_rival_of(x)), None):
                text += (
                    f" The image also has rows of {twin.about['labels']!r}, until you clear them."
                )
            if len(table) and isinstance(marks := current.marks(), Labels) and marks.features.empty:
                text = f"{marks.name!r} has changed since these rows. Measure it again."
        elif entries and image is not None:
            text = f"{image.name!r} is not measured yet. These rows are of other images."
        else:
            text = ""
        self.note.setText(" ".join(text.split()))
        self.tabs.setVisible(bool(entries))
        charts: list[Bars | Triangle] = [self.bars, self.triangle]
        for at, chart in enumerate(charts, 1):
            self.tabs.setTabEnabled(at, self._per == "phase")
            if self._per == "phase":
                chart.show_entries(entries, current)

    def show_all(self) -> None:
        self.table.view.clearSelection()
        if self._alone is not None:
            self._alone.show_selected_label, self._alone = False, None

    def _show_table(self) -> None:
        self.show_all()
        if not (entries := self.entries):
            self.table.value = None
        else:
            table = joined(entries)
            planes = plane_columns(table)
            units = set(table["unit"])
            title = f"area {symbol_of(min(units))}" if len(units) == 1 else "area"
            first = ["image", "caution", *planes, "grain", "name" if "name" in table else "label"]
            first += ["area_fraction", "area", *["unit"] * (len(units) > 1), "labels", "region"]
            rest = table.columns.drop([*first, "unit"], errors="ignore")
            self.table.show_table(
                table,
                columns=[name for name in (*first, *rest) if name in table],
                titles=_TITLES | {"area": title, "caution": ""},
                text=_text,
                swatches=np.concatenate([entry.colors for entry in entries]),
            )
        self.follow()

    def _entry_at(self, number: int) -> tuple[Entry, Series]:
        entries = self.entries
        ends = np.cumsum([len(entry.table) for entry in entries])
        at = int(np.searchsorted(ends, number, "right"))
        return entries[at], entries[at].table.iloc[number - ends[at]]

    def _clear(self) -> None:
        gone = {self._entry_at(number)[0] for number in self.table.selected} or set(self.entries)
        self._ledger[:] = [entry for entry in self._ledger if entry not in gone]
        self._show_table()

    def _follow_plane(self) -> None:
        for entry in self._ledger:
            # Painting takes the features away, since they no longer hold.
            if (
                entry.planes
                and entry.key == "label"
                and len(getattr(entry.marks(), "features", ()))
            ):
                self._set_features(entry)

    def _set_features(self, entry: Entry) -> None:
        """napari has one row for each label, so a stack's phases get those of the plane in view."""
        rows, image, marks = entry.table, entry.image(), entry.marks()
        if not isinstance(marks, Labels) or image is None:
            return
        if not rows[entry.key].is_unique and entry.planes:
            plane = whole_plane(self._viewer, image).plane
            rows = rows[(rows[entry.planes] == list(plane)).all(axis=1)]
        marks.features = rows.assign(index=rows[entry.key]).reset_index(drop=True)

    def _show_row(self, number: int) -> None:
        entry, row = self._entry_at(number)
        image, marks = entry.image(), entry.marks()
        self._panel.runner.warn(entry.about.get("caution", ""))
        if image is not self._panel.image.layer or image is None:
            return  # its image may lie hidden under the chosen one
        if self._alone is not None and self._alone is not marks:
            self._alone.show_selected_label = False
        if isinstance(marks, Labels):
            self._alone, marks.selected_label = marks, int(row[entry.key])
            marks.show_selected_label = marks.visible = True
        if row["pixels"]:
            look_at(self._viewer, image, row)
