"""What the user's clicks do to the objects. Each is a correction in the study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.objects.labeling import label_grains
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.display.view import is_slide
from napari_colorspaces.layers.marks.masks import marks_of
from napari_colorspaces.layers.objects import corrections
from napari_colorspaces.layers.objects.corrections import InLayer, InStudy
from napari_colorspaces.layers.objects.results import Labeled, can_be_kept, keep, put_labels
from napari_colorspaces.layers.objects.tables import classes_step, counts_step, is_numbered
from napari_colorspaces.layers.pictures.conversion import add_pictures, to_picture
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.panels.objects.finding import CutFrom
from napari_colorspaces.widgets.panels.objects.tools import Tool, Tools

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.widgets.panels.objects.panel import ObjectsPanel

_USUAL_DIAMETER = 14  # pixels, of an added object while no others have been measured


class Review:
    def __init__(self, panel: ObjectsPanel) -> None:
        self._panel, self._diameter = panel, float(_USUAL_DIAMETER)
        one = panel.noun.removesuffix("s")
        none = f"There is no {one} there."
        tools = {
            "flip": Tool(
                "Flip grade",
                self._flip,
                "Click a cell to call it positive if it is negative, and the other way round.",
                none,
            ),
            "reclass": Tool(
                "Flip class", self._reclass, f"Click a {one} to give it the next class.", none
            ),
            "add": Tool(
                "Add", self._add, f"Click a {one} that was missed.", f"There is a {one} already."
            ),
            "delete": Tool(
                "Delete", self._edit(corrections.delete), f"Click a {one} to delete it.", none
            ),
            "split": Tool(
                "Split",
                self._edit(corrections.split),
                f"Draw a line right across a {one} to split it.",
                f"Nothing was split. Start and end the line outside the {one}.",
                is_click=False,
            ),
            "merge": Tool(
                "Merge",
                self._edit(corrections.merge),
                f"Drag from one {one} into another to merge them.",
                f"Nothing was merged. Drag from inside one {one} to inside another.",
                is_click=False,
            ),
            "mark": Tool(
                "Mark",
                lambda path: panel.classes.mark(self._objects(), path[0]),
                f"Click {panel.noun} of this class. A second click takes the mark away.",
                none,
            ),
        }
        rows = (("flip", "reclass", "add"), ("delete", "split", "merge"))
        self.tools = Tools(panel, partial(self.with_objects, True), tools, rows)
        self.tools.undo.changed.connect(partial(self._step, back=True))
        self.tools.redo.changed.connect(partial(self._step, back=False))

    def refresh(self) -> None:
        """Offer the tools that there is something to do with."""
        panel, tools = self._panel, self.tools
        if panel.is_finding or (tools.value == "mark") != (not panel.classes.native.isHidden()):
            tools.release()
        if panel.tables is None:
            return
        table = panel.tables.objects
        tools.buttons["flip"].visible = panel.score.has_index
        tools.buttons["reclass"].visible = panel.classes.parameters() is not None
        if "pixels" in table and len(table):
            self._diameter = 2 * float(np.sqrt(table["pixels"].median() / np.pi))

    def with_objects(self, to_edit: bool, use: Callable[[Labels], None]) -> None:
        """Use the objects, or else a copy that has a number for each, and can be edited."""
        panel, space = self._panel, self._panel.workspace
        if (labeled := panel.labeled) is None:
            panel.runner.warn(f"Choose the {panel.noun} first. The Find tab makes some.")
            return
        layer, table = labeled.labels, panel.tables and panel.tables.objects
        is_untold = marks_of(layer) is None and (table is None or is_numbered(table))
        fits = marks_of(layer) == "objects" or is_untold
        is_held = isinstance(layer.data, np.ndarray) and layer.data.flags.writeable

        def copied(picture: Picture) -> None:
            (copy,) = add_pictures([picture], panel.viewer)
            layer.visible, kept(copy, CutFrom).phases = False, CutFrom.of(layer)
            if not panel.is_closed:
                panel.objects.value = copy
                self.with_objects(to_edit, use) if is_slide(copy) else use(copy)

        def stored(name: str) -> None:
            space.track(layer, name, labeled.layer)
            if not panel.is_closed:
                use(layer)

        if fits and (is_held or labeled.source or not to_edit):
            use(layer)
        elif not fits or not is_slide(layer):
            panel.run_to_keep(partial(_numbered_copy, layer, to_edit), copied, layer, {})
        elif can_be_kept(layer, labeled.layer):
            panel.run_to_keep(partial(put_labels, labeled.image, layer), stored, layer, {})
        else:
            panel.runner.warn(f"To be corrected, {layer.name!r} must lie on the slide's pixels.")

    def _labeled(self) -> Labeled:
        panel = self._panel
        keep(panel.workspace, panel.objects.value, panel.image.layer)
        panel.workspace.flush()
        if (labeled := panel.labeled) is None:
            raise ValueError(f"Choose the {panel.noun} first.")
        return labeled

    def _objects(self) -> InLayer:
        labeled = self._labeled()
        if isinstance(labeled.labels.data, np.ndarray) or labeled.source is None:
            return InLayer(labeled.labels)
        return InStudy(labeled.labels, labeled.image, labeled.source)

    def _edit(self, correct: Callable[[InLayer, list[Array]], int]) -> Callable[[list[Array]], int]:
        def use(path: list[Array]) -> int:
            changed = correct(self._objects(), path)
            self._panel.workspace.flush()
            return changed

        return use

    def _add(self, path: list[Array]) -> int:
        return self._edit(partial(corrections.add, diameter=self._diameter))(path)

    def _rows_at(self, place: Array) -> tuple[DataFrame, Array] | None:
        """The table, and which of its rows are of the object at a place."""
        if not (label := self._objects().at(place)):
            return None
        if self._panel.tables is None:
            raise ValueError(f"The {self._panel.noun} are still to be measured.")
        table = self._panel.tables.objects
        planes = table[plane_columns(table)].to_numpy() == np.rint(place[:-2])
        if not (rows := (table["label"] == label).to_numpy() & planes.all(axis=1)).any():
            raise ValueError("That one is not counted: it lies outside the regions or the tissue.")
        return table, rows

    def _flip(self, path: list[Array]) -> bool:
        if (found := self._rows_at(path[0])) is None or "grade" not in found[0]:
            return False
        (table, rows), labeled = found, self._labeled()
        grade = "positive" if table["grade"][rows].iloc[0] == "negative" else "negative"
        place = np.floor(path[0] + 0.5).astype(int).tolist()
        labeled.image.override(counts_step(labeled), "graded", place, grade, note="graded")
        table.loc[rows, ["grade", "by_hand"]] = ["weak" if grade == "positive" else grade, True]
        self._follow(table)
        return True

    def _reclass(self, path: list[Array]) -> bool:
        found, labels = self._rows_at(path[0]), self._panel.classes.taught
        if found is None or not labels:
            return False
        (table, rows), labeled = found, self._labeled()
        column = "class" if "class" in table else "phase"
        before = table[column][rows].iloc[0]
        label = next((label for label in labels if label > before), labels[0])
        if indices := corrections.pixels_at(self._objects(), path[0]):
            labeled.image.patch(classes_step(labeled), indices, label, note="class changed")
        table.loc[rows, [column, "name"]] = [label, self._panel.classes.names.of(label)]
        self._follow(table)
        return True

    def _follow(self, table: DataFrame) -> None:
        """At once, since a slide is counted again only on request."""
        panel = self._panel
        panel.color_by.follow(panel.objects.value, table)
        panel.score.show_tables(panel.tables)

    def _step(self, *_: object, back: bool) -> None:
        panel = self._panel
        with panel.runner.reporting():
            labeled = self._labeled()
            if labeled.source is None and labeled.labels.editable:  # on a grid of its own
                labeled.labels.undo() if back else labeled.labels.redo()
            elif (labeled.image.undo() if back else labeled.image.redo()) is None:
                panel.runner.say(f"There is nothing to {'undo' if back else 'redo'}.")
            panel.workspace.flush()


def _numbered_copy(layer: Labels, to_edit: bool) -> Picture:
    """A number for each object of a mask, of phases or of a layer that cannot be written to."""
    source = to_picture(layer)
    if to_edit and not is_slide(layer):
        source = replace(source, data=np.asarray(source.levels[0]))
    (made,) = prepare(label_grains, source, {}).run().pictures
    return replace(made, name=f"{layer.name} numbered")
