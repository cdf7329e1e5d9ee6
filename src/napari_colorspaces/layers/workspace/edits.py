"""Storing what the user paints or draws in a layer, as it happens."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from itertools import count

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes
from napari.utils.events import Event

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.layers.internals import undone_strokes
from napari_colorspaces.layers.marks.regions import (
    LEFT_OUT_COLOR,
    Ring,
    colors_of,
    features_of,
    ink_on,
    regions_data,
    regions_in,
    rings_in,
)
from napari_colorspaces.layers.pictures.conversion import geometry_of, to_picture
from napari_colorspaces.layers.provenance import KEY, notes_in, origin_of
from napari_colorspaces.layers.state import state_of
from napari_colorspaces.study import StudyImage

_STROKES = ("paint", "data", "set_data")  # the last is all that napari tells of an undo


class Edits:
    """A layer whose changes are an image's. `soon` is called when there is something to `store`."""

    def __init__(self, layer: Layer, image: StudyImage, soon: Callable[[], None]) -> None:
        self.layer, self.image, self._soon = layer, image, soon
        self.is_pending = False
        self._undone = undone_strokes(layer)
        for name in ("data", "features") if isinstance(layer, Shapes) else _STROKES:
            if hasattr(layer.events, name):
                getattr(layer.events, name).connect(self._on_event)

    def store(self) -> None:
        if self.is_pending:
            self._store()
            self.is_pending = False

    def _store(self) -> None:
        raise NotImplementedError

    def _on_event(self, event: Event) -> None:
        before, self._undone = self._undone, undone_strokes(self.layer)
        is_redraw = event.type == "set_data" and before == self._undone
        if not is_redraw and not str(getattr(event, "action", "")).endswith("ing"):
            self.is_pending = True
            self._soon()


class DabEdits(Edits):
    def __init__(
        self, layer: Labels, image: StudyImage, soon: Callable[[], None], name: str
    ) -> None:
        super().__init__(layer, image, soon)
        self.name = name

    def _store(self) -> None:
        picture = to_picture(self.layer)
        self.image.dabs[self.name] = replace(picture, data=np.array(picture.levels[0]), record={})


class ResultEdits(Edits):
    """A step's result. What differs from it as it was last stored is a correction."""

    def __init__(
        self, layer: Layer, image: StudyImage, soon: Callable[[], None], step: str
    ) -> None:
        super().__init__(layer, image, soon)
        self.step = step
        self._stored = self._copy()
        self._strokes: list[tuple[tuple[Array, ...], Array]] = []

    def _copy(self) -> Array | None:
        """None for what is not in memory, and so is corrected through the study."""
        is_held = isinstance(self.layer, Labels) and isinstance(self.layer.data, np.ndarray)
        self.layer.editable = is_held
        return self.layer.data.copy() if is_held else None

    def _store(self) -> None:
        data = self.layer.data
        if self._stored is None or not isinstance(data, np.ndarray):
            return
        if data.shape != self._stored.shape or data.dtype != self._stored.dtype:
            self.image.correct(self.step, data)
            self._stored, self._strokes = data.copy(), []
            return
        changed = np.nonzero(data != self._stored)
        if not len(changed[0]):
            return
        stroke = (changed, data[changed])
        if self._strokes and _are_same(self._strokes[-1], stroke):  # napari's undo is the study's
            self.image.undo(self.step)
            self._strokes.pop()
        else:
            self.image.patch(self.step, *stroke)
            self._strokes.append((changed, self._stored[changed]))
        self._stored[changed] = stroke[1]

    def show(self, picture: Picture) -> None:
        """Put the result, as the study has it, in the layer."""
        data, stored = picture.data, self._stored
        if stored is None or not isinstance(data, np.ndarray) or not np.array_equal(data, stored):
            self.layer.data = data
            self._stored, self._strokes, self.is_pending = self._copy(), [], False
        if picture.record.get("steps"):  # another tool's labels have none, and get none
            record = picture.record | {"origin": origin_of(self.layer)}
            self.layer.metadata[KEY] = notes_in(self.layer.metadata) | deepcopy(record)
        state_of(self.layer).notices = picture.notices


def _are_same(one: tuple[tuple[Array, ...], Array], other: tuple[tuple[Array, ...], Array]) -> bool:
    return all(map(np.array_equal, (*one[0], one[1]), (*other[0], other[1])))


class RegionEdits(Edits):
    """An image's regions, with those that the study has on all images."""

    def __init__(
        self, layer: Shapes, image: StudyImage, soon: Callable[[], None], over: Image
    ) -> None:
        super().__init__(layer, image, soon)
        self._over, self._count, self._leaves_out = over, len(layer.data), False
        self._drawn = self._in_layer()
        self._shown = self._in_study()

    def _in_study(self) -> tuple[Regions, Regions]:
        """The image's own regions, and the study's."""
        return self.image.regions or Regions(), self.image.study.regions or Regions()

    @property
    def rings(self) -> list[Ring]:
        return rings_in(self.layer)

    def draw(self, *, leave_out: bool) -> None:
        """Take up the tool, for regions or for what is to be left out."""
        layer, self._leaves_out = self.layer, leave_out
        layer.selected_data = set()
        layer.current_edge_color = LEFT_OUT_COLOR if leave_out else ink_on(self._over)
        layer.visible = True
        layer.mode = layer.mode if layer.mode.startswith("add_") else "add_rectangle"

    def follow(self) -> None:
        """Show the regions as the study has them, unless it has them from this layer."""
        if self.is_pending or self._shown == self._in_study():
            return
        self._shown = self._in_study()
        data, state, _ = regions_data(*self._shown, self._over)
        self.layer.selected_data = set()
        self.layer.data = []
        if data:
            look = {key: state[key] for key in ("shape_type", "face_color", "edge_width")}
            self.layer.add(data, **look)
        self._describe([Ring(*one) for one in zip(*state["features"].values(), strict=True)])
        self.layer.text.visible = state["text"]["visible"]
        self._count, self._drawn = len(self.layer.data), self._in_layer()
        self.is_pending = False

    def _describe(self, rings: list[Ring]) -> None:
        layer = self.layer
        layer.features = features_of(rings)
        if rings:
            layer.edge_color = colors_of(rings, ink_on(self._over))
        layer.refresh_text()

    def _store(self) -> None:
        rings = self.rings
        if len(rings) > self._count:  # napari gives a new shape the features of another
            old = rings[: self._count]
            taken = {ring.region for ring in old}
            names = (name for at in count(1) if (name := f"region {at}") not in taken)
            first = max((ring.polygon for ring in old), default=0) + 1
            new = range(first, first + len(rings) - len(old))
            self._describe(
                old + [Ring("" if self._leaves_out else next(names), n, False) for n in new]
            )
        self._count = len(rings)
        # Against the layer as it was, since napari rounds the corners of what nobody has touched.
        (own, shared), (old_own, old_shared) = self._in_layer(), self._drawn
        if own != old_own:
            self.image.regions = own or None
        if shared != old_shared:
            before = self._shown[1]
            hidden = Regions({name: before[name] for name in old_own if name in before})
            self.image.study.regions = (hidden | shared) or None
        self._drawn, self._shown = (own, shared), self._in_study()

    def _in_layer(self) -> tuple[Regions, Regions]:
        place = geometry_of(self._over), self._over.ndim
        return regions_in(self.layer, *place, False), regions_in(self.layer, *place, True)
