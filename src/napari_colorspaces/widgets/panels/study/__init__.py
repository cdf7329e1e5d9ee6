"""The Study panel: from a folder of images to a table, with all the work kept."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

from napari.components import ViewerModel
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QTabWidget

from napari_colorspaces.layers.workspace.showing import contents_of
from napari_colorspaces.study import Change, Study, StudyImage
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, above, beside
from napari_colorspaces.widgets.controls.base import Context
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.figures import show_figures
from napari_colorspaces.widgets.panels.study.images import BACK, NEXT, ImageList
from napari_colorspaces.widgets.panels.study.job import JobSection
from napari_colorspaces.widgets.panels.study.opening import Entrance
from napari_colorspaces.widgets.panels.study.regions import RegionsPage
from napari_colorspaces.widgets.panels.study.review import ReviewPage
from napari_colorspaces.widgets.panels.study.running import Running
from napari_colorspaces.widgets.panels.study.scale import ScalePage
from napari_colorspaces.widgets.panels.study.tables import TablePage

_LAST_IMAGE = "last image"


class StudyPanel(Panel):
    """A view of the viewer's study. docs/reference/panels.md names its controls."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        workspace = self.workspace
        self._loader = self.aside(shown=True)
        self._loading: StudyImage | None = None
        self.image = LayerChooser(self.viewer, lambda x: x is workspace.layer_of(workspace.current))
        self.image.native.setParent(self.native)
        self.image.hide()
        self.context = Context(self, self.image)
        self.images, self.running = ImageList(self), Running(self)
        self.opening = Entrance(self, self.images)
        self._job = JobSection(self.context)
        self.pages = {
            "Review": ReviewPage(self),
            "Scale": ScalePage(self, self.images),
            "Regions": RegionsPage(self.context),
            "Table": TablePage(self),
        }
        self._build()
        self.images.picked.connect(self.show_image)
        self.running.starting.connect(self._job.store)
        self.running.finished.connect(partial(self.show_page, "Table"))
        self._loader.idle.connect(self._on_loaded)
        self._refresh_soon = self.debounced(self._refresh, 30)
        self._take_stock_soon = self.debounced(self.opening.take_stock)
        self.running.rested.connect(self._refresh_soon)
        self.listen(workspace.study_changed, self._on_study)
        self.listen(workspace.image_changed, self._on_image)
        self.listen(workspace.changed, self._on_change)
        self._bind_keys()
        self._on_study()
        self.opening.resume()

    def _build(self) -> None:
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.tabBar().setDrawBase(False)
        for title, page in self.pages.items():
            page.margins = (0, 4, 0, 0)
            self.tabs.addTab(page.native, title)
        self.tabs.currentChanged.connect(lambda _: self._refresh())
        self.expose(
            back_button=Button(
                "Back", f"The image before ({BACK}).", partial(self.images.step, -1)
            ),
            next_button=Button(f"Next ({NEXT})", "The next image.", partial(self.images.step, 1)),
            approve_button=Button("Approve", "Say that it is right, and go on.", self.approve),
            figures_button=Button("Figures…", "For a paper, with its methods.", self.show_figures),
            report_button=Button("Report", "Write it, and show it in a browser.", self.report),
        )
        self._work = Group(self._job)
        self._work.put(self.images, 2)
        self._work.put(beside(self.back_button, self.next_button, self.approve_button))
        self._work.put(self.tabs, 3)
        self.body.put(self.opening)
        self.body.put(self._work, 1)
        buttons = beside(self.run_button, self.figures_button, self.report_button)
        self._actions = above(self._loader, self.running.progress, buttons)
        self.footer.put(self._actions)

    @property
    def study(self) -> Study:
        return self.workspace.study

    def open(self, *paths: Path | str) -> None:
        """Do what a drop of these folders or files on the panel does."""
        self.opening.take([Path(path) for path in paths])

    def show_image(self, image: StudyImage | str) -> None:
        """Start showing an image in place of the last. `wait` returns when it is there."""
        image = self._loading = self.study[image] if isinstance(image, str) else image
        self.images.point_at(image)
        self._loader.say("")
        if image.is_missing:
            self._loader.cancel()
            with self.runner.reporting():
                self.workspace.show(None)
        else:
            self._loader.run(partial(contents_of, image), self.workspace.show, about=image.name)

    def show_page(self, title: str) -> None:
        self.tabs.setCurrentWidget(self.pages[title].native)

    def approve(self) -> None:
        """Approve the image on show and go on; or take its approval back."""
        if (image := self.workspace.current) is None:
            return
        with self.runner.reporting():
            self.workspace.flush()
            if image.approved:
                image.approved = False
                return
            for step in {correction.step for correction in image.corrections}:
                image.confirm(step)
            image.approved = True
            self.images.step(1)

    def show_figures(self) -> None:
        with self.runner.reporting():
            show_figures(self.study, self, self.workspace.current)

    def report(self) -> None:
        def done(page: Path | None) -> None:
            self.runner.say(f"Wrote {page}, and measurements.csv beside it.")
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(page)))

        study = self.study
        self.runner.run(lambda: study.export().page, done, keep=True)

    def _bind_keys(self) -> None:
        for key, by in ((NEXT, 1), (BACK, -1)):
            with suppress(ValueError):  # the user has taken it
                self.viewer.bind_key(key, lambda _, by=by: self.images.step(by))
                self.closed.connect(partial(self.viewer.bind_key, key, None, overwrite=True))

    def _on_study(self) -> None:
        study, is_open = self.study, self.study.folder is not None
        self._work.visible = self._actions.visible = is_open
        self.images.reset()
        self.opening.take_stock()
        self.show_page("Review")
        if is_open and len(study) and self.workspace.current is None:
            last = str(study.notes.get(_LAST_IMAGE))
            self.show_image(study[last] if last in study else next(iter(study)))
        self._refresh()

    def _on_image(self, image: StudyImage | None) -> None:
        self.image.refresh()
        if image is not None:
            self.images.point_at(image)
            self.running.keep_up(image)
            with suppress(OSError):  # a study that cannot be written can still be looked at
                self.study.notes[_LAST_IMAGE] = image.id
        self._refresh()

    def _on_loaded(self) -> None:
        self._loading = None
        if self._loader.message.text():  # the last image must not pass for this one
            with self.runner.reporting():
                self.workspace.show(None)

    def _on_change(self, change: Change) -> None:
        if change.what == "notes":
            return
        is_late = change.what in ("result", "correction") and change.image is self._loading
        if is_late and self._loading not in (None, self.workspace.current):
            self.show_image(self._loading)  # what was read of it may be from before
        self.running.follow(change)
        if change.what == "images":
            self._take_stock_soon()
        self._refresh_soon()

    def _refresh(self) -> None:
        self.opening.refresh()
        if self.study.folder is None:
            return
        image, has_job = self.workspace.current, self.study.recipe is not None
        self._job.refresh()
        self.images.refresh()
        self.running.refresh()
        self.approve_button.text = "Approved ✓" if image and image.approved else "Approve"
        can_approve = image is not None and image.state not in ("to do", "stale", "failed")
        self.approve_button.enabled = can_approve
        self.figures_button.enabled = self.report_button.enabled = has_job
        with self.runner.reporting():
            list(self.pages.values())[self.tabs.currentIndex()].refresh()
