"""A panel for a family of operators: a layer, an operator, its controls, Preview and Apply."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

from magicgui.widgets import Widget
from napari.components import ViewerModel
from napari.layers import Labels, Layer
from napari.utils.events import Event

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import REQUIRED, Declared, Operator
from napari_colorspaces.layers.apply import deliver, prepare
from napari_colorspaces.layers.conversion import is_color, is_gray
from napari_colorspaces.layers.view import selection_is_passing
from napari_colorspaces.widgets.base.form import Form
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, Rows, beside
from napari_colorspaces.widgets.base.previewing import Choices, Previewer, Shown
from napari_colorspaces.widgets.base.srgb import SrgbOffer
from napari_colorspaces.widgets.base.text import Note, caption, tooltip
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.controls.basic import choice_box
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.controls.white_level import WhiteLevel

T = TypeVar("T")


class OperatorPanel(Panel):
    """Offers every operator that is declared with `family` as its panel.

    A subclass puts its own parts in `settings` (above the derived controls), `extras` (below
    them), `footer` or `buttons` in `build`, and may extend the hooks that follow it.
    """

    family: ClassVar[str]
    first: ClassVar[str] = ""
    """The operator that is chosen at first."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        self._forms: dict[str, Form] = {}
        self._own: dict[str, dict[str, Widget]] = {}
        self._name = ""
        super().__init__(napari_viewer)
        offered = [(one.title, one.name) for one in self.offered()]
        self._name = self.first or offered[0][1]
        self._edited: dict[str, tuple[Declared, Control]] = {}
        self._following, self._ready = True, False
        self._in_use: list[Layer] = []
        self.last_choices: Choices | None = None
        self.operator = choice_box(offered)
        self.operator.value = self._name
        self.image = LayerChooser(self.viewer, self.accepts)
        self.image.follow()
        self.context = Context(self, self.image)
        self.white_level = WhiteLevel(self.context)
        self.description, self.srgb = Note(), SrgbOffer(self.context)
        head, self.input_rows = Rows(), Rows()
        head.add("Operator", self.operator)
        self.input_rows.add("Layer", self.image, "The layer to work on. It is never changed.")
        self.input_rows.add("White level", self.white_level, WhiteLevel.HELP)
        self.settings, self._form_holder, self.extras = Group(), Group(), Group()
        for part in (head, self.description, self.input_rows, self.srgb):
            self.body.put(part)
        for part in (self.settings, self._form_holder, self.extras):
            self.body.put(part)

        self.previewer = Previewer(self, self.choices)
        self.preview = self.previewer.box
        self.apply_button = Button(
            "Apply", "Run on the whole layer, and keep the result.", self.apply
        )
        self.apply_button.min_width = 96
        self.buttons = beside(self.previewer, self.apply_button, stretch=0)
        self.footer.put(self.buttons)
        self.expose(operator=self.operator, image=self.image, white_level=self.white_level)
        self.expose(preview=self.preview, apply_button=self.apply_button)
        self.build()

        self.operator.changed.connect(self._on_operator)
        self.image.changed.connect(self._on_layer)
        self.white_level.changed.connect(self._on_values)
        self.previewer.shown.connect(self.previewed)
        self.previewer.settled.connect(self.settled)
        self.runner.idle.connect(self._on_idle)
        self.covered.connect(self._release)
        self.closed.connect(self._release)
        self.listen(self.viewer.layers.selection.events.active, self._on_selection)
        self.listen(self.viewer.layers.events.removed, self._on_removed)
        self._on_operator()

    @property
    def chosen(self) -> Operator:
        """The operator whose name is `operator.value`."""
        return operators()[self._name]

    @property
    def form(self) -> Form:
        """The chosen operator's derived controls, which keep their values for its next turn."""
        if self._name not in self._forms:
            skip = {*self.skipped(self.chosen), *self._own.get(self._name, ())}
            form = self._forms[self._name] = Form(self.chosen, self.context, skip)
            self._form_holder.put(form)
            form.edited.connect(self._on_edit)
        return self._forms[self._name]

    @property
    def controls(self) -> dict[str, Widget]:
        derived = self._forms[self._name].controls if self._name in self._forms else {}
        return {**super().controls, **derived, **self._own.get(self._name, {})}

    def offer(self, *names: str, **controls: Widget) -> None:
        """Have the operators of these names take parameters from the panel's own controls.

        They then get no derived control, and are reached by name. Call it before `form` is used.
        """
        for name in names:
            self._own.setdefault(name, {}).update(controls)

    def choose(self, name: str, /, **values: Any) -> None:
        """Choose an operator and set its controls, as a user would."""
        self.operator.value = name
        self.update(values)

    def offered(self) -> list[Operator]:
        return [one for one in operators().values() if one.panel == self.family]

    def build(self) -> None:
        """Add the panel's own parts, before any hook below is called."""

    def accepts(self, layer: Layer) -> bool:
        """Whether a layer can be the chosen operator's input."""
        takes = str(self.chosen.takes)
        if takes in ("labels", "table"):
            return isinstance(layer, Labels)
        return is_color(layer) if takes == "color" else is_gray(layer)

    def skipped(self, operator: Operator) -> Collection[str]:
        """The parameters that get no derived control."""
        # A color layer is always RGB, so there is no other space to come from.
        is_converting = operator.takes == "color" and "source" in operator.parameters
        return ("source", "gamut") if is_converting else ()

    def parameters(self) -> dict[str, Any]:
        """What `apply` is given, with layers for other images."""
        own = {**self._own.get(self._name, {}), "white_level": self.white_level}
        values = {name: getattr(control, "value", None) for name, control in own.items()}
        return self.form.values() | {k: v for k, v in values.items() if v is not None}

    def operator_changed(self) -> None:
        """Another operator was chosen."""

    def layer_changed(self) -> None:
        """Another layer was chosen, or the chosen one has new data."""

    def values_changed(self) -> None:
        """A derived control or the white level was changed."""

    def follow(self) -> None:
        """The user has selected another layer."""
        self.image.follow()

    def previewed(self, shown: Shown) -> None:
        """The preview layer has new data."""

    def settled(self, shown: Shown) -> None:
        """The preview is as good as it gets, and the runner is free for more."""
        if not shown.exact:
            self.runner.say("This preview is an estimate. Apply is exact at full resolution.")

    def applied(self, result: Any) -> None:
        """Apply has finished, with what `apply` returns."""

    def choices(self) -> Choices:
        """The operator, layer and parameters; or an error that says what is still to choose."""
        if (layer := self.image.layer) is None:
            raise ValueError(self._no_layer())
        parameters = self.parameters()
        for name, declared in self.chosen.parameters.items():
            if declared.default is REQUIRED and name in self.controls.keys() - parameters:
                label = self.form.label_of(name).text() if name in self.form.controls else ""
                raise ValueError(f"Choose “{label or caption(name)}” first. {declared.kind.help}")
        return Choices(self.chosen, layer, parameters)

    def apply(self) -> None:
        """Start what the Apply button does. `wait` returns when it is done."""
        self.run_choices(self.choices, self.applied)

    def run_choices(
        self,
        choices: Callable[[], Choices],
        then: Callable[[Any], object],
        *,
        keep_preview: bool = False,
    ) -> None:
        """Do what `apply` does, for any operator, with the work off the GUI thread."""

        def work() -> Outcome:
            return prepare(operator, layer, parameters).run()

        def done(outcome: Outcome) -> None:
            then(deliver(outcome, parameters, self.viewer))

        with self.runner.reporting():
            operator, layer, parameters = self.last_choices = choices()
            self.run_to_keep(work, done, layer, parameters, keep_preview=keep_preview)

    def run_to_keep(
        self,
        work: Callable[[], T],
        done: Callable[[T], object],
        layer: Layer,
        parameters: Mapping[str, Any],
        *,
        keep_preview: bool = False,
    ) -> None:
        """Queue work that adds layers. It ends if a layer that it reads is removed."""

        def finish(value: T) -> None:
            if not keep_preview:
                self.previewer.stop()
            self._following = False  # so that Apply again is another try on the same layer
            try:
                done(value)
            finally:
                self._following = True

        for value in (layer, *parameters.values()):
            parts = value if isinstance(value, list) else [value]
            self._in_use += [part for part in parts if isinstance(part, Layer)]
        self.apply_button.enabled = False
        self.runner.say("")
        self.runner.run(work, finish, about=layer.name, keep=True)

    def _release(self) -> None:
        self.form.release()

    def _no_layer(self) -> str:
        title, active = self.chosen.title, self.viewer.layers.selection.active
        if self.chosen.takes == "gray":
            return f"{title} needs a gray layer, as Split into components (Color space) makes."
        if self.chosen.takes != "color":
            return f"{title} needs a labels layer, as the Select panel makes."
        if active is not None and is_gray(active):
            return (
                f"{active.name!r} is a gray image, and {title} needs a color (RGB) one. "
                "Open one, or combine three gray layers with Merge in the Color space panel."
            )
        return "Open a color image first, or try File › Open Sample › Color spaces."

    def _on_operator(self) -> None:
        self._ready, self._name = False, self.operator.value
        for form in self._forms.values():
            form.release()
            form.hide()
        self.form.show()
        before = self.image.layer
        self.image.box.setPlaceholderText(f"no {self.chosen.takes} image is open")
        self.image.refresh()
        if self.image.layer is not before:  # else the input stays, though a result is selected
            self.follow()
        self._carry_values()
        text = self.chosen.description.partition("\n\nExamples\n")[0].replace("`", "")
        self.description.setText(" ".join(text.partition("\n\n")[0].split()))
        for widget in (self.operator.native, self.description):
            widget.setToolTip(tooltip(text))
        self.preview.visible = self.chosen.makes.is_image
        self.operator_changed()
        self._ready = True
        self._on_layer()

    def _carry_values(self) -> None:
        """What was set for one operator holds for another that has the very same parameter."""
        for name, control in self.form.controls.items():
            declared, edited = self._edited.get(name, (None, control))
            if edited is not control and declared == self.chosen.parameters[name]:
                with suppress(ValueError):
                    control.value = edited.value

    def _on_layer(self) -> None:
        if self._ready and not self.is_closed:
            self.runner.say("" if self.image.layer is not None else self._no_layer())
            self.srgb.refresh()
            self.layer_changed()
            self.previewer.refresh_soon()

    def _on_edit(self, name: str) -> None:
        if self._ready and name in self.form.controls:
            self._edited[name] = self.chosen.parameters[name], self.form.controls[name]
            self._on_values()

    def _on_values(self) -> None:
        if self._ready and not self.is_closed:
            self.values_changed()
            self.previewer.refresh()

    def _on_selection(self) -> None:
        if self.image.layer is None:
            self.runner.say(self._no_layer())
        elif self._following and not selection_is_passing():
            self.follow()

    def _on_removed(self, event: Event) -> None:
        if any(event.value is layer for layer in self._in_use):
            self.runner.cancel()
            self.runner.warn(f"Stopped, since {event.value.name!r} was removed.")

    def _on_idle(self) -> None:
        self._in_use = []
        self.apply_button.enabled = True
