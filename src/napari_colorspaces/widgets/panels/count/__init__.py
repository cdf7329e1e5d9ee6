"""The Count panel: checking a map at random points, or cells in random frames."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from magicgui.widgets import ComboBox, FloatSpinBox, SpinBox
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from pandas import DataFrame

from napari_colorspaces.core.counting.shares import compare_points
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.tables import notices_of
from napari_colorspaces.layers.marks.masks import marks_of, mask_over
from napari_colorspaces.layers.pictures.conversion import is_color
from napari_colorspaces.study import StudyImage
from napari_colorspaces.study.checks.frames import FRAMES, FrameCount, graded_cells, index_of
from napari_colorspaces.study.checks.points import POINTS, PointCount, shares_of
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Folded, Rows, beside, confirmed, narrow
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.panels.count.frames import FrameWalk
from napari_colorspaces.widgets.panels.count.points import PointWalk
from napari_colorspaces.widgets.panels.count.stage import Stage
from napari_colorspaces.widgets.results.table import Table

SHARES, CELLS = "Phases, at points", "Cells, in frames"
AT_RANDOM, ON_A_GRID = "None: points at random", "None: points on a grid"
_ALL_CELLS = "All cells"
_INTRO = (
    "Check a small random sample by eye, and get an interval that holds however wrong the map is."
)
_USUAL = {SHARES: 100, CELLS: 8}


class CountPanel(Panel):
    """docs/guides/counting.md names its controls. `walk` has those of a count that is going on."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self.walk: PointWalk | FrameWalk | None = None
        self._image = LayerChooser(self.viewer, is_color)
        self._map = LayerChooser(
            self.viewer, lambda x: isinstance(x, Labels), (AT_RANDOM, ON_A_GRID)
        )
        self._kind, self._class = ComboBox(choices=[*_USUAL]), ComboBox(choices=[_ALL_CELLS])
        self._number = SpinBox(value=_USUAL[SHARES], min=1, max=5000)
        self._margin = FloatSpinBox(value=3, min=0.5, max=25, step=0.5)
        self._margin.native.setPrefix("± ")
        self._margin.native.setSuffix("%")
        self._margin.native.setDecimals(1)
        self._go = Button("Start", "", self._on_go)
        self._more = Button("Count more", "Add as many to the count.", self._extend)
        self._anew = Button("Start anew", "Discard this image's count.", self._restart)
        self._table, self._errors = Table(self.runner, "counted"), Table(self.runner, "map and eye")
        self._advice, self._rows, self._aim = Note(), Rows(), Rows()
        self._rows.add("Image", self._image)
        self._rows.add("Count", self._kind)
        self._rows.add("Map", self._map, "The phases that guide the points, or the nuclei.")
        self._rows.add("Class", self._class, "The cells that the index is of.")
        self._rows.add("How many", self._number, "Points or frames in each region.")
        self._aim.add("Aim for", self._margin, "The half-width of the interval that you want.")
        self._folded = Folded("Map against eye", self._errors)
        for box in (self._kind, self._class):
            narrow(box.native)
        for part in (self._rows, self._table, self._aim, self._advice, self._folded):
            self.body.put(part)
        self.footer.put(beside(self._go, self._more, self._anew, stretch=0))
        self.expose(image=self._image, kind=self._kind, map=self._map, of_class=self._class)
        self.expose(
            number=self._number, margin=self._margin, table=self._table, errors=self._errors
        )
        self.expose(start=self._go, more=self._more, anew=self._anew)
        self._estimator, self._estimate_soon = self.aside(), self.debounced(self._estimate, 60)
        self._margin.changed.connect(self._estimate_soon)
        self._image.changed.connect(self._refresh)
        self._kind.changed.connect(self._on_kind)
        self.listen(self.workspace.leaving, self.stop)
        self.listen(self.workspace.image_changed, self._follow)
        self.listen(self.viewer.layers.events.removed, self._on_removed)
        for signal in (self.closed, self.covered):
            signal.connect(self.stop)
        self.uncovered.connect(self._follow)
        self._follow()

    @property
    def _study_image(self) -> StudyImage | None:
        return None if self._image.layer is None else self.workspace.image_of(self._image.layer)

    @property
    def _stored_as(self) -> str:
        return POINTS if self._kind.value == SHARES else FRAMES

    def _follow(self) -> None:
        """Choose the image on show, and the map that is selected, or else its last."""
        if self.walk is not None:
            return
        workspace, active = self.workspace, self.viewer.layers.selection.active
        image = workspace.current or (None if active is None else workspace.image_of(active))
        if (layer := workspace.layer_of(image)) in self._image.layers:
            self._image.value = layer
        own = self._study_image
        maps = [x for x in self._map.layers if marks_of(x) and workspace.image_of(x) is own]
        seen = (layer for layer in (active, *maps) if layer in maps and layer.visible)
        self._map.value = chosen = next(seen, next(iter(maps), None))
        is_objects = chosen is not None and marks_of(chosen) == "objects"
        self._kind.value = CELLS if is_objects else SHARES
        self._refresh()

    def _on_kind(self) -> None:
        self._number.value = _USUAL[self._kind.value]
        self._refresh()

    def _on_removed(self) -> None:
        if self.walk is not None and self.walk.stage.image not in self.viewer.layers:
            self.stop()

    def _refresh(self) -> None:
        image, of_points = self._study_image, self._kind.value == SHARES
        has_count = image is not None and self._stored_as in image.tables
        self._go.text = "Stop" if self.walk is not None else "Go on" if has_count else "Start"
        self._go.enabled = image is not None
        self._more.visible = has_count
        self._anew.visible = has_count and self.walk is None
        self._class.choices = [_ALL_CELLS, *_classes(image)]
        self._rows.show_row(self._class, not of_points and len(self._class.choices) > 1)
        self._rows.visible, self._aim.visible = self.walk is None, has_count
        self._estimate_soon()

    def _estimate(self) -> None:
        image, margin = self._study_image, self._margin.value / 100
        work = partial(_estimates, image, self._kind.value, margin)
        self._estimator.run(work, partial(self._show, margin), interrupt=False)

    def _show(self, margin: float, tables: tuple[DataFrame | None, DataFrame | None]) -> None:
        table, errors = tables
        # While the user counts, even the map's total could lead the eye.
        wanted = ["region", "name", "share", "positive_fraction"]
        wanted += ["map_share", "map_fraction"] * (self.walk is None)
        names = [n for n in wanted if table is not None and n in table and table[n].notna().any()]
        self._table.show_table(table, columns=names)
        self._errors.value, self._table.visible = errors, table is not None
        self._folded.setVisible(errors is not None)
        self._advice.setText(_INTRO if table is None else _advice(table, margin))

    def _on_go(self) -> None:
        if self.walk is not None:
            self.stop()
        else:
            self._begin(anew=False)

    def _restart(self) -> None:
        if confirmed(self, "The answers of this image's count will be lost.", "Start anew"):
            self._begin(anew=True)

    def _extend(self) -> None:
        if (walk := self.walk) is None:
            self._begin(anew=False, more=self._number.value)
        else:
            self.runner.run(
                partial(walk.counting.extend, self._number.value), lambda _: walk.resume()
            )

    def _begin(self, *, anew: bool, more: int = 0) -> None:
        self.workspace.flush()
        if (layer := self._image.layer) is None or (image := self._study_image) is None:
            return
        make = self._maker(image, layer, anew or self._stored_as not in image.tables)

        def work() -> PointCount | FrameCount:
            counting = make()
            if more:
                counting.extend(more)
            if not len(counting.wanted):
                raise ValueError("The regions have changed since this count. Press Start anew.")
            return counting

        self.runner.run(work, partial(self._walk_through, layer))

    def _maker(
        self, image: StudyImage, layer: Image, is_new: bool
    ) -> Callable[[], PointCount | FrameCount]:
        """What starts or reopens the count, with the values that the controls have now."""
        chosen, goal, grid = self._map.layer, self._number.value, self._map.value == ON_A_GRID
        step = None if chosen is None else self.workspace.step_of(chosen)
        of_class = "" if self._class.value == _ALL_CELLS else self._class.value

        def labels() -> Picture | None:
            return None if chosen is None else mask_over(chosen, layer)

        def points() -> PointCount:
            if not is_new:
                return PointCount(image)
            return PointCount.start(
                image, goal, labels(), step=step, grid=grid, names=_names(chosen)
            )

        def frames() -> FrameCount:
            if (nuclei := labels()) is None:
                raise ValueError("Choose the nuclei as the map. The Cells panel finds them.")
            cells = graded_cells(image, nuclei, step)
            return (
                FrameCount.start(image, goal, nuclei, cells, step, of_class)
                if is_new
                else FrameCount(image, cells)
            )

        return points if self._kind.value == SHARES else frames

    def _walk_through(self, layer: Image, counting: PointCount | FrameCount) -> None:
        if layer not in self.viewer.layers or self.is_closed:
            return
        stage = Stage(self.viewer, layer, self.native)
        if isinstance(counting, PointCount):
            self.walk = PointWalk(counting, stage, self.runner)
        else:
            self.walk = FrameWalk(counting, stage, self.runner)
        self.body.put(self.walk, before=self._table)
        self.walk.answered.connect(self._estimate_soon)
        self.walk.resume()
        self._refresh()

    def stop(self) -> None:
        """Leave the count, which is saved already, and show the layers as they were."""
        if (walk := self.walk) is not None:
            self.walk = None
            walk.stage.close()
            self.body.remove(walk)
            self._refresh()


