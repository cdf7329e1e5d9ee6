"""The steps on show, and saving and replaying them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.events import Event
from qtpy.compat import getopenfilename

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.layers.apply import deliver_replay
from napari_colorspaces.layers.pictures.conversion import to_picture
from napari_colorspaces.layers.provenance import (
    origin_of,
    record_in,
    recorded_steps,
    was_measured,
)
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.recipe import partner_names, steps_of, subject_of
from napari_colorspaces.recipe.records import on_channel, with_files
from napari_colorspaces.recipe.replay import Done, replay
from napari_colorspaces.recipe.steps import Written
from napari_colorspaces.recipe.tables import Table as Columns
from napari_colorspaces.recipe.tables import joined, tables_in
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Rows, ask_where, beside
from napari_colorspaces.widgets.base.text import Note, tooltip
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.panels.recipe.batch import BatchSection
from napari_colorspaces.widgets.panels.recipe.steps import StepList
from napari_colorspaces.widgets.results.table import Table, cell_text

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")

_FROM_FILE = "a recipe file"
_HINT = "Select a layer that a panel made, to see its steps; or open a recipe."
_KINDS = "Recipes (*.yaml *.yml);;All files (*)"
_FIRST_COLUMNS = ("file", "scene", "step", "label", "name", "area_fraction")


def _has_steps(layer: Layer) -> bool:
    return bool(record_in(layer.metadata).get("steps"))


class RecipePanel(Panel):
    """docs/reference/panels.md names its controls."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._entries: list[Written] = []
        self._opened: tuple[Path, list[Written]] | None = None
        self._files: dict[tuple[int, str], Path | None] = {}
        self._files_are_for: object = None
        self._replayed: dict[str, dict[str, Columns]] = {}
        self._following = True
        self._in_use: Layer | None = None
        self._build()
        self.source.changed.connect(self._on_source)
        self.measuring.changed.connect(self._on_source)
        self.runner.idle.connect(self._on_idle)
        self.listen(self.viewer.layers.selection.events.active, self._on_selection)
        self.listen(was_measured, self._on_source)
        self.listen(self.viewer.layers.events.renamed, self._on_source)
        self.listen(self.viewer.layers.events.removed, self._on_removed)
        self._on_selection()
        self._on_source()

    def _build(self) -> None:
        measures = (
            "Add a step, so that a batch gives measurements.csv. It has the region, names and "
            "rows with which this layer was last measured."
        )
        self.hint, self.steps = Note(), StepList(self._choose_image, self.give_file)
        self.batch = BatchSection(self, self._for_files, self._start, self._show_table)
        self.expose(
            source=LayerChooser(self.viewer, _has_steps, [_FROM_FILE]),
            open_button=Button("Open…", "Read a recipe's YAML file.", self._choose_recipe),
            measuring=CheckBox(value=True, text="Then measure it", tooltip=tooltip(measures)),
            save_button=Button(
                "Save recipe…",
                "As YAML, to edit, replay and run from the command line.",
                partial(self._choose_name, "Recipe", ".yaml"),
            ),
            script_button=Button(
                "Save script…",
                "As a Python script that runs the steps on files.",
                partial(self._choose_name, "Python script", ".py"),
            ),
            target=LayerChooser(self.viewer, self._can_begin),
            replay_button=Button("Replay", "Add the results as layers.", self.replay),
            table=Table(self.runner, "measurements"),
        )
        head, middle = Rows(), Rows()
        choosing = beside(self.source, self.open_button, stretch=0)
        head.add("Steps of", choosing, "Follows the selected layer.")
        replaying = beside(self.target, self.replay_button, stretch=0)
        middle.add("On layer", replaying, "It is never changed.")
        saving = beside(self.save_button, self.script_button)
        for part in (head, self.hint, self.steps, self.measuring, saving, middle, self.batch):
            self.body.put(part)
        self.body.put(self.table)
        self.table.hide()

    def open(self, path: Path) -> None:
        def done(recipe: Recipe) -> None:
            self._opened = Path(path), recipe.steps
            self.source.value = _FROM_FILE
            self._on_source()

        self._start(lambda: Recipe.load(path), done)

    def save(self, path: Path) -> None:
        entries = self._for_files()
        self._start(lambda: Recipe(entries).save(path), lambda _: self.runner.say(f"Saved {path}"))

    def give_file(self, at: int, name: str, path: Path | None = None) -> None:
        """Let a step read from a file what could not be recorded, or else do without it."""
        self._files[at, name] = path
        self._on_source()

    def replay(self) -> None:
        layer, entries = self.target.layer, self._entries
        if layer is None:
            self.runner.fail(ValueError("Open an image to replay the steps on."))
            return
        others = {other.name.casefold(): other for other in self.target.layers}

        def work() -> list[Done]:
            recipe = Recipe(entries)
            names = (name.casefold() for name in partner_names(recipe, layer.name))
            layers = [layer, *(others[name] for name in names if name in others)]
            done = replay(steps_of(recipe), subject_of([*map(to_picture, layers)]))
            return [one if one.step.result else one._replace(result=None) for one in done]

        def deliver(done: list[Done]) -> None:
            results = {one.step.result: one.result for one in done if one.step.result}
            self._following = False  # the steps on show stay those that were replayed
            try:
                deliver_replay(results, self.viewer)
            finally:
                self._following = True
            if tables := {k: v for n, r in results.items() for k, v in tables_in(n, r).items()}:
                self._replayed[layer.name] = tables
                self._show_table(joined([(n, "", one) for n, one in self._replayed.items()]))
            if notices := [notice for one in done for notice in one.notices]:
                self.runner.warn(f"{layer.name}: {' '.join(notices)}")

        self._in_use = layer
        self._start(work, deliver, layer.name)

    def run_batch(self) -> None:
        self.batch.run()

    def _start(self, work: Callable[[], T], done: Callable[[T], object], about: str = "") -> None:
        self.runner.say("")
        self.runner.run(work, done, about=about, keep=True)
        self._enable()

    def _show_table(self, table: DataFrame | None) -> None:
        def text(column: str, value: object) -> str:
            return Path(str(value)).name if column == "file" else cell_text(column, value)

        if table is None or table.empty:
            self.table.value = None
            self.table.hide()
            return
        columns = sorted(table.columns, key=lambda name: name not in _FIRST_COLUMNS)
        self.table.show_table(table.infer_objects(), columns=columns, text=text)
        self.table.show()

    def _origin(self) -> Layer | None:
        """The layer that the steps on show began with."""
        name = self.source.layer and origin_of(self.source.layer)
        firsts = (layer for layer in self.viewer.layers if not _has_steps(layer))
        return next((layer for layer in firsts if name and origin_of(layer) == name), None)

    def _for_files(self) -> list[Written]:
        """The steps, saying which of a file's channels they are for."""
        origin = self._origin()
        channel = origin and self._entries and record_in(origin.metadata).get("channel")
        return on_channel(self._entries, str(channel)) if channel else self._entries

    def _can_begin(self, layer: Layer) -> bool:
        first = operators().get(self._entries[0]["operator"]) if self._entries else None
        return isinstance(layer, Labels if first and first.takes == "labels" else Image)

    def _enable(self) -> None:
        self.open_button.enabled = not self.runner.busy
        for action in (self.save_button, self.script_button, self.replay_button, self.run_button):
            action.enabled = bool(self._entries) and not self.runner.busy

    def _on_idle(self) -> None:
        self._in_use = None
        self._enable()

    def _on_source(self, *_: object) -> None:
        layer, hint, entries = self.source.layer, _HINT, []
        self.measuring.visible = isinstance(layer, Labels)
        if layer is not None:
            try:
                entries, hint = recorded_steps(layer, measured=self.measuring.value), ""
            except ValueError as error:
                hint = str(error)
            if origin := self._origin():
                self.batch.suggest(origin)
        elif self._opened:
            entries, hint = self._opened[1], self._opened[0].name
        if (shown := self._opened if layer is None else layer) is not self._files_are_for:
            self._files, self._files_are_for = {}, shown
        before, self._entries = self._entries, with_files(entries, self._files)
        if self._entries != before:  # what is on show is of other steps
            self._replayed = {}
            self._show_table(None)
            self.batch.forget()
            if not self.runner.busy:
                self.runner.say("")
            self.target.refresh()
        self.hint.setText(hint)
        self.steps.show_steps(self._entries)
        self._enable()

    def _on_selection(self, *_: object) -> None:
        active = self.viewer.layers.selection.active
        if self._following and active is not None:
            (self.source if _has_steps(active) else self.target).follow()

    def _on_removed(self, event: Event) -> None:
        if event.value is self._in_use:
            self.runner.cancel()

    def _choose_recipe(self) -> None:
        if path := getopenfilename(self.native, "Open a recipe", "", _KINDS)[0]:
            self.open(Path(path))

    def _choose_name(self, title: str, suffix: str) -> None:
        with self.runner.reporting():
            if path := ask_where(self, "recipe", {title: suffix}):
                self.save(path)

    def _choose_image(self, at: int, name: str) -> None:
        if path := getopenfilename(self.native, f"Choose the image for {name}")[0]:
            self.give_file(at, name, Path(path))
