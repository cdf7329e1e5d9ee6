"""The frame of every panel: a body that scrolls, a footer that stays, and a runner."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from magicgui.widgets import Widget
from napari.components import ViewerModel
from napari.utils.events import EventEmitter
from psygnal import Signal, SignalInstance
from qtpy.QtCore import QEvent, QEventLoop, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QFrame, QScrollArea, QVBoxLayout, QWidget
from superqt.utils import qdebounced

from napari_colorspaces.layers.files import notify
from napari_colorspaces.layers.provenance import watch_all
from napari_colorspaces.layers.state import bare
from napari_colorspaces.layers.workspace import workspace_of
from napari_colorspaces.widgets.base.parts import Group
from napari_colorspaces.widgets.base.quitting import guard_quitting
from napari_colorspaces.widgets.base.runner import Runner, poster
from napari_colorspaces.widgets.base.window import (
    PANEL,
    guard_removals,
    in_window,
    keeping_in_view,
    share_tabs,
)


class _Scroll(QScrollArea):  # type: ignore[misc]
    """Keeps the body at the top, unless a part of it can use the spare room, as a table can."""

    def __init__(self, body: QWidget) -> None:
        super().__init__()
        self._body, content = body, QWidget()
        self._box = QVBoxLayout(content)
        self._box.setContentsMargins(0, 0, 0, 0)
        self._box.addWidget(body)
        self._box.addStretch(1)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(content)

    def sizeHint(self) -> QSize:
        return QSize(328, 500)

    def minimumSizeHint(self) -> QSize:
        return QSize(308, 80)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            fills = bool(self._body.layout().expandingDirections() & Qt.Orientation.Vertical)
            self._box.setStretch(0, fills)
            self._box.setStretch(1, not fills)
        return bool(super().eventFilter(watched, event))


class _OnClose(QObject):  # type: ignore[misc]
    """For a panel that is a window of its own."""

    def __init__(self, parent: QWidget, closing: Callable[[], None]) -> None:
        super().__init__(parent)
        self._closing = closing

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close:
            self._closing()
        return False


class Panel(Group):
    """A docked magicgui Container. Subclasses `put` parts in `body` and `footer`.

    Its `controls` are its items, and are reached by name. napari passes the viewer to an
    argument named `napari_viewer`.

    Attributes
    ----------
    closed
        Emitted when the panel is taken out of its dock. Work that was run with `keep` goes on in
        a small window of its own, and is delivered.
    covered, uncovered
        Emitted when its dock is hidden or goes behind another's tab, and when it comes back.
    """

    closed = Signal()
    covered = Signal()
    uncovered = Signal()

    def __init__(self, napari_viewer: ViewerModel) -> None:
        self._exposed: dict[str, Widget] = {}
        super().__init__()
        self.viewer = bare(napari_viewer)
        self.workspace = workspace_of(self.viewer)
        self.workspace.wake = partial(poster(), self.workspace.flush)
        self.is_covered = self.is_closed = False
        self._title = "The panel"
        self._connections: list[tuple[EventEmitter | SignalInstance, Callable[..., object]]] = []
        self.body, self.runner, self.footer = Group(), Runner(), Group()
        self._runners = [self.runner]
        self.body.native.layout().setSpacing(6)
        self.scroll_area = _Scroll(self.body.native)
        self.put(self.scroll_area, 1)
        part: Group
        for part in (self.runner, self.footer):
            self.put(part.native)  # as parts of the frame; the panel's items are its controls
        for part in (self.body, self.footer):
            part.changed.connect(lambda: self.changed.emit(self))
        self.native.installEventFilter(_OnClose(self.native, self.shut_down))
        self.margins = (6, 4, 6, 4)
        self.native.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.native.setProperty(PANEL, True)
        self._on_docked = self.debounced(lambda: share_tabs(self.native.parent()))
        self._refit = self.debounced(keeping_in_view(self.viewer), 150)
        self.native_parent_changed.connect(self._on_parent)
        self.runner.failed.connect(self._on_failure)
        watch_all(self.viewer)
        guard_removals(self.viewer)
        guard_quitting(self.workspace)
        self.workspace.failed.connect(notify, unique=True)

    @property
    def controls(self) -> dict[str, Widget]:
        """The controls that are on offer now, by name."""
        return dict(self._exposed)

    def expose(self, **controls: Widget) -> None:
        """Make controls reachable by name. Where they are shown is up to the caller."""
        for name, control in controls.items():
            control.name = name
        self._exposed |= controls

    def withdraw(self, *names: str) -> None:
        for name in names:
            del self._exposed[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "controls" or name not in self.controls:
            return object.__getattribute__(self, name)
        return self.controls[name]

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return list(self)[key]
        if key not in self.controls:
            raise KeyError(f"There is no control {key!r} now, only {', '.join(self.controls)}.")
        return self.controls[key]

    def __iter__(self) -> Iterator[Widget]:
        return iter(dict.fromkeys(self.controls.values()))

    def __len__(self) -> int:
        return len({*self.controls.values()})

    def insert(self, key: int, widget: Widget) -> None:
        """A script's own widget goes at the end of the body."""
        self.body.put(widget)
        self.expose(**{widget.name or f"widget_{len(self)}": widget})

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.controls]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {', '.join(self.controls)}>"

    # Parameters have these names too, and win over a Container's own attributes.
    @property
    def count(self) -> Any:
        return self.controls.get("count", super().count)

    @property  # type: ignore[misc]
    def labels(self) -> Any:
        return self.controls.get("labels", False)

    @property
    def max_width(self) -> Any:
        return self.controls.get("max_width", super().max_width)

    @max_width.setter
    def max_width(self, pixels: int) -> None:
        self.native.setMaximumWidth(pixels)

    def asdict(self) -> dict[str, object]:
        named = self.controls.items()
        return {name: getattr(one, "value", None) for name, one in named if not one.gui_only}

    def update(
        self, mapping: Mapping[str, object] | Iterable[tuple[str, object]] = (), **values: object
    ) -> None:
        """Set controls by name, in order."""
        for name, value in dict(mapping, **values).items():
            self[name].value = value

    def listen(
        self, emitter: EventEmitter | SignalInstance, callback: Callable[..., object]
    ) -> None:
        """Connect to one of napari's events, or a signal, until the panel is closed."""
        emitter.connect(callback)
        self._connections.append((emitter, callback))

    def debounced(self, function: Callable[[], object], ms: int = 0) -> Callable[..., object]:
        """A callback that calls `function` once calls to it pause, unless the panel is closed.

        With no delay, that is when napari is done with what it is amid.
        """

        def call(*_: object) -> None:
            if not self.is_closed:
                function()

        soon = qdebounced(call, ms, parent=self.native)
        return lambda *_: soon()

    def aside(self, *, shown: bool = False) -> Runner:
        """A further runner, for work that must not hold up the panel's own.

        One that is `shown` is for the caller to put somewhere.
        """
        runner = Runner()
        if not shown:
            runner.native.setParent(self.native)
            runner.hide()
        self._runners.append(runner)
        return runner

    def wait(self) -> None:
        """Return when the panel's work is done. The window stays alive meanwhile."""
        loop, quiet = QEventLoop(), 0
        while quiet < 2:  # what has just ended may start more
            QTimer.singleShot(5, loop.quit)
            loop.exec()
            self.workspace.flush()
            quiet = 0 if any(runner.busy for runner in self._runners) else quiet + 1

    def shut_down(self) -> None:
        """Let go of the viewer, and stop all work but what is to be kept."""
        if self.is_closed:
            return
        self.is_closed = True
        while self._connections:
            emitter, callback = self._connections.pop()
            emitter.disconnect(callback)
        self.closed.emit()
        for runner in self._runners:
            runner.forget()
            if runner.keeping:
                text = f"{self._title} was closed. Its work goes on, unless you cancel it."
                in_window(self.viewer, self._title, runner, text)

    def _on_failure(self, text: str) -> None:
        if self.is_covered and not self.is_closed:
            notify(f"{self._title}: {text}")

    def _on_parent(self) -> None:
        # napari closes a dock by taking the panel out of it, with no close event.
        if (dock := self.native.parent()) is None:
            self.shut_down()
        elif isinstance(dock, QDockWidget):
            self._title = f"The {dock.windowTitle().partition(' (')[0]} panel"
            dock.visibilityChanged.connect(self._on_visibility)
            self._on_docked()
            self._refit()

    def _on_visibility(self, visible: bool) -> None:
        if self.is_closed:
            return
        window = self.native.window()
        self.is_covered = not visible and window.isVisible() and not window.isMinimized()
        if self.is_covered:
            self.covered.emit()
        elif visible:
            self.uncovered.emit()
