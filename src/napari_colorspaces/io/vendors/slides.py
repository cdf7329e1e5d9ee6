"""Reading the slides that need OpenSlide: MRXS, DICOM, stitched BIF, VMS, VMU and others."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.io.contents.axes import in_micrometers
from napari_colorspaces.io.contents.stored import StoredImage
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.vendors.planes import Planes, handle_of, library, loaded_if_small

if TYPE_CHECKING:
    from openslide import OpenSlide

_HEAD = 2**16  # in which a DICOM file names its series


def _open(path: Path) -> OpenSlide:
    openslide = library("openslide", path)
    try:
        return openslide.OpenSlide(path)
    except openslide.OpenSlideUnsupportedFormatError:
        remedy = "If it is a slide, keep the files and folders that came with it beside it."
        raise Unreadable("it is not a whole slide that OpenSlide knows", remedy) from None


class _Slide:
    """After one error an OpenSlide fails at everything, so this replaces it."""

    def __init__(self, path: Path) -> None:
        self.path, self.current = path, _open(path)

    def close(self) -> None:
        self.current.close()

    def region(self, start: list[int], level: int, size: list[int]) -> Array:
        try:
            return np.asarray(self.current.read_region(start, level, size))
        except library("openslide", self.path).OpenSlideError:
            self.current = _open(self.path)  # the old one closes when no thread reads it
        # The error may have been another thread's. This one spoils nothing if it fails too.
        with _open(self.path) as own:
            return np.asarray(own.read_region(start, level, size))


def _fetch(
    level: int, step: float, corner: list[int], slide: _Slide, _: object, *spans: slice
) -> Array:
    start = [at + round(span.start * step) for at, span in zip(corner, spans[::-1], strict=True)]
    return slide.region(start, level, [span.stop - span.start for span in spans[::-1]])


def read(path: Path, name: str) -> list[StoredImage]:
    opened = OpenedFile(path)
    slide = handle_of(opened, _Slide).current
    facts, keys = slide.properties, ("x", "y", "width", "height")
    # The bounds leave out the glass around what was scanned.
    *corner, width, height = (
        int(facts.get(f"openslide.bounds-{key}", default))
        for key, default in zip(keys, (0, 0, *slide.dimensions), strict=True)
    )
    image = StoredImage([], name, color=True, alpha=True, white=255)
    for level, step in enumerate(slide.level_downsamples):
        plane = (max(round(height / step), 1), max(round(width / step), 1), 4)
        fetch = partial(_fetch, level, step, corner)
        image.levels.append(Planes(opened, _Slide, fetch, {}, plane, "u1"))
    image.axes = in_micrometers(facts.get("openslide.mpp-y"), facts.get("openslide.mpp-x"))
    image.size_from = "the slide's metadata"
    # A region carries the profile's bytes, while `color_profile` raises if they are damaged.
    image.profile = slide.read_region((0, 0), 0, (0, 0)).info.get("icc_profile")
    (image,) = loaded_if_small([image])
    if isinstance(data := image.levels[0], np.ndarray) and data[..., 3].min() == 255:
        image.levels, image.alpha = [data[..., :3].copy()], False
    return [image]


def parts(path: Path) -> list[Path]:
    """A MRXS file's folder, the rest of a DICOM series, or the files that a VMS or VMU names."""
    ending = path.suffix.lower()
    if ending == ".mrxs":
        return [path.with_suffix("")]
    if ending in (".vms", ".vmu"):
        lines = path.read_text(errors="replace").splitlines()
        return [path.parent / name for line in lines if (name := line.partition("=")[2].strip())]
    with _open(path) as slide:
        series = slide.properties["dicom.SeriesInstanceUID"].encode()

    def belongs(other: Path) -> bool:
        with other.open("rb") as file:
            head = file.read(_HEAD)
        tagged = (len(series) + len(series) % 2).to_bytes(2, "little") + series
        return head[128:132] == b"DICM" and b"\x20\0\x0e\0UI" + tagged in head

    return [other for other in path.parent.iterdir() if other.is_file() and belongs(other)]
