"""The control for a footprint: a shape, its measures, and its size on the specimen."""

from __future__ import annotations

from numbers import Integral

from magicgui.widgets import Label
from napari.layers import Image

from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.morphology.footprints import LONGEST_SIDE, SHAPES, Footprint, as_array
from napari_colorspaces.widgets.base.parts import beside
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import Context, Control, TextControl, control_for
from napari_colorspaces.widgets.controls.basic import NumberControl, SizeControl, choice_box

_CUSTOM = "custom…"
_SIDE = Number("", 1, LONGEST_SIDE, usual=(1, 51), start=5, integer=True, unit="px")
_MEASURES = {
    "radius": Number("", 0, LONGEST_SIDE // 2, usual=(0, 25), start=3, integer=True, unit="px"),
    "angle": Number("", -360, 360, usual=(0, 180), start=45, integer=True, unit="°"),
}


def _on_specimen(sides: tuple[int, ...], layer: Image | None) -> str:
    """A size in the layer's units, if it is calibrated."""
    if layer is None or len(sides) > layer.ndim:
        return ""
    axes = list(zip(sides, layer.scale[-len(sides) :], layer.units[-len(sides) :], strict=True))
    if all(str(unit) == "pixel" for _, _, unit in axes):
        return ""
    sizes = [(f"{side * abs(scale):.4g}", f"{unit:~P}") for side, scale, unit in axes]
    if len({unit for _, unit in sizes}) == 1:
        return f"{' × '.join(size for size, _ in sizes)} {sizes[0][1]}"
    return " × ".join(map(" ".join, sizes))


def _measure(kind: Number, context: Context) -> NumberControl:
    return (
        SizeControl(kind, None, context, False) if kind.unit == "px" else NumberControl(kind, None)
    )


def _label(text: str) -> Label:
    label = Label(value=text)
    label.min_width = 54
    return label


class FootprintControl(Control):
    def __init__(self, kind: Footprint, default: object, context: Context) -> None:
        self._kind, self._context = kind, context
        self.shape = choice_box([(name, name) for name in (*SHAPES, _CUSTOM)])
        names = dict.fromkeys(name for measures in SHAPES.values() for name in measures)
        self.measures = {name: _measure(_MEASURES.get(name, _SIDE), context) for name in names}
        self._rows = {name: beside(_label(name), one) for name, one in self.measures.items()}
        self.custom = TextControl(kind, [[0, 1, 0], [1, 1, 1], [0, 1, 0]])
        self.size = Note()
        super().__init__([self.shape, *self._rows.values(), self.custom, self.size], "vertical")
        self.value = default
        for part in (self.shape, self.custom, *self.measures.values()):
            part.changed.connect(self._on_change)
        context.image.changed.connect(self._describe)
        self._on_change()

    def _on_change(self) -> None:
        for name, row in self._rows.items():
            row.visible = name in SHAPES.get(self.shape.value, ())
        self.custom.visible = self.shape.value == _CUSTOM
        self._describe()
        self.announce()

    def _describe(self) -> None:
        try:
            sides = as_array(self._kind.check("footprint", self.value)).shape
        except (ValueError, TypeError):
            self.size.setText("")  # Preview and Apply say what is wrong
            return
        sizes = [
            f"{' × '.join(map(str, sides))} px",
            _on_specimen(sides, self._context.image.layer),
        ]
        self.size.setText(" = ".join(filter(None, sizes)))

    def get_value(self) -> object:
        shape = self.shape.value
        if shape == _CUSTOM:
            return self.custom.value
        sizes = {name: self.measures[name].value for name in SHAPES[shape]}
        return sizes["size"] if shape == "square" else {"shape": shape, **sizes}

    def set_value(self, value: object) -> None:
        value = {"shape": "square", "size": value} if isinstance(value, Integral) else value
        if isinstance(value, dict):
            for name in SHAPES[value["shape"]]:
                self.measures[name].value = value[name]
        else:
            self.custom.value = self._kind.plain(value)
        self.shape.value = value["shape"] if isinstance(value, dict) else _CUSTOM


@control_for.register
def _footprint(kind: Footprint, default: object, context: Context) -> Control:
    return FootprintControl(kind, default, context)
