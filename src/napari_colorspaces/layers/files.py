"""napari's reader and writer."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from napari.utils import notifications

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.io import (
    NOT_SRGB,
    WRITABLE,
    MissingExtra,
    can_read,
    datasets,
    natural,
    read,
    write,
    zarr_marker,
)
from napari_colorspaces.io.outlines import SUFFIXES, holds_regions, read_regions
from napari_colorspaces.layers.display.docks import docked
from napari_colorspaces.layers.marks.regions import regions_data
from napari_colorspaces.layers.pictures import drawings
from napari_colorspaces.layers.pictures.conversion import LayerData, from_layer_data, to_layer_data
from napari_colorspaces.layers.pictures.white import guess_white_level
from napari_colorspaces.layers.provenance import watch_all
from napari_colorspaces.layers.workspace import workspace_of
from napari_colorspaces.study import Study

_MOST_LAYERS = 256  # napari takes minutes over the thousands that a plate has
_NO_LAYERS: list[Any] = [(None,)]  # how a reader says that it has done its work
_ONLY_REGIONS = (".geojson", ".roi")
_NOT_SRGB = (
    "Its ICC profile is not sRGB, but it is shown and measured as if it were. "
    "For true colors, choose Layers › Data › Convert to sRGB."
)


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[LayerData]] | None:
    """Our reader, for anything on this computer. Addresses are left to other plugins."""
    paths = path if isinstance(path, list) else [path]
    if any("://" in os.fspath(one) for one in paths):
        return None
    if (first := Path(paths[0])).suffix.lower() in SUFFIXES and not can_read(first):
        return (
            _read_outlines
            if first.suffix.lower() in _ONLY_REGIONS or holds_regions(first)
            else None
        )
    return _open_study if Study.exists(first) and open_viewer() else _read_layers


def _read_outlines(path: str | list[str]) -> list[LayerData]:
    """They become the regions of the image on show, or with none a layer of their own."""
    files = [read_regions(one) for one in (path if isinstance(path, list) else [path])]
    for notice in (notice for file in files for notice in file.notices):
        notify(notice)
    regions, viewer = reduce(or_, files), open_viewer()
    if viewer is None or not any(isinstance(x, Image) and x.visible for x in viewer.layers):
        return [regions_data(regions, Regions(), None)]
    workspace_of(viewer).add_regions(regions)
    return _NO_LAYERS


def _open_study(path: str | list[str]) -> list[LayerData]:
    if viewer := open_viewer():
        workspace_of(viewer).open(Study(path[0] if isinstance(path, list) else path))
        docked(viewer, "Study")
    return _NO_LAYERS


def _read_layers(path: str | list[str]) -> list[LayerData]:
    try:
        pictures = read(path if isinstance(path, list) else _files_of(Path(path)))
    except MissingExtra as error:
        if open_viewer() is None:
            raise
        notify(str(error))  # napari would bury the remedy under its advice to try another plugin
        return _NO_LAYERS
    for picture in pictures:
        for notice in picture.notices:
            notify(f"{picture.name}: {_NOT_SRGB if notice == NOT_SRGB else notice}")
    if viewer := open_viewer():
        watch_all(viewer)
    first, *others = pictures
    record = dict(first.record)
    drawn = _drawings(record.pop("drawings", []), first.name)
    pictures = _of_first_scenes([replace(first, record=record), *others])
    return [to_layer_data(picture) for picture in pictures] + drawn


def _drawings(saved: Any, name: str) -> list[LayerData]:
    entries, drawn = saved if isinstance(saved, list) else [saved], []
    for entry in entries:
        with suppress(ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            drawn.append(drawings.drawing_of(entry))
    if len(drawn) < len(entries):
        notify(f"{name}: Some of its shapes or points are damaged, and are left out.")
    return drawn


def _of_first_scenes(pictures: list[Picture]) -> list[Picture]:
    """Scenes lie on top of each other, so only the first starts out visible."""
    scenes = [picture.record.get("scene") for picture in pictures]
    if None in scenes:
        return pictures
    if len(pictures) > _MOST_LAYERS:
        notify(
            f"Only the first {_MOST_LAYERS} of its {len(pictures):,} pictures are shown. Of a "
            "plate, open the folder of one well; a batch takes them all."
        )
    return [
        one if scene == scenes[0] else replace(one, display=one.display | {"visible": False})
        for one, scene in zip(pictures[:_MOST_LAYERS], scenes, strict=False)
    ]


def _files_of(path: Path) -> Path | list[Path]:
    """An ordinary folder opens as a stack, as it does with napari's own reader."""
    if not path.is_dir() or zarr_marker(path):
        return path
    shown = (file for file in path.iterdir() if not file.name.startswith("."))
    return list(datasets(sorted(filter(can_read, shown), key=natural))) or path


def open_viewer() -> ViewerModel | None:
    """The viewer that has a window, if there is one."""
    # Asking napari would load Qt, which a script with no window has no use for.
    return sys.modules["napari"].current_viewer() if "napari._qt" in sys.modules else None


def notify(text: str) -> None:
    """Tell the user, in napari's corner. The invisible space keeps a name from being HTML."""
    notifications.show_warning(text.replace("<", "<\N{ZERO WIDTH SPACE}"))


def with_ending(typed: str, endings: Collection[str], usual: str) -> Path:
    """The name from a Save dialog, with the `usual` ending unless it has one of the `endings`."""
    if Path(typed).suffix.lower() in endings:
        return Path(typed)
    if (path := Path(typed + usual)).exists():  # the dialog asked only about the name as typed
        raise FileExistsError(f"{path.name} exists. Give its name in full to replace it.")
    return path


def saving(typed: str, layers: Sequence[LayerData], ending: str) -> tuple[Path, Callable[[], Path]]:
    """The file for these layers, and the work of saving them, which may run in any thread."""
    path = with_ending(os.fspath(typed), WRITABLE, ending)
    drawn = [layer for layer in layers if layer[2] in drawings.KEPT]
    pictures: list[Picture] = [
        from_layer_data(*one) for one in layers if one[2] not in drawings.KEPT
    ]
    if not pictures:  # these formats hold pixels, so the drawings come with what they mark
        viewer = open_viewer()
        pictures = [drawings.as_labels(one, viewer.layers if viewer else ()) for one in drawn]
    kept = [picture for picture in pictures if not picture.record.get("preview")]
    if not kept:
        raise ValueError(f"Cannot save {path}: a preview is not the whole result. Apply it first.")
    if drawn:
        record = kept[0].record | {"drawings": [drawings.plain_drawing(one) for one in drawn]}
        kept[0] = replace(kept[0], record=record)
    is_png = path.suffix.lower() == ".png"
    return path, lambda: write(path, [_with_white(picture, is_png) for picture in kept])


def _with_white(picture: Picture, is_png: bool) -> Picture:
    """With the white level that the panels use for it, so that it comes back the same."""
    is_map = picture.kind == "scalar" and picture.dtype.kind == "f"
    # A PNG has no white level, and would have its values scaled up to make up for that.
    stays_exact = is_png and picture.dtype == np.uint16
    if picture.white_level or picture.kind == "labels" or is_map or stays_exact:
        return picture
    return replace(picture, white_level=guess_white_level(picture.levels[-1]))
