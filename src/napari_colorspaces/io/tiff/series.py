"""Which images a TIFF file holds: its main ones, each with its levels."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tifffile import TIFF, TiffFile, TiffPage, TiffPageSeries

from napari_colorspaces.io.contents.stored import LARGE
from napari_colorspaces.io.contents.xml import parse_xml
from napari_colorspaces.io.errors import truncated
from napari_colorspaces.io.tiff import pixels

SLIDES = ("svs", "philips", "bif", "ndpi", "qpi", "scn")
"""tifffile's kinds of series that slide scanners write."""

_SIDE_PICTURE = re.compile(r"(label|macro|thumbnail|overview|map|probability)([ _]image)?", re.I)


@dataclass(frozen=True)
class Pyramid:
    """Some levels of tifffile's series of that `number`, by their places in it."""

    number: int
    levels: dict[int, TiffPageSeries]

    @property
    def finest(self) -> TiffPageSeries:
        return next(iter(self.levels.values()))


@contextmanager
def open_tiff(path: Path) -> Iterator[TiffFile]:
    with path.open("rb") as raw:
        start = int.from_bytes(raw.read(12)[4:], "little")
    # tifffile expects Hamamatsu's 64-bit offsets by the ending, but editors write TIFF's own.
    edited = path.suffix.lower() == ".ndpi" and start > path.stat().st_size
    with TiffFile(path, is_ndpi=False if edited else None) as file:
        vars(file).pop("is_ndpi", None)  # its tags still tell
        _prepare(file)
        yield file


def _prepare(file: TiffFile) -> None:
    """Check the chain of pages, and correct what would mislead tifffile's grouping of them."""
    # tifffile only logs a broken chain, and would give a stack that is too short.
    if not len(file.pages):
        raise truncated()
    handle, form, page = file.filehandle, file.tiff, file.pages.first
    handle.seek(file.pages.next_page_offset or 0)
    link = handle.read(form.offsetsize)
    if len(link) < form.offsetsize:
        raise truncated()
    if struct.unpack(form.offsetformat, link)[0] + form.tagsize > handle.size:
        raise truncated()
    if (imagej := file.imagej_metadata) is not None:
        count, samples = imagej.get("images", 1), page.samplesperpixel
        in_one_run = page.is_final and page.dataoffsets[0] + count * page.nbytes <= handle.size
        if count == len(file.pages) * samples and imagej.get("channels") == samples:
            if not in_one_run or file.pages.is_multipage:  # Bio-Formats counts samples as images
                imagej["images"] = len(file.pages)
        elif page.is_final and len(file.pages) == 1 and not in_one_run:
            raise truncated()
    if isinstance(text := page.tags.valueof("ImageDescription"), bytes):  # in a local encoding
        page.description = text.decode(errors="replace")
    if page.description.startswith("Motic"):  # laid out as Aperio's
        page.description = f"Aperio {page.description}"
    if page.is_sis and file.pages[-1].shape != page.shape:  # a thumbnail, not a plane
        vars(file)["is_sis"] = False


def cut_tags(page: TiffPage) -> Iterator[str]:
    """The tags whose values lie beyond the file's end, which tifffile drops with a line of log."""
    handle, form = page.parent.filehandle, page.parent.tiff
    handle.seek(page.offset)
    (count,) = struct.unpack(form.tagnoformat, handle.read(form.tagnosize))
    entries = handle.read(count * form.tagsize)
    for at in range(0, len(entries), form.tagsize):
        code, kind = struct.unpack_from(form.tagformat1, entries, at)
        length, value = struct.unpack_from(form.tagformat2, entries, at + 4)
        size = length * struct.calcsize("=" + TIFF.DATA_FORMATS.get(kind, ""))
        start = int.from_bytes(value, "little" if form.byteorder == "<" else "big")
        if size > len(value) and start + size > handle.size:
            yield TIFF.TAGS.get(int(code), default=str(code))


