"""Choosing a layer that marks parts of an image, or making one on the spot."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from napari.layers import Labels, Layer, Shapes
from napari.utils.theme import get_theme

from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.layers.marks.masks import is_region, pixel_shapes
from napari_colorspaces.layers.marks.regions import REGION, is_named
from napari_colorspaces.layers.pictures.colormaps import labels_look
from napari_colorspaces.layers.pictures.conversion import geometry_of, placement
from napari_colorspaces.layers.provenance import claim, origin_of, owner_of, purpose_of
from napari_colorspaces.study import Change
from napari_colorspaces.widgets.base.parts import Button, Group, beside
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.results.outlines import RegionList

_MOST_PAINTED = 2**25  # pixels; a slide is painted on a coarser grid


def origin_in(context: Context) -> str:
    """What tells a panel's image from the next; "" while there is none."""
    return "" if context.image.layer is None else origin_of(context.image.layer)


class RegionChooser(Control):
    """A labels, shapes or points layer, or None; `paint` and `draw` add one if need be.

    What it adds is called `purpose`. When the panel moves to another image it lets go of its
    layer, and takes up the one that was made for that image.
    """

    def __init__(
        self, context: Context, purpose: str, nothing: str = "none", tools: Sequence[str] = ()
    ) -> None:
        self._context, self._purpose = context, purpose
        self._origin = ""
        self.chooser = LayerChooser(context.viewer, is_region, [nothing])
        offered: dict[str, tuple[str, Callable[[], None]]] = {
            "Draw": ("Drag a rectangle on the image.", self.draw),
            "Paint": ("Paint on the image.", self.paint),
            "Leave out": ("Drag over what is not to count.", partial(self.draw, leave_out=True)),
        }
        self.list, buttons = RegionList(context), [Button(t, *offered[t]) for t in tools]
        self.chooser.box.setMinimumContentsLength(2)  # so that two buttons fit beside it
        row = beside(self.chooser, *buttons, stretch=0)
        super().__init__([row, self.list], "vertical")
        if purpose == REGION:
            context.panel.listen(context.panel.workspace.changed, self._follow_regions)
        self.chooser.changed.connect(self.announce)
        context.image.changed.connect(self._follow_image)
        self._follow_image()

    @property
    def layer(self) -> Layer | None:
        return self.chooser.layer

    def get_value(self) -> Layer | None:
        """None too for shapes or points that are still to be drawn."""
        return self.layer if self.layer is not None and len(self.layer.data) else None

    def set_value(self, value: Layer | str | None) -> None:
        self.chooser.value = value

    def paint(self, label: int = 1) -> None:
        if (image := self._context.image.layer) is None:
            return
        if not isinstance(self.layer, Labels) or not self.layer.editable:
            *planes, rows, columns = pixel_shapes(image)[0]
            step = math.ceil(math.sqrt(rows * columns / _MOST_PAINTED))
            shape = (*planes, math.ceil(rows / step), math.ceil(columns / step))
            scale = image.scale * [*[1] * len(planes), step, step]
            look = placement(geometry_of(image)) | labels_look("phases")
            layer = Labels(np.zeros(shape, np.uint8), **look | {"scale": scale, "opacity": 1})
            layer.brush_size = min(max(5, min(shape[-2:]) // 60), 21)
            self._add(layer, image)
        self._take_up("paint").selected_label = label

    def draw(self, *, leave_out: bool = False) -> None:
        """Regions have names, and are the image's. On a stack a shape is of its plane alone."""
        if (image := self._context.image.layer) is None:
            return
        is_plain = isinstance(self.layer, Shapes) and not is_named(self.layer)
        if self._purpose == REGION and (leave_out or (image.ndim == 2 and not is_plain)):
            self.list.draw(leave_out=leave_out)
            self.value = self._context.viewer.layers.selection.active
            return
        if not isinstance(self.layer, Shapes):
            look = {"face_color": "transparent", "edge_color": PHASE_COLORS[2], "opacity": 1}
            width = max(1, min(pixel_shapes(image)[0][-2:]) // 250)
            place = placement(geometry_of(image))
            self._add(Shapes(ndim=image.ndim, edge_width=width, **look, **place), image)
        self._take_up("add_rectangle")

    def _add(self, layer: Layer, image: Layer) -> None:
        layer.name = self._purpose
        claim(layer, image, self._purpose)
        self._context.viewer.add_layer(layer)
        self.value = layer

    def _take_up(self, mode: str) -> Layer:
        layer: Layer = self.layer
        self._context.viewer.layers.selection.active = layer
        layer.visible, layer.mode = True, mode
        return layer

    def _follow_image(self) -> None:
        if (origin := origin_in(self._context)) == self._origin:
            return
        self._origin = origin
        if self.layer is None or owner_of(self.layer) != origin:
            own = (x for x in self.chooser.layers if owner_of(x) == self._origin)
            self.value = next((x for x in own if purpose_of(x) == self._purpose), None)
        if self._purpose == REGION:
            self.list.refresh()

    def _follow_regions(self, change: Change) -> None:
        """Take up the image's regions when it gets some."""
        image, workspace = self._context.image.layer, self._context.panel.workspace
        if change.what == "regions" and image is not None:
            if self.layer is None and workspace.regions_of(image):
                self.value = workspace.outlines(image).layer
            self.list.refresh()


class Brushes(Group):
    """A button in the color of each label, which takes up the brush. The active one is marked."""

    def __init__(self, regions: RegionChooser, context: Context, count: int) -> None:
        super().__init__(layout="horizontal")
        self._regions, self._viewer = regions, context.viewer
        self._watched: Labels | None = None
        self.native.layout().setSpacing(2)
        self.buttons = []
        for label in range(1, count + 1):
            button = Button(str(label), f"Dab with label {label}.", partial(self._take_up, label))
            button.native.setCheckable(True)
            self.buttons.append(button)
            self.put(button)
        self._restyle()
        regions.changed.connect(self._watch)
        context.panel.listen(self._viewer.events.theme, self._restyle)
        context.panel.listen(self._viewer.layers.selection.events.active, self._mark)
        context.panel.closed.connect(self._let_go)

    def _restyle(self) -> None:
        ink = get_theme(self._viewer.theme).text.as_hex()
        for button, color in zip(self.buttons, PHASE_COLORS, strict=False):
            button.native.setStyleSheet(
                f"QPushButton {{ background: {color}; color: white; padding: 2px 0; "
                "min-width: 14px; border: 3px solid transparent; background-clip: padding; } "
                f"QPushButton:checked {{ border-color: {ink}; font-weight: bold; }}"
            )

    def _take_up(self, label: int) -> None:
        self._regions.paint(label)
        self._mark()

    def _watch(self) -> None:
        self._let_go()
        if isinstance(layer := self._regions.layer, Labels):
            self._watched = layer
            for emitter in (layer.events.selected_label, layer.events.mode):
                emitter.connect(self._mark)
        self._mark()

    def _let_go(self) -> None:
        if (layer := self._watched) is not None:
            for emitter in (layer.events.selected_label, layer.events.mode):
                emitter.disconnect(self._mark)
        self._watched = None

    def _mark(self) -> None:
        layer, active = self._watched, 0
        if layer is not None and layer is self._viewer.layers.selection.active:
            active = layer.selected_label if layer.mode in ("paint", "polygon", "fill") else 0
        for label, button in enumerate(self.buttons, 1):
            button.native.setChecked(label == active)
