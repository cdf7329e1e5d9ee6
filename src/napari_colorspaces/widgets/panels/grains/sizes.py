"""The tab with the grains' size distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.sizes.distribution import size_distribution
from napari_colorspaces.core.measure.sizes.populations import populations
from napari_colorspaces.core.rounding import shown, shown_in
from napari_colorspaces.core.tables import Layout, layout_of
from napari_colorspaces.layers.objects.results import gathered
from napari_colorspaces.layers.objects.tables import ObjectTables
from napari_colorspaces.study.figures import Figure
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.figures import FigureButton
from napari_colorspaces.widgets.panels.grains.plots import SizePlots
from napari_colorspaces.widgets.panels.objects.tab import Summaries, Tab

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.widgets.panels.objects.panel import ObjectsPanel


def _sentence(sizes: DataFrame, by: str) -> str:
    if len(rows := sizes[sizes["by"] == by]) != 1:
        return ""
    row, layout = rows.iloc[0].to_dict(), layout_of(sizes) or Layout("phase")
    text = f"By {by}, D50 is {shown_in(row, 'D50', layout)}."
    if not shown(row["mean_phi"]):
        return f"{text} For φ and the classes, set the pixel size."
    if not row["size_class"]:
        return text
    mean = f"{row['size_class'].capitalize()} ({row['mean_phi']:.2f} φ)"
    return f"{text} {mean}, {row['sorting_class']} ({row['sorting_phi']:.2f} φ)."


class SizesTab(Tab):
    def __init__(self, panel: ObjectsPanel) -> None:
        super().__init__(panel)
        self.plots, self.note = SizePlots(panel), Note()
        self.table = Summaries(panel, size_distribution, "sizes")
        self.table.buttons.put(FigureButton(panel, self._figures))
        for part in (self.plots, self.note, self.table):
            self.put(part)
        self.plots.by.changed.connect(self._describe)
        self.table.refresh()

    def show_tables(self, tables: ObjectTables | None) -> None:
        self.table.follow(self.panel, tables and tables.sizes)
        how = self._options()
        has_sizes = tables is not None and tables.sizes is not None
        found = [*populations(tables.objects, **how)] if tables and has_sizes else []
        self.plots.show_populations(found, how["size"])
        self._describe()

    def _options(self) -> dict[str, Any]:
        labeled = self.panel.labeled
        step = labeled and labeled.step(size_distribution)
        given = self.panel.values_of(size_distribution.name)
        given = size_distribution.check(
            labeled.study.step(step).values if labeled and step else given
        )
        return {name: given[name] for name in ("size", "phase", "border")}

    def _describe(self) -> None:
        sizes = self.panel.tables and self.panel.tables.sizes
        self.note.setText("" if sizes is None else _sentence(sizes, self.plots.by.value))

    def _figures(self) -> dict[str, Figure]:
        labeled, tables = self.panel.labeled, self.panel.tables
        if labeled is None or tables is None:
            raise ValueError("There are no sizes to draw. Find some grains first.")
        how = self._options() | {"by": self.plots.by.value}
        figures = {f"Sizes of {labeled.image.name}": Figure.sizes(tables.objects, **how)}
        if (every := gathered(labeled.study, measure, "object")) and len(labeled.study) > 1:
            figures["Sizes of all images"] = Figure.sizes(every.table, **how)
        return figures | {"Outlines": Figure.overlay(*labeled.pictures())}
