"""Clicking the same features in two pictures, which take turns on the screen."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from napari.components import ViewerModel
from napari.layers import Image, Layer, Points
from napari.utils.events import Event

from napari_colorspaces.core.views.alignment import PointPairs, Shift
from napari_colorspaces.layers.display.view import same_selection
from napari_colorspaces.layers.marks.masks import pixel_shapes
from napari_colorspaces.layers.pictures.conversion import geometry_of, placement
from napari_colorspaces.widgets.base.parts import Button
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import Context, Control, control_for, optional
from napari_colorspaces.widgets.controls.basic import NumbersControl, number_box


def points_over(image: Image, name: str) -> Points:
    """An empty layer of rings to click in."""
    return Points(
        ndim=image.ndim,
        name=name,
        size=max(3, min(pixel_shapes(image)[0][-2:]) // 50),
        face_color="transparent",
        border_color="magenta",
        border_width=0.2,
        **placement(geometry_of(image)),
    )


def show_alone(viewer: ViewerModel, shown: Layer, among: Sequence[Layer]) -> None:
    """Show one of some pictures of a field, under whatever is drawn on the first."""
    layers, first = viewer.layers, among[0]
    if any(x not in among for x in list(layers)[layers.index(first) : layers.index(shown)]):
        with same_selection(layers):
            layers.move(layers.index(shown), layers.index(first) + 1)
    for layer in among:
        layer.visible = layer is shown


def show_again(seen: dict[Layer, bool]) -> None:
    """Make layers as visible as they were, and forget them."""
    while seen:
        layer, visible = seen.popitem()
        layer.visible = visible


class Pairs:
    """A points layer whose points lie by turns in a reference and in the picture to be moved."""

    def __init__(self, viewer: ViewerModel, say: Callable[[str], object]) -> None:
        self._viewer, self._say = viewer, say
        self._seen: dict[Layer, bool] = {}
        self.layer: Points | None = None

    def start(self, moved: Image, reference: Image) -> None:
        self.end()
        self._seen = {layer: layer.visible for layer in (reference, moved)}
        self.layer = self._viewer.add_layer(points_over(reference, "point pairs"))
        self.layer.mode = "add"
        self.layer.events.data.connect(self._turn)
        self._turn()

    def between(self, moved: Image, reference: Image) -> list[list[list[float]]] | None:
        """Each pair's pixels in `moved` and in `reference`; None if no point was set for them."""
        if (
            self.layer is None
            or self.layer not in self._viewer.layers
            or list(self._seen) != [reference, moved]
        ):
            return None
        places = [self.layer.data_to_world(point) for point in self.layer.data]
        if 0 < len(places) < 4 or len(places) % 2:
            raise ValueError("Click at least two features, each in both pictures.")
        return [
            [[float(at) for at in layer.world_to_data(place)[-2:]] for layer, place in pair]
            for first, second in zip(places[::2], places[1::2], strict=True)
            for pair in [((moved, second), (reference, first))]
        ] or None

    def end(self) -> None:
        show_again(self._seen)
        points, self.layer = self.layer, None
        if points is not None and points in self._viewer.layers:
            with same_selection(self._viewer.layers, points):
                self._viewer.layers.remove(points)

    def _turn(self, event: Event | None = None) -> None:
        both = list(self._seen)
        if self.layer is None or not both or any(x not in self._viewer.layers for x in both):
            return
        pairs, is_second = divmod(len(self.layer.data), 2)
        show_alone(self._viewer, both[is_second], both)
        which = "the same feature" if is_second else f"feature {pairs + 1}"
        enough = "; two are enough" if pairs >= 2 and not is_second else ""
        self._say(f"Click {which} in {both[is_second].name!r}{enough}.")


class PairsControl(Control):
    """Pairs of points between the image and the panel's `reference`, clicked or given."""

    is_carried = False

    def __init__(self, context: Context) -> None:
        help = "Click the same features in both pictures. Press again to forget them."
        self.button, self.hint = Button("Mark", help, self._toggle), Note()
        super().__init__([self.button, self.hint], "vertical")
        self._context, self._pairs = context, Pairs(context.viewer, self._tell)
        self._given: object = None
        context.image.changed.connect(lambda: self.set_value(None))

    def get_value(self) -> object:
        return self._given or self._pairs.between(*self._both())

    def set_value(self, value: object) -> None:
        if value is not None or self._given is not None or self._pairs.layer is not None:
            self._pairs.end()
            self._given = value
            self._tell("" if value is None else "As given.")

    def release(self) -> None:
        if self._given is None:
            self.set_value(None)

    def _both(self) -> tuple[Layer, Layer]:
        return self._context.image.layer, self._context.panel.reference.value

    def _tell(self, text: str) -> None:
        self.hint.setText(text)
        self.button.text = "Forget" if text else "Mark"
        self.announce()

    def _toggle(self) -> None:
        moved, reference = self._both()
        if self.button.text == "Forget":
            self.set_value(None)
        elif moved is None or reference in (None, moved):
            self.hint.setText("Choose another layer as the Reference first.")
        else:
            self._pairs.start(moved, reference)


@control_for.register
def _pairs(kind: PointPairs, default: object, context: Context) -> Control:
    return PairsControl(context)


@control_for.register
def _shift(kind: Shift, default: object, context: Context) -> Control:
    boxes = [number_box(-math.inf, math.inf, 1, kind.unit) for _ in range(2)]
    return optional(NumbersControl(boxes, (0, 0)), default)
