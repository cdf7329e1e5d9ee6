"""An image with what was found in it."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image

from napari_colorspaces.core import icc
from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.catalog import operator_named
from napari_colorspaces.core.declaration.images import only, rasters_of
from napari_colorspaces.core.engine.raster import Raster, default_white_level, with_all_planes
from napari_colorspaces.core.engine.regions import whole
from napari_colorspaces.core.picture import Geometry
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.units import Pixel, meters_in, symbol_of
from napari_colorspaces.study.figures import sheet as inks
from napari_colorspaces.study.figures.sheet import Sheet, printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist

    from napari_colorspaces.core.regions import Regions

_MOST_PHASES = 16  # more labels than this are objects
_COLORS = (
    inks.BLUE,
    inks.YELLOW,
    inks.VERMILION,
    inks.GREEN,
    inks.PURPLE,
    inks.SKY,
    inks.ORANGE,
    "#ffffff",
    inks.GRAY,
)
_LINE = 0.2  # mm
_SHADOW = 0.4  # of a phase's color, where the picture is black
_MAGENTA = PHASE_COLORS[0]
_LONGEST = 4000  # pixels
_TALLEST = 1.4  # times the width
_MOST_NAMED_REGIONS = 20


@dataclass(frozen=True)
class Marks:
    """As `Figure.overlay` describes them."""

    labels: Any = None
    names: Sequence[str] | Mapping[int, str] | None = None
    classes: Mapping[int, str] | None = None
    colors: Mapping[str, str] = field(default_factory=dict)
    regions: Regions | None = None
    tissue: Any = None


class _Frame:
    """An image, and the room that it gets in a figure of some width.

    Attributes
    ----------
    height
        In millimeters.
    size
        Its rows and columns in the figure, which has `dots` to the millimeter.
    """

    def __init__(self, image: Any, width: float, dpi: int) -> None:
        self.image = image = only(image)
        white, dtype = getattr(image, "white_level", None), getattr(image, "dtype", np.dtype(float))
        white = white or default_white_level(dtype) or 1  # `_photo` stretches what has none
        self.levels = rasters_of(image, "image", "view", -1, white)
        *_, rows, columns = self.shape = self.levels[0].shape
        self.pixel = Pixel.of(getattr(image, "geometry", Geometry()), len(self.shape))
        down, across = np.hypot(*self.pixel.sides)
        aspect = rows * down / (columns * across)
        self.height = width * min(aspect, _TALLEST)
        sides = self.height, self.height / aspect
        self.dots = min(dpi / 25.4, _LONGEST / max(sides))
        self.size = max(round(sides[0] * self.dots), 1), max(round(sides[1] * self.dots), 1)


def _first_plane(levels: list[Raster], rows: int, columns: int) -> Array:
    """A slide's next finer level may be sixteen times the work, so one of half the size will do."""
    enough = [one for one in with_all_planes(levels) if 2 * one.shape[-1] >= columns]
    level = (enough[-1] if enough else levels[0]).resized(rows, columns)
    planes = (slice(0, 1) for _ in level.shape[:-2])
    return level.read((*planes, *whole((rows, columns)))).reshape(rows, columns, -1)


def _photo(frame: _Frame) -> Array:
    """In 8-bit sRGB, and white where it is transparent."""
    image, levels, size = frame.image, frame.levels, frame.size
    rows, columns = np.minimum(levels[0].shape[-2:], np.multiply(size, 2)).tolist()
    stored, white = _first_plane(levels, rows, columns), levels[0].white
    plane, profile = stored[..., :3], getattr(image, "icc_profile", None)
    if profile and plane.shape[-1] == 3 and icc.differs_from_srgb(profile):
        plane = icc.in_srgb(plane, profile, white)
    plane = np.nan_to_num(plane.astype(np.float32), posinf=0, neginf=0)
    low, high = getattr(image, "display", {}).get("contrast_limits") or (0, white)
    if stored.dtype != np.uint8 and not high / 2 < plane.max() < 2 * high:  # its range is its own
        high = plane.max()
    plane = np.clip((plane - low) / (high - low or 1), 0, 1)
    if stored.shape[-1] == 4:
        plane[stored[..., 3] == 0] = 1
    shades = np.broadcast_to(np.rint(255 * plane).astype(np.uint8), (rows, columns, 3))
    resized = Image.fromarray(shades).resize(size[::-1], Image.Resampling.BILINEAR)
    return np.array(resized)