def all_series(file: TiffFile) -> list[TiffPageSeries]:
    """tifffile's series, amended so that each page is in one and is read as what it is."""
    pages = file.pages
    # tifffile makes one stack on a look at four pages, or at none after a single image of ImageJ's.
    is_single = file.imagej_metadata is not None and file.imagej_metadata.get("images", 1) == 1
    is_guess = is_single or (not pages.first.flags and file.is_uniform)
    if is_guess and any(page.aspage().hash != pages.first.hash for page in pages):
        vars(file).update(is_uniform=False, is_imagej=False)
    series = list(file.series)
    if series[0].kind in ("ome", "imagej") and not any(one.is_multifile for one in series):
        levels = [level for one in series for level in one.levels if not level.keyframe.is_subifd]
        if sum(map(pixels.page_count, levels)) < len(pages):  # another program appended some
            used = {page.index for level in levels for page in level.pages if page is not None}
            for at in sorted({*range(len(pages))} - used):
                series.append(TiffPageSeries([pages[at].aspage()], kind="generic"))
    return series


def pyramids(file: TiffFile) -> list[Pyramid]:
    found: list[Pyramid] = []
    for number, series in enumerate(all_series(file)):
        found.append(Pyramid(number, {0: series}))
        for at, level in enumerate(series.levels[1:], 1):
            if series.kind != "generic" or _is_level(level, found[-1].levels[at - 1]):
                found[-1].levels[at] = level
            else:
                found.append(Pyramid(number, {at: level}))
    return found


def _is_level(coarse: TiffPageSeries, fine: TiffPageSeries) -> bool:
    """tifffile goes by sizes alone. Unless the file says so, the two must show the same detail."""
    page = coarse.keyframe
    if page.is_reduced or page.is_subifd:
        return True
    if max(fine.keyframe.shaped[2:4]) > LARGE or pixels.page_count(fine) > 64:
        return page.is_tiled
    small, large = (pixels.first_plane(one).mean(-1, dtype=np.float32) for one in (coarse, fine))
    step = round(len(large) / len(small))
    rows, columns = np.minimum(small.shape, np.array(large.shape) // step)
    picked = large[: rows * step : step, : columns * step : step]
    means = large[: rows * step, : columns * step].reshape(rows, step, columns, step).mean((1, 3))
    small = small[:rows, :columns]
    detail = np.diff(small).ravel(), np.diff(means).ravel()
    likeness = 0.3 * float(np.linalg.norm(detail[0]) * np.linalg.norm(detail[1]))
    return np.array_equal(small, picked) or float(detail[0] @ detail[1]) > likeness


def main_images(file: TiffFile, found: list[Pyramid]) -> list[Pyramid]:
    """Without a slide's label and overview, and without thumbnails and masks."""
    kind = file.series[0].kind
    largest = max(found, key=lambda one: math.prod(one.finest.keyframe.shaped[2:4]))
    on_slide = kind in SLIDES or largest.finest.keyframe.is_tiled
    overviews = _leica_overviews(file.pages.first) if kind == "scn" else set()

    def is_main(one: Pyramid) -> bool:
        page = one.finest.keyframe
        named = any(map(_SIDE_PICTURE.fullmatch, (one.finest.name or "", page.description)))
        small = page.is_reduced or page.is_sis or file.pages.first.is_sis
        if one is not largest and page.shaped[2:4] == largest.finest.keyframe.shaped[2:4]:
            named = small = False  # whatever it is called, it lies over the image
        aside = (on_slide and named) or (small and one is not largest)
        return not (aside or page.is_mask or page.index in overviews)

    main = [one for one in found if is_main(one)] or [largest]
    if kind in SLIDES and kind != "scn":
        return [max(main, key=lambda one: math.prod(one.finest.shape))]
    return main


def _leica_overviews(first: TiffPage) -> set[int]:
    """The pages of the images that view the whole glass."""
    pages: set[int] = set()
    for glass in parse_xml(first.description).iterfind("{*}collection"):
        for image in glass.iterfind("{*}image"):
            view = image.find("{*}view")
            if view is not None and all(view.get(k) == glass.get(k) for k in ("sizeX", "sizeY")):
                with suppress(KeyError, ValueError):
                    pages |= {int(one.attrib["ifd"]) for one in image.iterfind(".//{*}dimension")}
    return pages


def leading_axes(level: TiffPageSeries) -> tuple[tuple[int, ...], str]:
    """The sizes and tifffile's codes of the axes before rows and columns."""
    count, depth = pixels.page_count(level), level.keyframe.imagedepth
    axes = [(count, "Q")]
    for end in range(len(level.shape)):
        if math.prod(level.shape[:end]) == count:
            axes = list(zip(level.shape[:end], level.axes, strict=False))
            break
    kept = [(size, code) for size, code in [*axes, (depth, "Z")] if size > 1]
    return tuple(size for size, _ in kept), "".join(code for _, code in kept)
