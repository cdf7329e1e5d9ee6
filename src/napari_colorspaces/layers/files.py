"""napari's reader and writer."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils import notifications, progress

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import watching
from napari_colorspaces.io import (
    READABLE,
    WRITABLE,
    natural,
    needs_srgb,
    read,
    to_srgb,
    write,
    zarr_marker,
)
from napari_colorspaces.io.contents.icc import NOT_SRGB
from napari_colorspaces.layers.conversion import LayerData, from_layer_data, to_layer_data
from napari_colorspaces.layers.provenance import watch_all
from napari_colorspaces.layers.white import guess_white_level

_NOT_SRGB = (
    "Its ICC profile is not sRGB, but it is shown and measured as if it were. "
    "For true colors, choose Layers › Data › Convert to sRGB."
)


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[LayerData]] | None:
    """Our reader, for anything on this computer. Addresses are left to other plugins."""
    paths = path if isinstance(path, list) else [path]
    return None if any("://" in os.fspath(one) for one in paths) else _read_layers


def _read_layers(path: str | list[str]) -> list[LayerData]:
    pictures = read(path if isinstance(path, list) else _files_of(Path(path)))
    for picture in pictures:
        for notice in picture.notices:
            notify(f"{picture.name}: {_NOT_SRGB if notice == NOT_SRGB else notice}")
    if viewer := _window():
        watch_all(viewer)
    return [to_layer_data(picture) for picture in pictures]


def _files_of(path: Path) -> Path | list[Path]:
    """An ordinary folder opens as a stack, as it does with napari's own reader."""
    if not path.is_dir() or zarr_marker(path):
        return path

    shown = (file for file in path.iterdir() if not file.name.startswith("."))
    return sorted((file for file in shown if file.suffix.lower() in READABLE), key=natural) or path


def _window() -> Any:
    # Asking napari would load Qt, which a script with no window has no use for.
    return sys.modules["napari"].current_viewer() if "napari._qt" in sys.modules else None


def notify(text: str) -> None:
    """Tell the user, in napari's corner. The invisible space keeps a name from being HTML."""
    notifications.show_warning(text.replace("<", "<\N{ZERO WIDTH SPACE}"))


def in_srgb(picture: Picture) -> Picture:
    """The picture converted from its profile, as a new beginning: a recipe has no such step."""
    if not needs_srgb(picture):
        raise ValueError(f"{picture.name!r} has no ICC profile other than sRGB to convert from.")
    return replace(to_srgb(picture), name=f"{picture.name} sRGB", record={})


def write_tiff(path: str, layers: Sequence[LayerData]) -> list[str]:
    return _write_layers(path, layers, ".ome.tif")


def write_zarr(path: str, layers: Sequence[LayerData]) -> list[str]:
    return _write_layers(path, layers, ".ome.zarr")


def write_png(path: str, layers: Sequence[LayerData]) -> list[str]:
    return _write_layers(path, layers, ".png")


def with_ending(typed: str, endings: Collection[str], usual: str) -> Path:
    """The name from a Save dialog, with the `usual` ending unless it has one of the `endings`."""
    if Path(typed).suffix.lower() in endings:
        return Path(typed)
    if (path := Path(typed + usual)).exists():  # the dialog asked only about the name as typed
        raise FileExistsError(f"{path.name} exists. Give its name in full to replace it.")
    return path


def _write_layers(typed: str, layers: Sequence[LayerData], ending: str) -> list[str]:
    """Save image and labels layers in one file."""
    path = with_ending(os.fspath(typed), WRITABLE, ending)
    pictures = [from_layer_data(*layer) for layer in layers]
    kept = [picture for picture in pictures if not picture.record.get("preview")]
    if not kept:
        raise ValueError(f"Cannot save {path}: a preview is not the whole result. Apply it first.")
    is_png = path.suffix.lower() == ".png"
    is_lazy = not all(isinstance(picture.levels[0], np.ndarray) for picture in kept)
    with _shown(f"Saving {path.name}", is_lazy or _window() is not None):
        return [str(write(path, [_with_white(picture, is_png) for picture in kept]))]


def _with_white(picture: Picture, is_png: bool) -> Picture:
    """With the white level that the panels use for it, so that it comes back the same."""
    is_map = picture.kind == "scalar" and picture.dtype.kind == "f"
    # A PNG has no white level, and would have its values scaled up to make up for that.
    stays_exact = is_png and picture.dtype == np.uint16
    if picture.white_level or picture.kind == "labels" or is_map or stays_exact:
        return picture
    return replace(picture, white_level=guess_white_level(picture.levels[-1]))


@contextmanager
def _shown(title: str, wanted: bool) -> Iterator[None]:
    """Progress in napari's activity list, which only the main thread may touch."""
    if not wanted or threading.current_thread() is not threading.main_thread():
        yield
        return
    with progress(total=0, desc=title) as bar:

        def watch(stage: str, done: int, total: int) -> None:
            if total and threading.current_thread() is threading.main_thread():
                bar.total = total
                bar.update(done - bar.n)

        with watching(watch):
            yield