def _labels(labels: Any, name: str, frame: _Frame) -> Array:
    shape = frame.shape
    levels = rasters_of(only(labels), name, "labels", -1, None, shape)
    require_labels(name, levels[0])
    if levels[0].shape[-2:] != shape[-2:]:
        raise ValueError(f"{name} has shape {levels[0].shape}, but the image has shape {shape}.")
    return _first_plane(levels, *frame.size)[..., 0].astype(np.int64)


def _rims(labels: Array, width: int) -> Array:
    """The pixels with another label within `width`, along their row or column."""
    rims = np.zeros(labels.shape, bool)
    for plane, marked in ((labels, rims), (labels.T, rims.T)):
        for step in range(1, width + 1):
            differs = plane[step:] != plane[:-step]
            marked[step:] |= differs
            marked[:-step] |= differs
    return rims


def _ink(color: str) -> Array:
    from matplotlib.colors import to_rgb

    return np.rint(np.multiply(255, to_rgb(color)))


def _kinds(labels: Array, marks: Marks) -> tuple[Array, dict[int, str], bool]:
    """Each pixel's kind from 1, the kinds' names, and whether they are phases."""
    present = np.union1d(labels[:, 0], labels[:, 1:][labels[:, 1:] != labels[:, :-1]])
    if marks.classes is not None:
        called = [*dict.fromkeys([*marks.colors, *sorted(map(str, {*marks.classes.values()}))])]
        numbers = {name: at for at, name in enumerate(called, 1)}
        kinds = [numbers.get(str(marks.classes.get(label)), 0) for label in present.tolist()]
        return np.array(kinds)[np.searchsorted(present, labels)], dict(enumerate(called, 1)), False
    given = marks.names or {}
    pairs = given.items() if isinstance(given, Mapping) else enumerate(given, 1)
    names = {int(label): name for label, name in pairs}
    found = present[present > 0].tolist()
    maker = operator_named(getattr(marks.labels, "record", {}).get("operator", ""))
    are_numbered = maker is not None and maker.makes.marks == "objects"
    if are_numbered or len(found) > max(_MOST_PHASES, len(names)):
        return np.minimum(labels, 1), {1: names.get(1, "objects")}, False
    return labels, {label: names.get(label) or f"label {label}" for label in found}, True


def _paint(photo: Array, labels: Array, marks: Marks, line: int) -> dict[str, Artist]:
    from matplotlib.patches import Patch

    kinds, names, are_phases = _kinds(labels, marks)
    rims, legend = _rims(labels, line + (marks.classes is not None)), dict[str, "Artist"]()
    is_bare = (labels == 0) & (photo[..., 1] < 255)  # what is transparent is white
    if are_phases and len(names) == 2 and is_bare.mean() < 0.15:
        names.popitem()  # the second of two phases is all the rest, and is left clear
    red, green, blue = photo[::8, ::8].mean(axis=(0, 1))
    alone = inks.YELLOW if min(red, blue) > green + 10 else _MAGENTA  # not pink on eosin
    for at, (kind, name) in enumerate(names.items()):
        place = kind - 1 if max(names) <= len(_COLORS) else at
        usual = _COLORS[place % len(_COLORS)] if len(names) > 1 else alone
        color, own = marks.colors.get(name, usual), kinds == kind
        if are_phases and len(names) > 1:
            # On gray, since over the picture's own colors a tint would not be the legend's.
            shades = np.outer(np.linspace(_SHADOW, 1, 256), _ink(color)).round().astype(np.uint8)
            photo[own] = shades[photo[..., 1][own]]
            legend[name] = Patch(facecolor=color, edgecolor=inks.GRAY, linewidth=0.3)
        else:
            photo[own & rims] = _ink(color)
            legend[name] = Patch(facecolor="none", edgecolor=color, linewidth=1.5)
    return legend


