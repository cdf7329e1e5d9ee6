"""A panel for a family of operators: a layer, an operator, its controls, Preview and Apply."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

from magicgui.widgets import Widget
from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.utils.events import Event

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import REQUIRED, Operator
from napari_colorspaces.layers.apply import deliver, prepare
from napari_colorspaces.layers.display.view import is_slide, selection_is_passing
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, Part, Rows, beside
from napari_colorspaces.widgets.base.srgb import SrgbOffer
from napari_colorspaces.widgets.base.text import WARNING, Note, caption, tooltip
from napari_colorspaces.widgets.controls.base import Context
from napari_colorspaces.widgets.controls.basic import choice_box
from napari_colorspaces.widgets.controls.calibration import PixelSize, WhiteLevel
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.operating.form import Form, Memory
from napari_colorspaces.widgets.operating.inputs import (
    SelectionNote,
    can_take,
    is_likely,
    lacks_color,
    layers_in,
    what_is_needed,
)
from napari_colorspaces.widgets.operating.outcomes import explained, findings, with_short_names
from napari_colorspaces.widgets.operating.previewing import Choices, Estimate, Previewer, Shown
from napari_colorspaces.widgets.operating.warming import get_ready
from napari_colorspaces.widgets.results.table import Table

T = TypeVar("T")

_WARM_AFTER = 400  # ms for which an operator must be on show, so that leafing compiles nothing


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
        self._memory = Memory(self.viewer)
        self._following, self._ready = True, False
        self._is_fresh = False  # whether the selected layer is what Apply has just made
        self._in_use: list[Layer] = []
        self.last_choices: Choices | None = None
        self.operator = choice_box(offered)
        self.operator.value = self._name
        self.image = LayerChooser(self.viewer, self.accepts)
        self.image.prefers = lambda layer: is_likely(self.chosen, layer, self.image.layer)
        self._take_likeliest()
        self.image.follow()
        self.context = Context(self, self.image)
        self.white_level = WhiteLevel(self.context)
        self.pixel_size = PixelSize(self.context)
        self.description, self.srgb = Note(), SrgbOffer(self.context)
        self.head, self.input_rows = Rows(), Rows()
        self.head.add("Operator", self.operator)
        self.input_rows.add("Layer", self.image, "The layer to work on. It is never changed.")
        self.input_rows.add("White level", self.white_level, WhiteLevel.HELP)
        self.input_rows.add("Pixel size", self.pixel_size, PixelSize.HELP)
        self.settings, self._form_holder, self.extras = Group(), Group(), Group()
        part: Part
        for part in (self.head, self.description, self.input_rows, self.srgb):
            self.body.put(part)
        for part in (self.settings, self._form_holder, self.extras):
            self.body.put(part)

        self.previewer = Previewer(self, self.choices, self.runner)
        self.preview = self.previewer.box
        self.apply_button = Button(
            "Apply", "Run on the whole layer, and keep the result.", self.apply
        )
        self.apply_button.min_width = 96
        self.buttons = beside(self.previewer, self.apply_button, stretch=0)
        self.notices, self.found, self.selection_note = Note(), Note(), SelectionNote(self.context)
        self.notices.mark(WARNING)
        for part in (self.found, self.notices, self.selection_note, self.buttons):
            self.footer.put(part)
        self._tables: dict[str, Table] = {}
        self._estimate = Estimate(self)
        self._warm_soon = self.debounced(self._warm, _WARM_AFTER)
        self._compare_soon = self.debounced(self._compare_selection)
        self.expose(operator=self.operator, image=self.image, white_level=self.white_level)
        self.expose(
            pixel_size=self.pixel_size, preview=self.preview, apply_button=self.apply_button
        )
        self.build()

        self.operator.changed.connect(self._on_operator)
        self.image.changed.connect(self._on_layer)
        self.image.box.activated.connect(self._select_input)
        self.white_level.changed.connect(self._on_values)
        self.previewer.shown.connect(self._on_shown)
        self.preview.changed.connect(lambda: self.tell(None))
        self.previewer.settled.connect(self.settled)
        self.runner.idle.connect(self._on_idle)
        self.covered.connect(self._release)
        self.uncovered.connect(self._warm_soon)
        self.closed.connect(self._release)
        self.closed.connect(self._memory.keep)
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
        for name, control in controls.items():
            control.name = control.name or name

    def choose(self, name: str, /, **values: object) -> None:
        """Choose an operator and set its controls, as a user would."""
        self.operator.value = name
        self.update(values)

    def offered(self) -> list[Operator]:
        return [one for one in operators().values() if one.panel == self.family]

    def build(self) -> None:
        """Add the panel's own parts, before any hook below is called."""

    def accepts(self, layer: Layer) -> bool:
        """Whether a layer can be the chosen operator's input."""
        return can_take(self.chosen, layer)

    def skipped(self, operator: Operator) -> Collection[str]:
        """The parameters that get no derived control."""
        # A color layer is always RGB, so there is no other space to come from.
        is_converting = operator.takes == "color" and operator.space_parameter
        return (str(operator.space_parameter), "gamut") if is_converting else ()

    def parameters(self) -> dict[str, Any]:
        """What `apply` is given, with layers for other images."""
        own = dict(self._own.get(self._name, {}))
        if self.chosen.common:
            own["white_level"] = self.white_level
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
        """Apply has finished, with what `apply` returns. By default, its tables are shown."""
        named = result if isinstance(result, dict) else {self.chosen.title.lower(): result}
        for table in self._tables.values():
            table.hide()
        for name, value in named.items():
            if hasattr(value, "columns"):
                if name not in self._tables:
                    self._tables[name] = Table(self.runner, name)
                    self.extras.put(self._tables[name])
                self._tables[name].value = value
                self._tables[name].show()

    def tell(self, outcome: Outcome | None) -> None:
        """Show an outcome's notices and findings, in place of the last."""
        self.notices.setText("" if outcome is None else "\n".join(dict.fromkeys(outcome.notices)))
        self.found.setText("" if outcome is None else findings(outcome))

    def choices(self) -> Choices:
        """The operator, layer and parameters; or an error that says what is still to choose."""
        if (layer := self.image.layer) is None:
            raise ValueError(self._no_layer())
        if lacks_color(self.chosen, layer):
            raise ValueError(what_is_needed(self.chosen, layer))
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
            request = prepare(operator, layer, parameters)
            return explained(with_short_names(request.run(), request.picture), request.picture)

        def done(outcome: Outcome) -> None:
            self.tell(outcome)
            then(deliver(outcome, parameters, self.viewer))

        with self.runner.reporting():
            operator, layer, parameters = self.last_choices = choices()
            self.run_to_keep(work, done, layer, parameters, keep_preview=keep_preview)
            if operator.makes.is_image and not keep_preview and is_slide(layer):
                self._estimate.start(self.last_choices)

    def run_to_keep(
        self,
        work: Callable[[], T],
        done: Callable[[T], object],
        layer: Layer,
        parameters: Mapping[str, object],
        *,
        keep_preview: bool = False,
    ) -> None:
        """Queue work that adds layers. It ends if a layer that it reads is removed."""

        def finish(value: T) -> None:
            self._estimate.stop()
            if not keep_preview:
                self.previewer.stop()
            self._following = False  # so that Apply again is another try on the same layer
            try:
                done(value)
            finally:
                self._following = self._is_fresh = True

        self._in_use += layers_in(layer, *parameters.values())
        self.apply_button.enabled = False
        self.runner.say("")
        self.tell(None)
        self.runner.run(work, finish, about=layer.name, keep=True)

    def _release(self) -> None:
        self.form.release()

    def _take_likeliest(self) -> None:
        if likely := [*filter(self.image.prefers, self.image.layers)]:
            self.image.value = likely[0]

    def _select_input(self, *_: object) -> None:
        """What the user chooses here is selected in napari too, unless a tool is in hand."""
        if isinstance(self.viewer.layers.selection.active, Image):
            self.viewer.layers.selection.active = self.image.layer

    def _no_layer(self) -> str:
        return what_is_needed(self.chosen, self.viewer.layers.selection.active)

    def _compare_selection(self) -> None:
        given = [self.viewer.layers.selection.active] * self._is_fresh
        with suppress(ValueError):
            given += layers_in(*self.parameters().values())
        self.selection_note.refresh(given)

    def _warm(self) -> None:
        is_on_show = self.native.isVisible() and not self.is_covered
        if is_on_show and self.image.layer is not None and not self.runner.busy:
            parameters = {}
            with suppress(ValueError):  # Preview and Apply say what is missing
                parameters = self.parameters()
            get_ready(Choices(self.chosen, self.image.layer, parameters))

    def _on_shown(self, shown: Shown) -> None:
        self.tell(shown.outcome)
        self.previewed(shown)

    def _on_operator(self) -> None:
        self._ready = self._is_fresh = False
        self._name = self.operator.value
        for form in self._forms.values():
            form.release()
            form.hide()
        self.form.show()
        before = self.image.layer
        self.image.box.setPlaceholderText("no layer that fits is open")
        self.image.refresh()
        if before is not None and lacks_color(self.chosen, before):
            self._take_likeliest()
        if self.image.layer is not before:  # else the input stays, though a result is selected
            self.follow()
        self._memory.fill(self.form)
        text = self.chosen.description.partition("\n\nExamples\n")[0].replace("`", "")
        self.description.setText(" ".join(text.partition("\n\n")[0].split()))
        for widget in (self.operator.native, self.description):
            widget.setToolTip(tooltip(text))
        self.input_rows.show_row(self.white_level, bool(self.chosen.common))
        self.preview.visible = self.chosen.makes.is_image
        self.operator_changed()
        self._ready = True
        self._on_layer()

    def _on_layer(self) -> None:
        if self._ready and not self.is_closed:
            self.runner.say("" if self.image.layer is not None else self._no_layer())
            self.srgb.refresh()
            if not self.preview.value:
                self.tell(None)
            self._compare_soon()
            self._warm_soon()
            self.layer_changed()
            self.previewer.refresh_soon()

    def _on_edit(self, name: str) -> None:
        if self._ready and name in self.form.controls:
            self._memory.note(self.form, name)
            self._on_values()

    def _on_values(self) -> None:
        if self._ready and not self.is_closed:
            self._compare_soon()
            self._warm_soon()
            self.values_changed()
            self.previewer.refresh()

    def _on_selection(self) -> None:
        self._is_fresh &= selection_is_passing()
        self._compare_soon()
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
        self._estimate.stop()
        self.apply_button.enabled = True
