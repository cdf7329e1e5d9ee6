"""Drawing, reading and writing an image's regions, and a grid with its hot spot."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import LineEdit
from napari.utils.colormaps import ensure_colormap
from qtpy.compat import getopenfilename

from napari_colorspaces.core.measure.density import hot_spot
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.rounding import shown
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.io.outlines import SUFFIXES, read_regions, write_outlines
from napari_colorspaces.layers.marks.masks import pixel_shapes
from napari_colorspaces.layers.marks.regions import is_square
from napari_colorspaces.layers.pictures.calibration import in_pixels
from napari_colorspaces.study import StudyImage
from napari_colorspaces.widgets.base.parts import Button, Group, MenuButton, ask_where, beside
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import Context
from napari_colorspaces.widgets.panels.study.images import main_column
from napari_colorspaces.widgets.results.outlines import RegionList

_MOST_SQUARES = 2500  # napari draws more shapes too slowly
_HINT = "Each region gets its own row. What you leave out, such as a scale bar, counts in nothing."


def _hot_spot(image: StudyImage, source: Mapping[str, Any] | None) -> str | None:
    """By the step's own table, whose areas tell the slivers at the tissue's edge."""
    if source is None or "area" not in (table := image.study.table(source["step"], images=image)):
        return None
    for key, value in source["keys"].items():
        table = table[table[key] == value]
    table = table[table["region"].map(is_square)]
    return str(hot_spot(table, column=source["column"])["region"][0]) if len(table) else None


class RegionsPage(Group):
    def __init__(self, context: Context) -> None:
        panel = self._panel = context.panel
        self._image, self._workspace = context.image, panel.workspace
        self.list, self.hint = RegionList(context, offers_all=True), Note()
        draw = "Drag a rectangle. napari has polygons and ellipses too, at the top left."
        panel.expose(
            draw_button=Button("Draw region", draw, partial(self.list.draw, leave_out=False)),
            leave_out_button=Button("Leave out", draw, partial(self.list.draw, leave_out=True)),
            grid_size=LineEdit(),
            grid_button=Button("Lay a grid", "For a density map, and its hot spot.", self.lay_grid),
        )
        panel.grid_size.native.setPlaceholderText("a square's side")
        panel.grid_size.native.returnPressed.connect(self.lay_grid)
        files = [
            ("Open QuPath, ImageJ or ImageScope regions…", self._ask),
            ("Save…", self._ask_where),
        ]
        tools = beside(panel.draw_button, panel.leave_out_button, MenuButton("File", lambda: files))
        super().__init__(tools, self.list, self.hint)
        self.native.layout().addStretch(1)
        self.put(beside(panel.grid_size, panel.grid_button, stretch=0))
        panel.listen(self._workspace.changed, panel.debounced(self._show_density, 30))
        panel.listen(self._workspace.image_changed, panel.debounced(self._show_density))

    def refresh(self) -> None:
        self.enabled = self._workspace.current is not None
        self.list.refresh()
        self._show_density()

    def lay_grid(self) -> None:
        """In place of the last one. With no size typed, about six squares go across."""
        image, layer = self._workspace.current, self._image.layer
        if image is None or layer is None:
            return
        with self._panel.runner.reporting():
            shape, typed = pixel_shapes(layer)[0][-2:], self._panel.grid_size.value.strip()
            size = max(1, round(in_pixels(typed, layer) if typed else np.ceil(max(shape) / 6)))
            if (count := int(np.prod(np.ceil(np.divide(shape, size))))) > _MOST_SQUARES:
                raise ValueError(f"That makes {count:,} squares. Give them a longer side.")
            own = image.regions or Regions()
            others = own.only(*(name for name in own if not is_square(name)))
            image.regions = others | Regions.grid(shape, size)

    def save(self, path: Path) -> None:
        image = self._workspace.current
        if image is None or not image.all_regions:
            raise ValueError("This image has no regions to save. Draw some first.")
        write_outlines(path, image.all_regions)
        self._panel.runner.say(f"Saved {path.name}.")

    def _show_density(self) -> None:
        """Color a grid's squares by the main number, and name the highest."""
        image = self._workspace.current
        regions = image and image.all_regions
        self.hint.setText("" if regions else _HINT)
        if image is None or not regions or not any(map(is_square, regions)):
            return
        rows, outlines = image.summary(), self._workspace.outlines(self._image.layer)
        name, layout = main_column(rows), layout_of(rows)
        if name is None or layout is None or image.state == "stale":
            outlines.layer.face_color = "transparent"
            return
        values = rows[rows["region"].map(is_square)].groupby("region")[name].mean().dropna()
        if len(values):
            shares = (values - values.min()) / (np.ptp(values.to_numpy()) or 1)
            colors = ensure_colormap("inferno").map(shares.to_numpy()) * (1, 1, 1, 0.5)
            by_name = dict(zip(values.index, colors, strict=True))
            outlines.layer.face_color = [by_name.get(r.region, np.zeros(4)) for r in outlines.rings]
            spot = _hot_spot(image, rows.attrs["sources"].get(name)) or values.idxmax()
            low, high = (shown(end, layout.columns[name]) for end in (values.min(), values[spot]))
            self.hint.setText(f"Hot spot: {spot}, with {high}. The darkest square has {low}.")

    def _ask(self) -> None:
        kinds = f"Regions ({' '.join(f'*{suffix}' for suffix in SUFFIXES)})"
        if path := getopenfilename(self.native, "Open regions", "", kinds)[0]:
            with self._panel.runner.reporting():
                self._panel.runner.warn(" ".join(self._workspace.add_regions(read_regions(path))))

    def _ask_where(self) -> None:
        image = self._workspace.current
        with self._panel.runner.reporting():
            if image and (path := ask_where(self, image.name, {"GeoJSON": ".geojson"})):
                self.save(path)
