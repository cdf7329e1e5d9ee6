"""Running a study, beside the work on the image that is on show."""

from __future__ import annotations

from functools import partial

from psygnal import Signal

from napari_colorspaces.layers.display.view import is_slide
from napari_colorspaces.study import Change, StudyImage
from napari_colorspaces.study.running.outcomes import Reports
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, above
from napari_colorspaces.widgets.base.runner import poster

_DUE = ("to do", "stale")


class Running:
    """The image on show is kept up to date by itself. The others wait for Run.

    Attributes
    ----------
    starting, finished
        Emitted when Run is pressed, and when all that it has started is done.
    rested
        Emitted when any run has ended, which may have flagged images that it did not compute.
    """

    starting = Signal()
    finished = Signal()
    rested = Signal()

    def __init__(self, panel: Panel) -> None:
        self._panel, self._workspace = panel, panel.workspace
        self.runner, self._keeper = panel.aside(shown=True), panel.aside(shown=True)
        self.progress, self._counter = above(self._keeper, self.runner), panel.aside()
        self._due: list[StudyImage] = []
        help = "Compute what is still to do, or stale. Your corrections stay."
        panel.expose(run_button=Button("Run", help, self.run))
        for runner in (self.runner, self._keeper):
            runner.idle.connect(self._on_idle)
            panel.listen(self._workspace.study_changed, runner.cancel)
        panel.listen(self._workspace.study_changed, lambda: self.runner.say(""))

    def run(self) -> None:
        def tell(done: int, total: int) -> None:
            if self.runner.busy:
                self.runner.say(f"{done} of {total} images are done.")

        def work() -> Reports:
            return study.run(progress=lambda _, *counts: post(partial(tell, *counts)))

        def finish(reports: Reports) -> None:
            if failed := sum(report.status == "failed" for report in reports):
                self.runner.warn(f"{failed} of {len(reports)} failed. Click one to see why.")
            if not self._panel.is_closed:
                self.finished.emit()

        self.starting.emit()
        self._workspace.flush()
        post, study = poster(), self._workspace.study
        self.runner.run(work, finish, keep=True)
        self.refresh()

    def keep_up(self, image: StudyImage | None) -> None:
        """A slide takes minutes, so its first run is the user's to start."""
        study = self._workspace.study
        if image is None or image.study is not study or study.folder is None or not study.steps:
            return
        layer, state = self._workspace.layer_of(image), image.state
        if state in _DUE and not (state == "to do" and layer is not None and is_slide(layer)):
            self._due = [*(other for other in self._due if other is not image), image]
            if not self._keeper.busy:
                self._next()

    def follow(self, change: Change) -> None:
        current = self._workspace.current
        if change.what in ("recipe", "images"):
            self.runner.say("")
        if change.what == "recipe":
            self.refresh()
        if change.what == "correction":
            self.keep_up(change.image)
        elif change.what in ("regions", "recipe", "pixel_size") and change.image in (None, current):
            self.keep_up(current)

    def refresh(self) -> None:
        def show(due: int) -> None:
            button.text = f"Run {due} image{'s' * (due != 1)}" if due else "Run"

        study, button = self._workspace.study, self._panel.run_button
        button.enabled = bool(study.steps) and not self.runner.busy
        if button.enabled:
            self._counter.run(lambda: sum(x.state in (*_DUE, "failed") for x in study), show)
        else:
            self._counter.cancel()
            show(0)

    def _next(self, _: object = None) -> None:
        if self._due and (image := self._due.pop()).study.steps:
            self._keeper.run(partial(image.study.run, image), self._next, keep=True)

    def _on_idle(self) -> None:
        self._due = self._due if self._keeper.busy else []
        if not self._panel.is_closed:
            self.rested.emit()
