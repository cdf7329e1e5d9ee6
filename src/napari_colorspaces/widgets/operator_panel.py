"""A panel for a family of operators: a layer, an operator, its controls, Preview and Apply."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar

from napari.layers import Layer
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QVBoxLayout

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import REQUIRED, Operator
from napari_colorspaces.layers.apply import deliver, prepare
from napari_colorspaces.layers.conversion import is_color, is_gray
from napari_colorspaces.layers.view import selection_is_passing
from napari_colorspaces.widgets.choosers import LayerChooser, narrow
from napari_colorspaces.widgets.form import Form, Rows
from napari_colorspaces.widgets.old_controls import Context
from napari_colorspaces.widgets.panel import Panel
from napari_colorspaces.widgets.previewing import Call, Previewer, Shown
from napari_colorspaces.widgets.srgb import SrgbOffer
from napari_colorspaces.widgets.text import Note, caption, tooltip
from napari_colorspaces.widgets.white_level import WhiteLevel


class OperatorPanel(Panel):
    """Offers every operator that is declared with `family` as its panel.

    A subclass adds widgets to `extras` in `build`, and may extend `skipped`, `parameters`,
    `operator_changed`, `layer_changed`, `values_changed`, `follow`, `previewed`, `settled` and
    `applied`. It calls `previewer.refresh()` when a control of its own changes.
    """

    family: ClassVar[str]
    first: ClassVar[str] = ""
    """The operator that is chosen at first."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._operators = [op for op in operators().values() if op.panel == self.family]
        self._forms: dict[str, Form] = {}
        self._following = True
        self._ready = False
        self._in_use: list[Layer] = []
        self.last_call: Call | None = None
        self.operator_box = narrow(QComboBox())
        self.operator_box.addItems([operator.title for operator in self._operators])
        if self.first:
            self.operator_box.setCurrentText(operators()[self.first].title)
        self.image = LayerChooser(self.viewer, self._accepts)
        self.image.follow()
        self.white = WhiteLevel(self.image)
        self.description = Note()
        self.srgb = SrgbOffer(self.viewer, self.image, self.runner)
        self.head, self.source = Rows(), Rows()
        self.head.add("Operator", self.operator_box)
        self.source.add("Layer", self.image, "The layer to work on. It is never changed.")
        self.source.add("White level", self.white, WhiteLevel.HELP)
        self._form_layout, self.extras = QVBoxLayout(), QVBoxLayout()
        for widget in (self.head, self.description, self.source, self.srgb):
            self.body.addWidget(widget)
        self.body.addLayout(self._form_layout)
        self.body.addLayout(self.extras)

        self.previewer = Previewer(self, self.call)
        self.apply_button = QPushButton("Apply")
        self.apply_button.setMinimumWidth(96)
        self.apply_button.setToolTip(tooltip("Run on the whole layer, and keep the result."))
        buttons = QHBoxLayout()
        buttons.addWidget(self.previewer, 1)
        buttons.addWidget(self.apply_button)
        self.footer.addLayout(buttons)
        self.build()

        self.operator_box.currentIndexChanged.connect(self._on_operator)
        self.image.changed.connect(self._on_layer)
        self.white.changed.connect(self._on_values)
        self.apply_button.clicked.connect(self.apply)
        self.previewer.shown.connect(self.previewed)
        self.previewer.settled.connect(self.settled)
        self.runner.idle.connect(self._on_idle)
        self.covered.connect(self._release)
        self.closed.connect(self._release)
        self.listen(self.viewer.layers.selection.events.active, self._on_selection)
        self.listen(self.viewer.layers.events.removed, self._on_removed)
        self._ready = True
        self._on_operator()

    @property
    def operator(self) -> Operator:
        return self._operators[int(self.operator_box.currentIndex())]

    @property
    def form(self) -> Form:
        """The chosen operator's controls, which keep their values while another is chosen."""
        operator = self.operator
        if operator.name not in self._forms:
            form = Form(operator, Context(self.viewer, self.image), self.skipped(operator))
            self._forms[operator.name] = form
            self._form_layout.addWidget(form)
            form.changed.connect(self._on_values)
        return self._forms[operator.name]

    def choose(self, name: str, **values: Any) -> None:
        """Choose an operator and set its controls, as a user would."""
        self.operator_box.setCurrentIndex(self._operators.index(operators()[name]))
        self.form.set_values(values)

    def build(self) -> None:
        """Add the panel's own widgets, before any other hook is called."""

    def skipped(self, operator: Operator) -> Collection[str]:
        """The parameters that get no derived control."""
        # A color layer is always RGB, so there is no other space to come from.
        is_converting = operator.takes == "color" and "source" in operator.parameters
        return ("source", "gamut") if is_converting else ()

    def parameters(self) -> dict[str, Any]:
        """What `apply` is given, with layers for other images."""
        return self.form.values() | self.white.parameters()

    def operator_changed(self) -> None:
        """Another operator was chosen."""

    def layer_changed(self) -> None:
        """Another layer was chosen, or the chosen one has new data."""

    def values_changed(self) -> None:
        """A control was changed."""

    def follow(self) -> None:
        """The viewer's selection has changed."""
        self.image.follow()

    def previewed(self, shown: Shown) -> None:
        """The preview layer has new data."""

    def settled(self, shown: Shown) -> None:
        """The preview is as good as it gets, and the runner is free for more."""
        if not shown.exact:
            self.runner.say("This preview is an estimate. Apply is exact at full resolution.")

    def applied(self, result: Any) -> None:
        """Apply has finished, with what `apply` returns."""

    def call(self) -> Call:
        """The operator, layer and parameters; or an error that says what is still to choose."""
        operator, layer = self.operator, self.image.layer
        if layer is None:
            raise ValueError(self._no_layer())
        parameters = self.parameters()
        for name, declared in operator.parameters.items():
            if declared.default is REQUIRED and name in self.form.controls.keys() - parameters:
                label = self.form.label(name).text() or caption(name)
                raise ValueError(f"Choose “{label}” first. {declared.kind.help}")
        return operator, layer, parameters

    def apply(self, *_: Any) -> None:
        self.run_call(self.call, self.applied)

    def run_call(
        self, call: Callable[[], Call], then: Callable[[Any], None], *, keep_preview: bool = False
    ) -> None:
        """Do what `apply` does for a call, with the work off the GUI thread."""

        def work() -> Outcome:
            return prepare(operator, layer, parameters).run()

        def done(outcome: Outcome) -> None:
            then(deliver(outcome, parameters, self.viewer))

        with self.runner.reporting():
            operator, layer, parameters = self.last_call = call()
            self.run_to_keep(work, done, layer, parameters, keep_preview=keep_preview)

    def run_to_keep(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], None],
        layer: Layer,
        parameters: Mapping[str, Any],
        *,
        keep_preview: bool = False,
    ) -> None:
        """Run work that adds layers. It ends if one that it reads is removed."""

        def finish(value: Any) -> None:
            if not keep_preview:
                self.previewer.stop()
            self._following = False  # so that Apply again is another try on the same layer
            try:
                done(value)
            finally:
                self._following = True

        self._in_use = [layer, *(v for v in parameters.values() if isinstance(v, Layer))]
        self.previewer.paused = True
        self.apply_button.setEnabled(False)
        self.runner.say("")
        self.runner.run(work, finish, about=layer.name)

    def _release(self) -> None:
        self.form.release()

    def _accepts(self, layer: Layer) -> bool:
        return is_color(layer) if self.operator.takes == "color" else is_gray(layer)

    def _no_layer(self) -> str:
        title, active = self.operator.title, self.viewer.layers.selection.active
        if self.operator.takes == "gray":
            return f"{title} needs a gray layer, as Split into components (Color space) makes."
        if active is not None and is_gray(active):
            return (
                f"{active.name!r} is a gray image, and {title} needs a color (RGB) one. "
                "Open one, or combine three gray layers with Merge in the Color space panel."
            )
        return "Open a color image first, or try File › Open Sample › Color spaces."

    def _on_operator(self, *_: Any) -> None:
        self.previewer.paused, paused = True, self.previewer.paused
        self.image.setPlaceholderText(f"no {self.operator.takes} image is open")
        self.image.refresh()
        self.follow()
        for form in self._forms.values():
            form.release()
            form.hide()
        self.form.show()
        text = self.operator.description.partition("\n\nExamples\n")[0].replace("`", "")
        self.description.setText(" ".join(text.partition("\n\n")[0].split()))
        for widget in (self.operator_box, self.description):
            widget.setToolTip(tooltip(text))
        self.previewer.setVisible(self.operator.makes.is_image)
        self.operator_changed()
        self.previewer.paused = paused
        self._on_layer()

    def _on_layer(self) -> None:
        self.runner.say("" if self.image.layer is not None else self._no_layer())
        self.srgb.refresh()
        self.layer_changed()
        self.previewer.refresh_soon()

    def _on_values(self) -> None:
        if self._ready:
            self.values_changed()
            self.previewer.refresh()

    def _on_selection(self, *_: Any) -> None:
        if self.image.layer is None:
            self.runner.say(self._no_layer())
        elif self._following and not selection_is_passing():
            self.follow()

    def _on_removed(self, event: Any) -> None:
        if any(event.value is layer for layer in self._in_use):
            self.runner.cancel()

    def _on_idle(self) -> None:
        self._in_use = []
        self.previewer.resume()
        self.apply_button.setEnabled(True)
