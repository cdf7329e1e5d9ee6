"""What the study has found in the image on show, and the ways to check and correct that."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

from napari.layers import Labels

from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.positivity import count_positive
from napari_colorspaces.core.notices import level_of
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY
from napari_colorspaces.core.rounding import heading, shown_in
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.layers.marks.masks import marks_of
from napari_colorspaces.recipe.steps import Step
from napari_colorspaces.study import StudyImage
from napari_colorspaces.study.jobs import JOBS, job_of
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import (
    Button,
    Entry,
    Group,
    MenuButton,
    beside,
    confirmed,
)
from napari_colorspaces.widgets.base.text import ERROR, WARNING, Note
from napari_colorspaces.widgets.base.window import open_panel

_MOST_LINES = 4


class _Way(NamedTuple):
    """Where a result is taught or corrected, and what the button there says."""

    text: str
    panel: str
    operator: str


def _findings(image: StudyImage) -> str:
    """The first few numbers of an image, or the first of each phase or region."""
    rows = image.summary()
    if (layout := layout_of(rows)) is None:
        return ""
    names = [name for name in layout.main if name in rows and rows[name].notna().any()]
    kinds = [rows.attrs.get("sources", {}).get(name, {}).get("column") for name in names]
    alike = [name for name, kind in zip(names, kinds, strict=True) if kind == kinds[0]]
    names = names[:1] if len(rows) > 1 else alike if alike[1:] else names[:_MOST_LINES]
    titles = {name: layout.columns[name].title for name in names}
    if len({*titles.values()}) < len(titles):  # the checked number, and the map's
        titles = {name: heading(name, layout) for name in names}
    lines = [
        f"{row['region'] + ', ' if row.get('region') else ''}"
        f"{titles[name]}: {shown_in(row, name, layout)}"
        for row in rows.head(_MOST_LINES).to_dict("records")
        for name in names
    ]
    return "\n".join([*lines[:-1], "More are under Table."] if len(rows) > _MOST_LINES else lines)


class ReviewPage(Group):
    def __init__(self, panel: Panel) -> None:
        self._panel, self._workspace = panel, panel.workspace
        self.findings, self.notices, self.corrected = Note(), Note(), Note()
        self.paint_button = MenuButton("Paint", self.brushes, "Correct the result with a brush.")
        count = "Check the number at random places, which gives it an interval."
        panel.expose(
            review_button=Button("Review", "Open the panel for this result.", self.review),
            count_button=Button("Count by eye", count, partial(self._open, "Count")),
            undo_button=Button("Undo", "Take back the last correction.", self._undo),
            discard_button=Button("Discard…", "Take back all of this image's.", self._discard),
        )
        self._tools = beside(self.paint_button, panel.review_button, panel.count_button)
        self._corrections = beside(
            self.corrected, panel.undo_button, panel.discard_button, stretch=0
        )
        super().__init__(self._tools, self.findings, self._corrections, self.notices)
        self.native.layout().addStretch(1)

    def refresh(self) -> None:
        image, study, step = self._workspace.current, self._workspace.study, self._step()
        count = len(image.corrections) if image else 0
        self._corrections.visible = bool(count)
        self.corrected.setText(f"{count} correction{'s' * (count != 1)} by hand")
        self._tools.visible = step is not None
        self.paint_button.setVisible(bool(self.brushes()))
        if step is not None:
            way = self._way_on(step)
            self._panel.review_button.text = way.text
            self._panel.count_button.visible = way.panel != "Grains"  # sizes are no shares
        job = JOBS.get(job_of(study.recipe.steps if study.recipe else []) or "")
        is_untaught = step is not None and step.values.get("samples") == BLUE_EPOXY
        lines = [_findings(image) if image else "", job.advice if job and is_untaught else ""]
        self.findings.setText("\n".join(filter(None, lines)))
        notices = [] if image is None else [image.error] if image.error else image.notices
        is_doubted = any(level_of(notice) == "warning" for notice in notices)
        self.notices.mark(ERROR if image and image.error else WARNING * is_doubted)
        self.notices.setText("\n".join(notices))

    def brushes(self) -> list[Entry]:
        """One for each phase, or for a mask and its ground."""
        step, layer = self._step(), self._layer()
        if step is None or layer is None or not layer.editable or marks_of(layer) == "objects":
            return []
        study = self._workspace.study
        named = (study.step(name).values.get("names") for name in study.steps)
        names = next((one for one in named if isinstance(one, dict)), {})
        count = 1 if step.operator.makes.marks == "mask" else int(layer.data.max())
        labels = {label: f"phase {label}" for label in range(1, count + 1)}
        labels |= {int(label): str(name) for label, name in names.items()}
        labels |= {0: "erase"} if step.operator.makes.marks == "mask" else {}
        return [(name, partial(self._take_brush, label)) for label, name in labels.items()]

    def review(self) -> None:
        if (step := self._step()) is not None:
            way = self._way_on(step)
            if (panel := self._open(way.panel)) is not None:
                panel.operator.value = way.operator

    def _layer(self) -> Labels | None:
        """The last labels that are in sight, or else the last that a step has made."""
        workspace = self._workspace
        layers = [workspace.layer_of(workspace.current, step) for step in workspace.study.steps]
        labels = [layer for layer in layers if isinstance(layer, Labels)]
        return next((x for x in reversed(labels) if x.visible), labels[-1] if labels else None)

    def _step(self) -> Step | None:
        name = None if (layer := self._layer()) is None else self._workspace.step_of(layer)
        return None if name is None else self._workspace.study.step(name)

    def _way_on(self, step: Step) -> _Way:
        study, marks = self._workspace.study, step.operator.makes.marks
        if marks != "objects":
            text = "Dab phases" if marks == "phases" else "Adjust"
            return _Way(text, step.operator.panel or "Select", step.operator.name)
        if any(study.step(name).operator is count_positive for name in study.steps):
            return _Way("Review cells", "Cells", count_positive.name)
        return _Way("Review grains", "Grains", measure.name)

    def _open(self, title: str) -> Any:
        self._panel.viewer.layers.selection.active = self._workspace.layer_of(
            self._workspace.current
        )
        panel = open_panel(self._panel.viewer, title)
        self._panel.viewer.layers.selection.active = self._layer()
        return panel

    def _take_brush(self, label: int) -> None:
        if (layer := self._layer()) is not None:
            self._panel.viewer.layers.selection.active = layer
            layer.visible, layer.mode, layer.selected_label = True, "paint", label

    def _undo(self) -> None:
        with self._panel.runner.reporting():
            self._workspace.flush()
            if (image := self._workspace.current) is not None:
                image.undo()

    def _discard(self) -> None:
        image = self._workspace.current
        if image and confirmed(self, f"All corrections of {image.name} are lost.", "Discard"):
            with self._panel.runner.reporting():
                for step in {correction.step for correction in image.corrections}:
                    image.discard(step)