def _names(layer: Layer | None) -> dict[int, str]:
    """Of a map's phases, as its own table has them."""
    table = getattr(layer, "features", None)
    if table is None or not {"label", "name"} <= {*table}:
        return {}
    return {int(label): str(name) for label, name in table[["label", "name"]].dropna().to_numpy()}


def _classes(image: StudyImage | None) -> list[str]:
    steps = [] if image is None else [image.study.step(name) for name in image.study.steps]
    names = (step.values.get("names") for step in steps if "classes" in step.images)
    return [str(name) for one in names if isinstance(one, dict) for name in one.values()]


def _estimates(
    image: StudyImage | None, kind: str, margin: float
) -> tuple[DataFrame | None, DataFrame | None]:
    """The checked numbers, and the points that the eye has named, by what the map calls them."""
    if image is None or kind == CELLS:
        return None if image is None else index_of(image), None
    shares = shares_of(image, margin)
    if shares is None or "mapped" not in (points := image.tables[POINTS]):
        return shares, None
    names = dict(zip(shares["label"], shares["name"], strict=True))
    pairs = compare_points(points).replace({"mapped": names, "counted": names})
    errors = pairs.pivot_table("points", "mapped", "counted", "sum", fill_value=0, sort=False)
    return shares, errors.rename_axis(index="map ↓  eye →", columns=None).reset_index()


def _advice(table: DataFrame, margin: float) -> str:
    if "more_points" in table:
        more, noun = table["more_points"].max(), "points"
    else:  # the width falls with the root of the frames
        factors = ((table["high"] - table["low"]) / 2 / margin) ** 2
        more, noun = max(math.ceil((table["frames"] * (factors - 1)).max()), 0), "frames"
    aim = f"± {100 * margin:g}%"
    said = f"About {more:,} more {noun} would give {aim}." if more else f"That is within {aim}."
    return " ".join([said, *notices_of(table)])
