"""The widths of pores, image by image."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.measure.sizes.pores import pore_widths
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.marks.masks import regions_apart
from napari_colorspaces.layers.objects.results import Labeled
from napari_colorspaces.study.figures import Figure
from napari_colorspaces.widgets.base.parts import Button, Group
from napari_colorspaces.widgets.figures import FigureButton
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.results.results import StudyTable

if TYPE_CHECKING:
    from pandas import DataFrame


class Pores(Group):
    def __init__(self, panel: OperatorPanel) -> None:
        self._panel, self.table = panel, StudyTable(panel, pore_widths, "pore widths")
        self._curve: DataFrame | None = None
        super().__init__(self.table)
        self.table.buttons.put(FigureButton(panel, self._figures))
        self.table.buttons.put(Button("Clear", "Remove these results.", self.table.clear_rows))
        self.table.refresh()

    def measure(self, labeled: Labeled, given: Mapping[str, Any]) -> None:
        parameters = {**given, "roi": regions_apart(given.get("roi"), labeled.layer)}

        def work() -> tuple[Outcome, Outcome]:
            summary, curve = (
                prepare(pore_widths, labeled.labels, parameters | {"per": per}).run()
                for per in ("plane", "width")
            )
            labeled.put(labeled.name("pore widths"), summary, labeled.described(summary.value))
            return summary, curve

        def done(outcomes: tuple[Outcome, Outcome]) -> None:
            self._panel.tell(outcomes[0])
            self.table.refresh()
            self._curve = outcomes[1].value.assign(image=labeled.image.name)

        self._panel.run_to_keep(work, done, labeled.labels, given)

    def _figures(self) -> dict[str, Figure]:
        if self._curve is None:
            raise ValueError("There is no curve to draw. Press Measure first.")
        return {"Pore widths": Figure.sizes(self._curve)}
