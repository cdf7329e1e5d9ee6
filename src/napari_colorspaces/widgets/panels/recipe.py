"""The Recipe panel: a layer's steps, to save and to replay on another layer or on a folder."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Image, Labels, Layer
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLineEdit, QWidget

from napari_colorspaces.layers.apply import deliver_replay
from napari_colorspaces.layers.conversion import to_picture
from napari_colorspaces.layers.provenance import last_measurement, record_in, was_measured
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.batch import FORMATS, Report, summary
from napari_colorspaces.recipe.records import recorded_entries, with_files
from napari_colorspaces.recipe.replay import pictures_in
from napari_colorspaces.recipe.tables import columns_of, joined
from napari_colorspaces.widgets.choosers import LayerChooser, narrow
from napari_colorspaces.widgets.form import Rows
from napari_colorspaces.widgets.panel import Panel
from napari_colorspaces.widgets.parts import ask_where, beside, button
from napari_colorspaces.widgets.recipe_steps import StepList
from napari_colorspaces.widgets.recipe_table import Measurements
from napari_colorspaces.widgets.text import Note, tooltip

_FROM_FILE = "a recipe file"
_HINT = "Select a layer that a panel made, to see its steps; or open a recipe."
_KINDS = "Recipes (*.yaml *.yml);;All files (*)"
_FITTING_NAME = 20  # characters; the list cuts off the end of a longer one, which says the most
_MOST_LINES = 20  # of a batch's errors and notices


def _has_steps(layer: Layer) -> bool:
    return bool(record_in(layer.metadata).get("steps"))


def _row(first: QWidget, second: QWidget) -> QWidget:
    row = beside(first, second)
    row.layout().setStretch(0, 1)
    return row


class RecipePanel(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._entries: list[dict[str, Any]] = []
        self._opened: tuple[Path, list[dict[str, Any]]] | None = None
        self._files: dict[tuple[int, str], Path] = {}
        self._files_are_for: Any = None
        self._following = True
        self._in_use: Layer | None = None
        self._reports: list[Report] = []
        self._total = 0
        self._build_steps()
        self._build_replay()
        self._poll = QTimer(self)
        self._poll.timeout.connect(self._show_reports)
        self.source.changed.connect(self._on_source)
        # Once more after the event, since we may hear of a brush stroke before the record does.
        self._again = QTimer(self)
        self._again.setSingleShot(True)
        self._again.timeout.connect(self._on_source)
        self.source.changed.connect(self._again.start)
        self.measuring.toggled.connect(self._on_source)
        self.steps.file_wanted.connect(self._choose_image)
        self.runner.idle.connect(self._on_idle)
        self.listen(self.viewer.layers.selection.events.active, self._on_selection)
        self.listen(was_measured, self._on_source)
        self.listen(self.viewer.layers.events.renamed, self._on_source)
        self.listen(self.viewer.layers.events.removed, self._on_removed)
        self._on_selection()
        self._on_source()

    def _build_steps(self) -> None:
        self.source = LayerChooser(self.viewer, _has_steps, [_FROM_FILE])
        self.open_button = button("Open…", "Read a recipe's YAML file.", self._choose_recipe)
        head = Rows()
        head.add("Steps of", _row(self.source, self.open_button), "Follows the selected layer.")
        self.hint, self.steps = Note(), StepList()
        self.measuring = QCheckBox("Then measure it")
        self.measuring.setToolTip(
            tooltip(
                "Add a step, so that a batch gives measurements.csv. "
                "It has the region, names and rows with which "
                "this layer was last measured."
            )
        )
        self.save_button = button(
            "Save recipe…",
            "As YAML, to edit, replay and run from the command line.",
            partial(self._choose_name, "Recipe", ".yaml"),
        )
        self.script_button = button(
            "Save script…",
            "As a Python script that runs the steps on files.",
            partial(self._choose_name, "Python script", ".py"),
        )
        saving = beside(self.save_button, self.script_button)
        for widget in (head, self.hint, self.steps, self.measuring, saving):
            self.body.addWidget(widget)

    def _build_replay(self) -> None:
        self.target = LayerChooser(self.viewer, lambda layer: isinstance(layer, Image))
        self.replay_button = button("Replay", "Add the results as layers.", self.replay)
        self.folder, self.output, self.format = QLineEdit(), QLineEdit(), narrow(QComboBox())
        self.folder.setPlaceholderText("images")
        self.output.setPlaceholderText("results")
        self.format.addItems(FORMATS)
        self.batch_button = button(
            "Run", "Replay on every image. What is finished already is skipped.", self.run_batch
        )
        rows = Rows()
        rows.add("On layer", _row(self.target, self.replay_button), "It is never changed.")
        for label, edit, help in (
            ("On folder", self.folder, "A folder of images, or a pattern like slides/**/*.svs."),
            ("Into folder", self.output, "Gets each image's results, and measurements.csv."),
        ):
            browse = button("…", "Choose a folder.", partial(self._choose_folder, edit))
            rows.add(label, _row(edit, browse), help)
        rows.add("Format", _row(self.format, self.batch_button), "The format of the results.")
        self.log, self.table = Note(), Measurements(self.runner)
        self.body.addSpacing(12)
        for widget in (rows, self.log, self.table):
            self.body.addWidget(widget)

    def open(self, path: Path) -> None:
        def done(recipe: Recipe) -> None:
            self._opened = path, recipe.steps
            self.source.value = _FROM_FILE
            self._on_source()

        self._start(lambda: Recipe.load(path), done)

    def save(self, path: Path) -> None:
        entries = self._entries
        self._start(lambda: Recipe(entries).save(path), lambda _: self.runner.say(f"Saved {path}"))

    def give_file(self, at: int, name: str, path: Path) -> None:
        """Let a step read from a file the image that could not be recorded."""
        self._files[at, name] = path
        self._on_source()

    def replay(self) -> None:
        layer, entries = self.target.layer, self._entries
        if layer is None:
            self.runner.fail(ValueError("Open an image to replay the steps on."))
            return

        def done(results: dict[str, Any]) -> None:
            self._following = False  # the steps on show stay those that were replayed
            try:
                deliver_replay(results, self.viewer)
            finally:
                self._following = True
            tables = {name: columns_of(r) for name, r in results.items() if not pictures_in(r)}
            self.table.show_table(joined([(layer.name, tables)]))

        self._in_use = layer
        self._start(lambda: Recipe(entries).run(to_picture(layer)), done, layer.name)

    def run_batch(self) -> None:
        folder, output = self.folder.text().strip(), self.output.text().strip()
        entries, format = self._entries, self.format.currentText()
        if not folder or not output:
            self.runner.fail(ValueError("Choose a folder of images, and one for the results."))
            return
        reports = self._reports = []

        def note(report: Report, done: int, total: int) -> None:
            self._total = total
            reports.append(report)

        self.log.setText("")
        self.table.hide()
        self._poll.start(200)
        self._start(
            lambda: Recipe(entries).run_batch(folder, output, format=format, progress=note),
            lambda _: self.runner.say(f"{summary(reports)}. The results are in {output}"),
        )

    def _start(self, work: Callable[[], Any], done: Callable[[Any], None], about: str = "") -> None:
        self.runner.say("")
        self.runner.run(work, done, about=about)
        self._enable()

    def _show_reports(self) -> None:
        reports = self._reports[:]
        lines = [f"{r.input.name} failed. {r.error}" for r in reports if r.error]
        lines += [f"{r.input.name}: {notice}" for r in reports for notice in r.notices]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"And {len(lines) - _MOST_LINES} more."]
        if reports:
            count = f"{len(reports)} of {self._total} images: {summary(reports)}."
            self.log.setText("\n".join([count, *lines]))

    def _enable(self) -> None:
        self.open_button.setEnabled(not self.runner.busy)
        for action in (self.save_button, self.script_button, self.replay_button, self.batch_button):
            action.setEnabled(bool(self._entries) and not self.runner.busy)

    def _on_idle(self) -> None:
        self._in_use = None
        if self._poll.isActive():
            self._poll.stop()
            self._show_reports()
        self._enable()

    def _on_source(self, *_: Any) -> None:
        layer, hint = self.source.layer, _HINT
        self.measuring.setVisible(is_labels := isinstance(layer, Labels))
        entries = []
        if layer is not None:
            try:
                measures = is_labels and self.measuring.isChecked()
                measurement = last_measurement(layer) if measures else None
                entries, hint = recorded_entries(record_in(layer.metadata), measurement), ""
                if len(layer.name) > _FITTING_NAME:
                    hint = layer.name
            except ValueError as error:
                hint = str(error)
        elif self._opened:
            entries, hint = self._opened[1], self._opened[0].name
        if (shown := self._opened if layer is None else layer) is not self._files_are_for:
            self._files, self._files_are_for = {}, shown
        before, self._entries = self._entries, with_files(entries, self._files)
        if self._entries != before:
            self.table.hide()  # it is of other steps
        self.hint.setText(hint)
        self.steps.show_steps(self._entries)
        self._enable()

    def _on_selection(self, *_: Any) -> None:
        active = self.viewer.layers.selection.active
        if self._following and active is not None:
            (self.source if _has_steps(active) else self.target).follow()

    def _on_removed(self, event: Any) -> None:
        if event.value is self._in_use:
            self.runner.cancel()

    def _choose_recipe(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a recipe", "", _KINDS)[0]:
            self.open(Path(path))

    def _choose_name(self, title: str, suffix: str) -> None:
        with self.runner.reporting():
            if path := ask_where(self, "recipe", {title: suffix}):
                self.save(path)

    def _choose_image(self, at: int, name: str) -> None:
        if path := QFileDialog.getOpenFileName(self, f"Choose the image for {name}")[0]:
            self.give_file(at, name, Path(path))

    def _choose_folder(self, edit: QLineEdit) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Choose a folder", edit.text()):
            edit.setText(path)
            if edit is self.folder and not self.output.text():
                self.output.setText(str(Path(path, "results")))
