"""The Color space panel: splitting into components, and merging them again."""

from __future__ import annotations

from typing import Any, cast

from napari.layers import Layer

from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.pictures.merging import PARTS, component_of, settings_of, siblings
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.basic import ChoiceControl
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel


class ColorSpacePanel(OperatorPanel):
    family = "Color space"
    first = "convert"

    def build(self) -> None:
        self.components = Note()
        self.extras.put(self.components)
        spaces = cast(ChoiceControl, self.form.controls["to"])
        spaces.box.del_choice(SPACES["rgb"].title)  # napari's own Split RGB does that
        self.update({"to": "ihls"})

    def operator_changed(self) -> None:
        captions = {"to": "Space", "source": "Space", "b": "Compare with"}
        for name in captions.keys() & self.form.controls.keys():
            self.form.label_of(name).setText(captions[name])
        if "to" in self.form.controls:
            self.description.setText("Make a layer of each component of a color space.")
        if self.chosen.parts:
            self._gather(self.viewer.layers.selection.active, *self.image.layers)
        self.values_changed()

    def values_changed(self) -> None:
        controls, merging = self.form.controls, bool(self.chosen.parts)
        space = SPACES[controls["source"].value if merging else "rgb"]
        names = [name[0].upper() + name[1:] if len(name) > 2 else name for name in space.components]
        self.input_rows.label_of(self.image).setText(names[0] if merging else "Layer")
        self.input_rows.show_row(self.white_level, space.name == "rgb")
        self.input_rows.show_row(self.pixel_size, not merging)  # it would part the three layers
        if merging:
            self.form.label_of("second").setText(names[1])
            self.form.label_of("third").setText(names[2])
        self.components.setText(_makes(controls["to"].value) if "to" in controls else "")

    def parameters(self) -> dict[str, Any]:
        parameters = super().parameters()
        if parameters.get("source", "rgb") != "rgb":
            parameters.pop("white_level", None)
        return parameters

    def follow(self) -> None:
        if not self.chosen.parts:
            super().follow()
        else:
            self._gather(self.viewer.layers.selection.active)

    def _parts(self) -> list[Layer]:
        chosen = [self.image.layer, *(self.form.controls[part].value for part in PARTS[1:])]
        return [layer for layer in chosen if layer is not None]

    def _gather(self, *candidates: Layer | None) -> None:
        """Choose the first candidate's siblings, unless the user is already at work on them."""
        offered, chosen = self.image.layers, self._parts()
        component = next((x for x in candidates if x in offered and component_of(x)[0]), None)
        selected = [layer for layer in reversed(offered) if layer in self.viewer.layers.selection]
        if len(selected) == 3 and not any(component_of(layer)[0] for layer in selected):
            self._choose(dict(zip(PARTS, selected, strict=False)))
        elif component is not None:
            family = siblings(component, offered[::-1])
            if len(chosen) < 3 or not any(layer in chosen for layer in family.values()):
                self._choose(family)
        elif len(chosen) < 3 <= len(offered):
            self._choose(dict(zip(PARTS, offered[2::-1], strict=False)))

    def _choose(self, parts: dict[str, Layer]) -> None:
        if "image" in parts:
            self.image.value = parts["image"]
        others = {part: parts.get(part) for part in PARTS[1:]}
        self.update(others | settings_of(list(parts.values())))


def _makes(space: str) -> str:
    bands = zip(SPACES[space].bands, SPACES[space].ranges, strict=True)
    ranges = [f"{band.name} ({low:g} to {high:g}{band.unit})" for band, (low, high) in bands]
    return f"Makes a layer each for {ranges[0]}, {ranges[1]} and {ranges[2]}."
