"""Work off the GUI thread, with progress, Cancel and errors as sentences."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from qtpy.compat import isalive
from qtpy.QtCore import QCoreApplication, QObject, Qt, QTimer, Signal
from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QVBoxLayout, QWidget

from napari_colorspaces.core.progress import COMPILING, Cancelled, watching
from napari_colorspaces.widgets.text import Note

_PATIENCE = 250  # ms before progress shows, so that quick work does not flicker
_ERROR_STYLE = "border-left: 3px solid #e0533d; padding-left: 5px;"


class _Relay(QObject):  # type: ignore[misc]
    """Calls functions in the GUI thread. Workers signal this, which outlives every panel."""

    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def _call(self, function: Callable[[], None]) -> None:
        function()


@cache
def _relay() -> _Relay:
    return _Relay()


@dataclass
class _Task:
    work: Callable[[], Any]
    done: Callable[[Any], object]
    about: str
    dropped: bool = False
    progress: tuple[str, int, int] = ("Working", 0, 0)


class _Queue:
    """One running task and the newest waiting one. Not a widget, since it may outlive its own."""

    def __init__(self, runner: Runner) -> None:
        self.running: _Task | None = None
        self.waiting: _Task | None = None
        self._runner = runner
        self._post = _relay().posted.emit
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="colorspaces-panel")

    @property
    def live(self) -> list[_Task]:
        return [task for task in (self.running, self.waiting) if task and not task.dropped]

    def add(self, task: _Task) -> None:
        self.waiting = task
        self._advance()

    def drop(self) -> None:
        for task in self.live:
            task.dropped = True

    def _advance(self) -> None:
        if self.running is None and self.live:
            self.running, self.waiting = self.waiting, None
            self._thread.submit(self._work, self.live[0])

    def _work(self, task: _Task) -> None:
        def watch(stage: str, done: int, total: int) -> None:
            if task.dropped or not isalive(self._runner):
                raise Cancelled
            task.progress = stage, done, total

        value, error = None, None
        try:
            with watching(watch):
                value = task.work()
        except Exception as raised:
            error = raised
        self._post(partial(self._finish, task, value, error))

    def _finish(self, task: _Task, value: Any, error: Exception | None) -> None:
        self.running = None
        if isalive(self._runner):
            self._advance()
            if not task.dropped:
                self._runner._finished(task, value, error)


class Runner(QWidget):  # type: ignore[misc]
    """Runs one piece of work at a time, and shows its progress or what went wrong.

    Attributes
    ----------
    message
        The label that `say` and errors write to.
    idle
        Emitted when no work is left: it finished, failed or was cancelled.
    """

    idle = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.message = Note()
        self.stage = Note()
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.cancel_button = QPushButton("Cancel")
        self.cancel_button.clicked.connect(self._on_cancel)
        self._progress = QWidget()
        row = QHBoxLayout(self._progress)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.bar, 1)
        row.addWidget(self.cancel_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.message, self.stage, self._progress):
            layout.addWidget(widget)
        self._progress.hide()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._show_progress)
        self._queue = _Queue(self)
        QCoreApplication.instance().aboutToQuit.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return bool(self._queue.live)

    def run(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        *,
        about: str = "",
        interrupt: bool = True,
    ) -> None:
        """Call `work` in a thread and then `done` with its value in this one.

        Earlier work is dropped. Without `interrupt`, what already runs may finish first, so that
        a dragged slider gets answers on its way. An error is shown after `about`, a layer's name.
        """
        if interrupt:
            self._queue.drop()
        self._queue.add(_Task(work, done, about))
        if not self._timer.isActive():
            self._timer.start(_PATIENCE)

    def cancel(self) -> None:
        """Drop all work. What runs stops at its next block, and is never delivered."""
        if self.busy:
            self._queue.drop()
            self._rest()

    def say(self, text: str) -> None:
        self.message.setStyleSheet("")
        self.message.setText(text)

    def fail(self, error: Exception, about: str = "") -> None:
        """Show an error as a sentence that names the layer."""
        text = str(error)
        if isinstance(error, MemoryError):
            text = "There is not enough memory for this. Close some layers, or crop the image."
        elif not isinstance(error, ValueError | TypeError | OSError):
            logging.getLogger(__name__).error("Unexpected error", exc_info=error)
            text = f"Unexpected {type(error).__name__}: {error}"
        self.message.setStyleSheet(_ERROR_STYLE)
        self.message.setText(text if not about or repr(about) in text else f"{about}: {text}")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show what is wrong with the user's choices, in place of raising it."""
        try:
            yield
        except (ValueError, TypeError, OSError) as error:
            self.fail(error)

    def _on_cancel(self) -> None:
        self.cancel()
        self.say("Cancelled.")

    def _finished(self, task: _Task, value: Any, error: Exception | None) -> None:
        if error is None:
            self.say("")
            try:
                task.done(value)
            except Exception as raised:
                self.fail(raised, task.about)
        elif not self.busy:
            self.fail(error, task.about)
        if self.busy:
            self._timer.start(_PATIENCE)
        else:
            self._rest()

    def _rest(self) -> None:
        self._timer.stop()
        self._progress.hide()
        self.stage.setText("")
        self.idle.emit()

    def _show_progress(self) -> None:
        if (task := self._queue.running) is None:
            return
        stage, done, total = task.progress
        self._timer.setInterval(80)
        self.stage.setText(f"{stage}…")
        self.bar.setRange(0, 1000 if total and stage != COMPILING else 0)
        self.bar.setValue(1000 * done // max(total, 1))
        self._progress.show()
