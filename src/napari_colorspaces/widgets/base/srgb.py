"""Converting layers to sRGB: a menu command, and an offer in the panels."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import napari
from napari.components import ViewerModel
from napari.layers import Layer

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import needs_srgb
from napari_colorspaces.layers.apply import deliver, prepare
from napari_colorspaces.layers.files import notify
from napari_colorspaces.layers.pictures.conversion import is_color
from napari_colorspaces.layers.provenance import notes_in
from napari_colorspaces.layers.state import bare
from napari_colorspaces.widgets.base.parts import Button, Group
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.base.window import in_window
from napari_colorspaces.widgets.controls.base import Context
from napari_colorspaces.widgets.operating.outcomes import with_short_names


def _needs_srgb(layer: Layer | None) -> bool:
    if layer is None or not is_color(layer):
        return False
    return needs_srgb(Picture(layer.data, icc_profile=notes_in(layer.metadata).get("icc_profile")))


def _convert(layers: Sequence[Layer], viewer: ViewerModel, runner: Runner) -> None:
    def work(layer: Layer) -> Outcome:
        request = prepare("to_srgb", layer, {})
        return with_short_names(request.run(), request.picture)

    def done(outcome: Outcome) -> None:
        deliver(outcome, {}, viewer)
        for notice in outcome.notices:
            notify(f"{outcome.pictures[0].name}: {notice}")

    for layer in layers:
        runner.run(partial(work, layer), done, about=layer.name, keep=True)


def convert_selected(viewer: napari.Viewer) -> None:
    """Add an sRGB copy of each selected layer that is in another ICC profile."""
    viewer = bare(viewer)
    if layers := [layer for layer in viewer.layers.selection if _needs_srgb(layer)]:
        _convert(layers, viewer, in_window(viewer, "Convert to sRGB"))
    else:
        notify("No selected layer has an ICC profile other than sRGB, so none needs converting.")


class SrgbOffer(Group):
    """A sentence and a button, in sight while the chosen layer is in another profile."""

    def __init__(self, context: Context) -> None:
        super().__init__(layout="horizontal")
        self._image = context.image
        self.button = Button(
            "Convert to sRGB",
            "Add a copy in sRGB, which is what operators assume.",
            lambda: _convert([context.image.layer], context.viewer, context.panel.runner),
        )
        self.put(Note("Its ICC profile is not sRGB."), 1)
        self.put(self.button)
        self.hide()

    def refresh(self) -> None:
        self.visible = _needs_srgb(self._image.layer)
