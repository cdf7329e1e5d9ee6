"""Running the steps on files, and what the panel says of that."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from magicgui.widgets import CheckBox, ComboBox, LineEdit
from napari.layers import Layer
from qtpy.compat import getexistingdirectory, getopenfilenames
from qtpy.QtCore import QTimer, QUrl
from qtpy.QtGui import QDesktopServices

from napari_colorspaces.core.units import meters_in
from napari_colorspaces.io import as_path, can_read
from napari_colorspaces.layers.files import notify
from napari_colorspaces.layers.provenance import record_in
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.recipe import steps_of
from napari_colorspaces.recipe.steps import Written
from napari_colorspaces.study.batch.run import FORMATS, Batch
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, Rows, above, beside
from napari_colorspaces.widgets.base.text import ERROR, WARNING, Note, tooltip

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_LINES = 6  # of each kind; the report has all
_MOST_ROWS = 100_000
_ALL_SCENES = "Run every series of a TIFF, not only its first. Other formats' scenes always are."
_QUESTION = (
    "This folder has a measurements.csv of other steps. Their images of the same names will be "
    "replaced. What of their table?"
)


def _some(lines: Sequence[str]) -> str:
    more = len(lines) - _MOST_LINES
    return "\n".join([*lines[:_MOST_LINES], *[f"And {more} more, in the report."] * (more > 0)])


def _micrometers(typed: str) -> float | None:
    try:
        return float(re.sub(r"[uµμ]m", "", typed).replace(",", ".")) if typed.strip() else None
    except ValueError:
        raise ValueError(f"Give the pixel size in µm, like 0.25, not {typed!r}.") from None


class BatchSection(Group):
    """It puts its controls among the panel's, and its buttons in the panel's footer.

    Attributes
    ----------
    log, flags, errors
        The study's numbers; what should be checked; and what failed.
    """

    def __init__(
        self,
        panel: Panel,
        entries: Callable[[], list[Written]],
        start: Callable[..., None],
        show_table: Callable[[DataFrame | None], None],
    ) -> None:
        super().__init__()
        self._panel, self._entries, self._start = panel, entries, start
        self._show_table = show_table
        self._files: list[Path] = []
        self._offered: dict[str, str] = {}
        self._batch: Batch | None = None
        self._running = False
        self._folder, self._output = LineEdit(), LineEdit()
        self._format = ComboBox(choices=FORMATS)
        panel.expose(
            folder=self._folder,
            output=self._output,
            format=self._format,
            pixel_size=LineEdit(),
            all_scenes=CheckBox(text="All scenes", tooltip=tooltip(_ALL_SCENES)),
            folder_button=Button("Folder…", "Run on a folder's images.", self._choose_folder),
            files_button=Button("Files…", "Run on some files only.", self._choose_files),
            output_button=Button("…", "Choose a folder.", self._choose_output),
            run_button=Button("Run on files", "What is finished already is skipped.", self.run),
            report_button=Button("Open report", "In your browser.", self.open_report),
            keep_button=Button("Keep both", "Rename the old one.", partial(self._go, True)),
            replace_button=Button("Replace", "The old one is lost.", partial(self._go, False)),
            stop_button=Button("Cancel", "To choose another folder.", self.forget),
        )
        rows = Rows()
        given = above(self._folder, beside(panel.folder_button, panel.files_button))
        rows.add("On files", given, "A folder of images, or a pattern like slides/**/*.svs.")
        into = beside(self._output, panel.output_button, stretch=0)
        rows.add("Into folder", into, "Gets each image's results, one table and a report.")
        panel.pixel_size.native.setPlaceholderText("µm, for files that state none")
        rows.add("Pixel size", panel.pixel_size, "Offered from the size that you gave the layer.")
        rows.add(
            "Format",
            beside(self._format, panel.all_scenes, stretch=0),
            "The format of the results.",
        )
        self.log, self.flags, self.errors, asking = Note(), Note(), Note(), Note(_QUESTION)
        for note, color in ((self.flags, WARNING), (self.errors, ERROR), (asking, WARNING)):
            note.mark(color)
        for part in (rows, self.errors, self.flags, self.log):
            self.put(part)
        answers = beside(panel.keep_button, panel.replace_button, panel.stop_button)
        self.question = above(asking, answers)
        panel.footer.put(self.question)
        panel.footer.put(beside(panel.run_button, panel.report_button))
        self._poll = QTimer(self.native)
        self._poll.timeout.connect(self._tell)
        self._folder.changed.connect(self._on_folder)
        panel.runner.idle.connect(self._on_idle)
        self._on_folder()
        self.forget()

    def suggest(self, image: Layer) -> None:
        """Offer an image's folder, and the pixel size that the user gave it."""
        if image.source.path and not self._files:
            self._offer(self._folder, str(Path(image.source.path).parent))
        down, across = image.scale[-2:] * [1e6 * meters_in(str(unit)) for unit in image.units[-2:]]
        where = record_in(image.metadata).get("pixel_size_from", image.source.sample)
        is_given = where in (None, "the user")
        self._offer(
            self._panel.pixel_size, f"{across:.6g} µm" if is_given and down == across else ""
        )

    def _offer(self, box: LineEdit, text: str) -> None:
        """Fill a box in, unless the user has."""
        if box.value in ("", self._offered.get(box.name)):
            box.value = self._offered[box.name] = text

    def choose_files(self, files: Sequence[Path]) -> None:
        self._folder.value = ""
        self._files = list(files)
        self._folder.native.setPlaceholderText(f"{len(files)} in {files[0].parent.name}")
        self._offer(self._output, str(files[0].parent / "results"))

    def run(self) -> None:
        inputs: Sequence[Path | str] = self._files or [self._folder.value.strip()]
        entries, output, format = self._entries(), self._output.value.strip(), self._format.value
        if not inputs[0] or not output:
            self._panel.runner.fail(ValueError("Choose the images, and a folder for the results."))
            return

        def found(batch: Batch) -> None:
            self._batch = batch
            if batch.displaces_a_table and not self._panel.is_closed:
                self.question.show()
            else:
                self._go(True)

        self.forget()
        self._show_table(None)
        all_scenes, typed = self._panel.all_scenes.value, self._panel.pixel_size.value
        batch = partial(Batch, inputs=inputs, output=output, format=format, all_scenes=all_scenes)
        self._start(lambda: batch(steps_of(Recipe(entries)), pixel_size=_micrometers(typed)), found)

    def forget(self) -> None:
        """Clear what is said of the last batch, unless it still runs."""
        if not self._running:
            self._batch = None
            self.question.hide()
            self._tell()

    def open_report(self) -> None:
        page = self._batch and self._batch.reports.page
        if page and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(page))):
            self._panel.runner.warn(f"No browser could be started. Open {page} yourself.")

    def _go(self, keep_old: bool) -> None:
        def work(batch: Batch) -> DataFrame | None:
            import pandas as pd

            if (path := batch.run(keep_old=keep_old).table) is None:
                return None
            table = pd.read_csv(path, nrows=_MOST_ROWS, low_memory=False)
            return table if len(table) < _MOST_ROWS else None  # a part would pass for the whole

        def done(batch: Batch, table: DataFrame | None) -> None:
            self._show_table(table)
            text = f"{batch.reports.summary()}. The results are in {batch.output}"
            self._panel.runner.say(text)
            if self._panel.is_closed:
                found = [*batch.reports.figures[:_MOST_LINES], *batch.reports.notices]
                self._panel.runner.say("\n".join([text, *found]))
                QTimer.singleShot(0, self._panel.runner.native.window().adjustSize)
                notify(f"The batch has ended: {text}.")

        if (batch := self._batch) is not None and not self._running and not batch.has_ended:
            self._running = True
            self.question.hide()
            self._poll.start(200)
            self._start(partial(work, batch), partial(done, batch))

    def _tell(self) -> None:
        batch, log, flags, errors = self._batch, [], [], []
        if batch is not None:
            reports, done = batch.reports, batch.reports[:]
            errors = [f"{one.input.name} failed. {one.error}" for one in done if one.error]
            flags = [f"{one.input.name}: {flag}" for one in done for flag in one.flags]
            flags = [*reports.notices, _some(flags)]
            log = [f"{len(done)} of {len(batch)} images: {reports.summary()}."]
            if self._panel.is_closed and not batch.has_ended:
                self._panel.runner.say(log[0])
            notices = [f"{r.input.name}: {n}" for r in done for n in r.notices if n not in r.flags]
            left_out = [f"Left out {path.name}: {why}." for path, why in reports.left_out.items()]
            log += [_some(reports.figures), _some(notices), _some(left_out)]
        for note, lines in ((self.log, log), (self.flags, flags), (self.errors, [_some(errors)])):
            note.setText("\n".join(filter(None, lines)))
        self._panel.report_button.enabled = batch is not None and batch.reports.page is not None
        if batch is None or batch.has_ended:
            self._poll.stop()

    def _on_idle(self) -> None:
        """A cancelled batch still writes its table and report, so the polling may go on."""
        if self._running:
            self._running = False
            self._tell()
            scroll = self._panel.scroll_area
            QTimer.singleShot(50, partial(scroll.ensureWidgetVisible, self._panel.table.native))

    def _on_folder(self) -> None:
        self._files = []
        self._folder.native.setPlaceholderText("a folder, or a pattern")
        folder = as_path(self._folder.value.strip())
        if self._folder.value.strip() and folder.is_dir() and not can_read(folder):
            self._offer(self._output, str(folder / "results"))

    def _choose_folder(self) -> None:
        if path := getexistingdirectory(self.native, "Choose the images", self._folder.value):
            self._folder.value = path

    def _choose_files(self) -> None:
        start = str(self._files[0].parent) if self._files else self._folder.value
        if paths := getopenfilenames(self.native, "Choose the images", start)[0]:
            self.choose_files([*map(Path, paths)])

    def _choose_output(self) -> None:
        if path := getexistingdirectory(self.native, "Choose a folder", self._output.value):
            self._output.value = path