def _outline_regions(sheet: Sheet, regions: Regions) -> dict[str, Artist]:
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    def add(outlines: Sequence[list[list[Array]]], **style: Any) -> None:
        rings = [ring[:, ::-1] for outline in outlines for polygon in outline for ring in polygon]
        sheet.axes.add_collection(PolyCollection(rings, facecolor="none", **style), autolim=False)

    legend: dict[str, Artist] = {}
    is_named = len(regions) <= _MOST_NAMED_REGIONS
    for color, width in (("white", 1.8), ("black", 0.8)) if is_named else (("black", 0.3),):
        add([*regions.outlines.values()], edgecolor=color, linewidth=width)
    for name in regions.names if is_named else ():
        corners = np.concatenate([polygon[0] for polygon in regions[name]])
        row, column = corners[corners.sum(axis=1).argmin()].clip(0)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
        place: dict[str, Any] = {"xytext": (3, -3), "textcoords": "offset points", "va": "top"}
        sheet.axes.annotate(printable(name), (column, row), bbox=box, size=7, **place)
    if len(regions):
        legend["regions"] = Line2D([], [], color="black", linewidth=0.8)
    if regions.exclude:
        add(regions.exclude, edgecolor=inks.GRAY, linewidth=0.6, hatch="////")
        legend["left out"] = Patch(facecolor="none", edgecolor=inks.GRAY, hatch="////")
    return legend


def scale_bar(length: float, unit: str) -> tuple[float, str]:
    """A round length of at most `length`, in that unit, and what is written over it."""
    meters, shown, factor = meters_in(unit), symbol_of(unit), 1.0
    for symbol in ("nm", "µm", "mm", "cm", "m", "km"):
        if length * meters >= meters_in(symbol):
            shown, factor = symbol, meters / meters_in(symbol)
    power = 10.0 ** math.floor(math.log10(length * factor) + 1e-9)
    size = max(step * power for step in (1, 2, 5) if step * power <= length * factor * (1 + 1e-8))
    return size / factor, f"{size:g} {shown}"


def plain_jpeg(image: Any, width: float, dpi: int) -> bytes:
    """The image alone, where an overlay of this width has it."""
    frame = _Frame(image, width, dpi)
    sheet = Image.new("RGB", (round(width * frame.dots), frame.size[0]), "white")
    sheet.paste(Image.fromarray(_photo(frame)), ((sheet.width - frame.size[1]) // 2, 0))
    sheet.save(stream := io.BytesIO(), "jpeg", quality=75)
    return stream.getvalue()


def draw(sheet: Sheet, image: Any, marks: Marks) -> None:
    from matplotlib.lines import Line2D
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

    frame = _Frame(image, sheet.width, sheet.dpi)
    (*_, rows, columns), (down, across) = frame.shape, np.hypot(*frame.pixel.sides)
    photo, line = _photo(frame), max(round(_LINE * frame.dots), 1)
    legend: dict[str, Artist] = {}
    if marks.labels is not None:
        legend |= _paint(photo, _labels(marks.labels, "labels", frame), marks, line)
    if marks.tissue is not None:
        tissue = _labels(marks.tissue, "tissue", frame) != 0
        photo[_rims(tissue, line) & ~tissue] = _ink(inks.GREEN)
        if not tissue.all():
            legend["edge of the tissue"] = Line2D([], [], color=inks.GREEN)
    extent = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    sheet.axes.imshow(photo, extent=extent, aspect=down / across, interpolation="none")
    if marks.regions:
        legend |= _outline_regions(sheet, marks.regions)
    length, text = scale_bar(columns * across / 4, frame.pixel.unit)
    bar = AnchoredSizeBar(
        sheet.axes.transData,
        length / across,
        printable(text),
        "lower right",
        pad=0.35,
        borderpad=0.6,
        label_top=True,
        size_vertical=0.7 * rows / frame.height,
        fill_bar=True,
    )
    bar.patch.set(edgecolor="none", alpha=0.9)
    bar.size_bar.get_children()[0].set_linewidth(0)  # an outline would lengthen it
    sheet.axes.add_artist(bar)
    sheet.finish(max(frame.height, 8), legend, bare=True)
