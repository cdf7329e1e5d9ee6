"""The table of the objects, and their sizes and counts, which add up image by image."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from napari.components import ViewerModel
from napari.layers import Labels, Layer
from qtpy.QtWidgets import QSizePolicy

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.measure.units import symbol_of
from napari_colorspaces.io.geojson import write_outlines
from napari_colorspaces.layers.conversion import to_picture
from napari_colorspaces.layers.objects.grains import Survey
from napari_colorspaces.layers.placing import laid_over, look_at
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, above, ask_where
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.table import Table, result_text
from napari_colorspaces.widgets.panels.grains.columns import LENGTHS, by_interest, fronted
from napari_colorspaces.widgets.panels.grains.plots import SizePlots

if TYPE_CHECKING:
    from pandas import DataFrame

_TITLES = {"orientation": "orientation °", "hue": "hue °", "L": "L*", "a": "a*", "b": "b*"}
_TITLES |= {"mean_phi": "mean φ", "sorting_phi": "sorting φ", "h_score": "H-score"}
_TITLES |= {"positive_fraction": "positive %", "cells_per_mm2": "cells/mm²"}
_GEOJSON = {"GeoJSON": ".geojson"}

# By image and region. They outlive the panel, and the layers.
_studies: WeakKeyDictionary[ViewerModel, dict[tuple[object, object], Survey]] = WeakKeyDictionary()


def _text(column: str, value: object) -> str:
    text = result_text(column, value, percent="positive_fraction")
    return symbol_of(text) if column.endswith("unit") else text


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _describe_sizes(sizes: DataFrame, by: str) -> str:
    if len(rows := sizes[sizes["by"] == by]) != 1:
        return "The plot is of all planes together, and the table of each." if len(rows) else ""
    row = rows.iloc[0]
    ends = ", ".join(f"{name} {_number(row[name])}" for name in ("D10", "D50", "D90"))
    text = f"By {by}: {ends} {symbol_of(row['length_unit'])}."
    if math.isnan(row["mean_phi"]):
        return f"{text} For φ and the classes, set the pixel size."
    mean = f"{row['size_class'].capitalize()} ({row['mean_phi']:.2f} φ)"
    return f"{text} {mean}, {row['sorting_class']} ({row['sorting_phi']:.2f} φ)."


def _describe_counts(counts: DataFrame) -> str:
    if not (cells := counts["cells"].sum()):
        return str(counts.attrs["note"])
    positive, score = counts["positive"].sum(), (counts["h_score"] * counts["cells"]).sum() / cells
    return (
        f"{positive:,} of {cells:,} cells are positive for {counts['stain'].iloc[0]}: "
        f"{100 * positive / cells:.1f}%. The H-score is {score:.0f}."
    )


class Results:
    """Three `pages` for the panel to put, by the operator that each shows."""

    def __init__(self, panel: Panel) -> None:
        self._viewer, self._runner = panel.viewer, panel.runner
        self._study = _studies.setdefault(panel.viewer, {})
        self._survey: Survey | None = None
        self._layers: tuple[Layer, Labels] | None = None
        self._alone: Labels | None = None
        self.table, self.plots = Table(panel.runner), SizePlots(panel)
        self.sizes, self.counts = Table(panel.runner, "sizes"), Table(panel.runner, "counts")
        self.size_note, self.count_note = Note(), Note()
        help = "Save the outlines and their numbers as GeoJSON, for QuPath."
        self.outlines_button = Button("GeoJSON…", help, self._ask)
        self.all_button = Button("Show all", "Show every object again.", self.show_all)
        for button in (self.outlines_button, self.all_button):
            self.table.buttons.put(button)
        for table in (self.sizes, self.counts):
            table.view.setMinimumHeight(88)
            table.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
            help = "Remove the rows of the other images."
            table.buttons.put(Button("Clear others", help, self._clear))
        self.pages = {
            "measure": self.table,
            "size_distribution": above(self.plots, self.size_note, self.sizes),
            "count_positive": above(self.count_note, self.counts),
        }
        self.table.picked.connect(self._show_row)
        self.plots.by.changed.connect(self._show_summaries)
        panel.closed.connect(self.show_all)
        self.forget()

    def show(self, survey: Survey, image: Layer, objects: Labels, size: str) -> None:
        self.show_all()
        self._survey, self._layers = survey, (image, objects)
        self._key = image.unique_id, survey.about.get("region")
        self._study[self._key] = replace(survey, grains=None)
        if (grains := survey.grains) is not None:
            titles = dict(_TITLES)
            if len(grains):
                length, area = (symbol_of(grains[key].iloc[0]) for key in ("length_unit", "unit"))
                titles |= {name: f"{name.replace('_', ' ')} {length}" for name in LENGTHS}
                titles["area"] = f"area {area}"
            self.table.title = f"{image.name} grains"
            self.table.show_table(grains, columns=by_interest(grains), titles=titles, text=_text)
        self.outlines_button.enabled = True
        self.plots.show_grains(grains, size)
        self._show_summaries()

    def forget(self, changed: Layer | None = None) -> None:
        """Show nothing of the objects. An image whose objects have `changed` loses its rows too."""
        for key in [key for key in self._study if changed and key[0] == changed.unique_id]:
            del self._study[key]
        self.show_all()
        self._survey = self._layers = self.table.value = None
        self.outlines_button.enabled = False
        self.plots.show_grains(None, "")
        self._show_summaries()

    def show_all(self) -> None:
        self.table.view.clearSelection()
        self.all_button.enabled = False
        if self._alone is not None:
            self._alone.show_selected_label, self._alone = False, None

    def save_outlines(self, path: Path) -> None:
        if self._survey is None or self._layers is None:
            raise ValueError("There are no objects to save. Measure some first.")
        (image, objects), grains = self._layers, self._survey.grains

        def work() -> None:
            write_outlines(
                path, laid_over(to_picture(objects), to_picture(image), marks=True), grains
            )

        self._runner.run(work, lambda _: self._runner.say(f"Saved {Path(path).name}."), keep=True)

    def _ask(self) -> None:
        with self._runner.reporting():
            if self._layers and (path := ask_where(self.table, self._layers[0].name, _GEOJSON)):
                self.save_outlines(path)

    def _show_summaries(self) -> None:
        import pandas as pd

        for name, shown, first in (
            ("sizes", self.sizes, ("by", "D50", "D10", "D90", "length_unit", "mean_phi")),
            ("counts", self.counts, ("positive_fraction", "cells", "h_score", "cells_per_mm2")),
        ):
            parts = [getattr(each, name) for each in self._study.values()]
            parts = [part for part in parts if part is not None and len(part)]
            if not parts:
                shown.value = None
                continue
            table = pd.concat(parts, ignore_index=True)
            columns = fronted(table, "image", "region", *plane_columns(table), *first)
            shown.show_table(table, columns=columns, titles=_TITLES, text=_text)
        sizes, counts = (getattr(self._survey, name, None) for name in ("sizes", "counts"))
        self.size_note.setText("" if sizes is None else _describe_sizes(sizes, self.plots.by.value))
        self.count_note.setText("" if counts is None else _describe_counts(counts))

    def _clear(self) -> None:
        for key in [key for key in self._study if self._survey is None or key != self._key]:
            del self._study[key]
        self._show_summaries()

    def _show_row(self, number: int) -> None:
        if self._layers is None:
            return
        (image, objects), row = self._layers, self.table.value.iloc[number]
        self._alone, objects.selected_label = objects, int(row["label"])
        objects.show_selected_label = objects.visible = self.all_button.enabled = True
        look_at(self._viewer, image, row)
