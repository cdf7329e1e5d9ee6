"""Work off the GUI thread, with progress, Cancel and errors as sentences."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from psygnal import Signal
from qtpy import QtCore
from qtpy.compat import isalive
from qtpy.QtWidgets import QProgressBar

from napari_colorspaces.core.progress import COMPILING, Cancelled, watching
from napari_colorspaces.widgets.base.parts import Button, Group, beside
from napari_colorspaces.widgets.base.text import ERROR, WARNING, Note

T = TypeVar("T")

KEEPING = "colorspaces_keeping"
"""The Qt property of a progress bar whose work is to be kept, and so holds up quitting."""

_PATIENCE = 250  # ms before progress shows, so that quick work does not flicker


class _Relay(QtCore.QObject):  # type: ignore[misc]
    """Calls functions in the GUI thread. Workers signal this, which outlives every panel."""

    posted = QtCore.Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call, QtCore.Qt.ConnectionType.QueuedConnection)

    def _call(self, function: Callable[[], None]) -> None:
        function()


@cache
def _relay() -> _Relay:
    return _Relay()


def poster() -> Callable[[Callable[[], object]], None]:
    """A way for any thread to have a function called in this one, which must be the GUI's."""
    post: Callable[[Callable[[], object]], None] = _relay().posted.emit
    return post


@dataclass(eq=False)
class _Task:
    work: Callable[[], object]
    done: Callable[[Any], object]
    about: str
    keep: bool
    dropped: bool = False
    progress: tuple[str, int, int] = ("Working", 0, 0)


class Runner(Group):
    """Runs one piece of work at a time, and shows its progress or what went wrong.

    Attributes
    ----------
    message
        The label that `say`, `warn` and errors write to.
    idle
        Emitted when no work is left: it finished, failed or was cancelled.
    failed
        Emitted with the message when work that was to be kept has failed.
    """

    idle = Signal()
    failed = Signal(str)

    def __init__(self) -> None:
        self.message, self.stage, self.bar = Note(), Note(), QProgressBar()
        self.bar.setTextVisible(False)
        self.cancel_button = Button("Cancel", pressed=self._on_cancel)
        self._progress = beside(self.bar, self.cancel_button, stretch=0)
        super().__init__(self.message, self.stage, self._progress)
        self._progress.hide()
        self._timer = QtCore.QTimer(self.native)
        self._timer.timeout.connect(self._show_progress)
        self._tasks: list[_Task] = []  # the first is running
        self._failed_before = False
        self._post = poster()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="colorspaces-panel")
        QtCore.QCoreApplication.instance().aboutToQuit.connect(self._drop_all)

    @property
    def busy(self) -> bool:
        return any(not task.dropped for task in self._tasks)

    @property
    def keeping(self) -> bool:
        """Whether work is under way that was run with `keep`."""
        return any(task.keep and not task.dropped for task in self._tasks)

    def run(
        self,
        work: Callable[[], T],
        done: Callable[[T], object],
        *,
        about: str = "",
        interrupt: bool = True,
        keep: bool = False,
    ) -> None:
        """Call `work` in a thread and then `done` with its value in this one.

        Earlier work is dropped, unless it was run with `keep`: that ends only by `cancel`, and
        goes on if its panel is closed. Without `interrupt`, what already runs may finish first, so
        that a dragged slider gets answers on its way. An error is shown after `about`.
        """
        for task in self._tasks[0 if interrupt else 1 :]:
            task.dropped |= not task.keep
        self._tasks.append(_Task(work, done, about, keep))
        self.bar.setProperty(KEEPING, self.keeping)
        if len(self._tasks) == 1:
            self._thread.submit(self._work, self._tasks[0])
        if not self._timer.isActive():
            self._timer.start(_PATIENCE)

    def cancel(self) -> None:
        """Drop all work. What runs stops at its next block, and is never delivered."""
        if self.busy:
            self._drop_all()
            self._rest()

    def forget(self) -> None:
        """Drop all work but what was run with `keep`."""
        if not self.keeping:
            self.cancel()
        for task in self._tasks:
            task.dropped |= not task.keep

    def say(self, text: str) -> None:
        self.message.mark()
        self.message.setText(text)

    def warn(self, text: str) -> None:
        self.message.mark(WARNING)
        self.message.setText(text)

    def fail(self, error: Exception, about: str = "") -> None:
        """Show an error as a sentence that names the layer."""
        text = str(error)
        if isinstance(error, MemoryError):
            text = "There is not enough memory for this. Close some layers, or crop the image."
        elif not isinstance(error, ValueError | TypeError | OSError):
            logging.getLogger(__name__).error("Unexpected error", exc_info=error)
            text = f"Unexpected {type(error).__name__}: {error}"
        self.message.mark(ERROR)
        self.message.setText(text if not about or repr(about) in text else f"{about}: {text}")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show what is wrong with the user's choices, in place of raising it."""
        try:
            yield
        except (ValueError, TypeError, OSError) as error:
            self.fail(error)

    def _drop_all(self) -> None:
        for task in self._tasks:
            task.dropped = True

    def _on_cancel(self) -> None:
        self.say("Cancelled.")
        self.cancel()

    def _work(self, task: _Task) -> None:
        def watch(stage: str, done: int, total: int) -> None:
            if task.dropped or not isalive(self.bar):
                raise Cancelled
            task.progress = stage, done, total

        value, error = None, None
        try:
            with watching(watch):
                value = task.work()
        except Exception as raised:
            error = raised
        self._post(partial(self._finish, task, value, error))

    def _finish(self, task: _Task, value: object, error: Exception | None) -> None:
        self._tasks = [other for other in self._tasks[1:] if not other.dropped]
        if not isalive(self.bar):
            return
        if self._tasks:
            self._thread.submit(self._work, self._tasks[0])
        if task.dropped:
            return
        if error is None:
            if not self._failed_before:
                self.say("")
            try:
                task.done(value)
            except Exception as raised:
                self.fail(raised, task.about)
        elif task.keep or not self.busy:
            self.fail(error, task.about)
            self._failed_before = task.keep  # and what was queued behind must not wipe that out
            if task.keep:
                self.failed.emit(self.message.text())
        if self.busy:
            self._timer.start(_PATIENCE)
        else:
            self._rest()

    def _rest(self) -> None:
        self._failed_before = False
        self.bar.setProperty(KEEPING, False)
        self._timer.stop()
        self._progress.hide()
        self.stage.setText("")
        self.idle.emit()

    def _show_progress(self) -> None:
        if not self._tasks:
            return
        stage, done, total = self._tasks[0].progress
        self._timer.setInterval(80)
        self.stage.setText(f"{stage}…")
        self.bar.setRange(0, 1000 if total and stage != COMPILING else 0)
        self.bar.setValue(1000 * done // max(total, 1))
        self._progress.show()
