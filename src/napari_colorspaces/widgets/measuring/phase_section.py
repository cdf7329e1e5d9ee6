"""The controls of `classify`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qtpy.compat import getopenfilename

from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.select.phases.classification import (
    TooFewPhases,
    classify,
    confused_shares,
    learn_phases,
)
from napari_colorspaces.layers.apply import Request, prepare
from napari_colorspaces.widgets.measuring.regions import RegionChooser
from napari_colorspaces.widgets.measuring.section import Section
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.parts import above, ask_where, beside, button
from napari_colorspaces.widgets.text import Note

_LARGEST_FILE = 2**20
_CONFUSED = 0.2  # the share of a phase's dabs that may look like another, unremarked


def _lesson(request: Request) -> tuple[Any, str]:
    """The phases, or None while only one is dabbed; and a word on dabs that contradict others."""
    call = Call(learn_phases, request.picture, request.parameters)
    try:
        phases = call.result()
    except TooFewPhases:
        return None, ""
    image = call.source(call.levels[0])
    shares = confused_shares(image, call.aligned["samples"][0], phases)
    worst = max(shares, key=shares.__getitem__)
    doubt = (
        f"{shares[worst]:.0%} of the dabs of phase {worst} have the color of another phase. "
        "Erase any that slipped."
    )
    return phases, doubt if shares[worst] > _CONFUSED else ""


class PhaseSection(Section):
    covers = ("samples",)
    _KEPT = "as last learned"

    def __init__(self, panel: OperatorPanel) -> None:
        super().__init__(panel)
        self.phases: Any = None
        self._image: Any = None
        self.samples = RegionChooser(self.context, "dabs", ["none", self._KEPT])
        files = beside(
            button("Save…", "Keep the phases' colors in a file.", self._ask_to_save),
            button("Load…", "Use colors that were saved from another image.", self._ask_to_load),
        )
        self.rows.add("Dab phase", self.samples.brushes(6), "Click one, then dab that phase.")
        self.rows.add("Samples", self.samples, "The layer with the dabs.")
        self.rows.add("Colors", files, "What was learned from the dabs.")
        self.hint = Note(
            "Click a number above, and dab that phase in a few places; then the next. "
            "Dab again wherever the preview is wrong."
        )
        above(self.rows, self.hint, self.runner, into=self)
        self.samples.chooser.changed.connect(self._relearn)
        panel.white.changed.connect(self._relearn)

    def values(self) -> dict[str, Any]:
        if self.phases is None:
            raise ValueError("Dab at least two phases first, or load their colors.")
        return {"samples": self.phases}

    def take(self, values: dict[str, Any]) -> None:
        if isinstance(samples := values.pop("samples", None), Mapping):
            self._keep(samples)
        elif samples is not None:
            self.samples.chooser.value = samples

    def follow(self) -> None:
        before, self._image = self._image, getattr(self.panel.image.layer, "unique_id", self._image)
        if before not in (None, self._image) and self.phases is not None:
            self.samples.chooser.value = self._KEPT  # the dabs mean nothing on another image

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(self.values()["samples"]), "utf-8")

    def load(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                phases = json.loads(file.read(_LARGEST_FILE))
        except (ValueError, RecursionError):
            phases = None
        if not isinstance(phases, dict):
            raise ValueError(f"{path.name} holds no phase colors. Choose a file saved from here.")
        self._keep(phases)

    def _keep(self, phases: Any) -> None:
        self.phases = classify.check({"samples": phases})["samples"]
        self.samples.chooser.value = self._KEPT
        self.changed.emit()

    def _relearn(self) -> None:
        self.runner.cancel()
        self.runner.say("")
        if self.samples.chooser.value == self._KEPT:
            return
        image, samples = self.panel.image.layer, self.samples.chooser.layer
        if image is None or samples is None:
            return
        with self.runner.reporting():
            parameters = {"samples": samples} | self.panel.white.parameters()
            self.runner.run(
                lambda: _lesson(prepare(learn_phases, image, parameters)), self._learned
            )

    def _learned(self, lesson: tuple[Any, str]) -> None:
        self.phases, doubt = lesson
        self.runner.say(doubt)
        if self.phases is None:
            self.panel.previewer.stop()
        else:
            self.changed.emit()

    def _ask_to_save(self) -> None:
        with self.runner.reporting():
            self.values()
            if path := ask_where(self, "phases", {"Phase colors": ".json"}):
                self.save(path)

    def _ask_to_load(self) -> None:
        with self.runner.reporting():
            if path := getopenfilename(self, "Load", "", "Phase colors (*.json)")[0]:
                self.load(Path(path))
