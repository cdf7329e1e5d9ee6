"""Regions from the files of QuPath, ImageJ and ImageScope."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from unicodedata import normalize
from zipfile import BadZipFile, ZipFile

import numpy as np

from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.progress import LOG
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.io.errors import Unreadable, reading
from napari_colorspaces.io.formats import PathLike, as_path
from napari_colorspaces.io.outlines import imagej, imagescope, qupath
from napari_colorspaces.io.outlines.drawings import Polygons, decoded

_READERS = {
    ".geojson": qupath.read,
    ".json": qupath.read,
    ".roi": imagej.read,
    ".zip": imagej.read,
    ".xml": imagescope.read,
}
SUFFIXES = tuple(_READERS)

_SIGNS = re.compile(r'<Annotations\b|"(FeatureCollection|Feature|(Multi)?Polygon)"')


def holds_regions(path: PathLike) -> bool:
    """Whether a file seems to be one for `read_regions`, by its name and its beginning."""
    source = as_path(path)
    with suppress(OSError, BadZipFile):
        if source.suffix.lower() == ".zip":
            with ZipFile(source) as archive:
                return bool(imagej.entries(archive))
        if source.suffix.lower() in (".json", ".xml"):
            with source.open("rb") as file:
                return bool(_SIGNS.search(decoded(file.read(2**16))))
    return source.suffix.lower() in (".geojson", ".roi")


def _in_rows_and_columns(polygons: Polygons) -> Polygons:
    """From the pixels' corners to their centers, and without the rings that hold nothing."""
    opened = (
        [ring[:-1] if np.array_equal(ring[:1], ring[-1:]) else ring for ring in rings]
        for rings in polygons
    )
    kept = ([ring[:, ::-1] - 0.5 for ring in rings if len(ring) > 2] for rings in opened)
    return [rings for rings in kept if rings]


def _tidied(name: str) -> str:
    """On one line, and with accents as they are typed."""
    return " ".join(re.sub(r"[\x00-\x1f]", " ", normalize("NFC", name)).split())


def _distinct(names: list[str]) -> list[str]:
    """Twins get a number, from 2 on, that no other name has."""
    taken, met, result = set(names), Counter[str](), []
    for name in names:
        met[name] += 1
        while met[name] > 1 and f"{name} {met[name]}" in taken:
            met[name] += 1
        result.append(f"{name} {met[name]}" if met[name] > 1 else name)
    return result


def read_regions(path: PathLike) -> Regions:
    """The annotations of QuPath's GeoJSON, ImageJ's .roi or RoiSet.zip, or ImageScope's XML.

    Each is a region. One with no name gets its class's or its file's, and twins get a number.
    QuPath's class Ignore* is left out of all regions, and ImageScope's negative outlines are holes.
    Lines and points have no area: the result's `notices` say how many there were.
    """
    source = as_path(path)
    with reading(source):
        if (read := _READERS.get(source.suffix.lower())) is None:
            remedy = f"Give a file that ends in {', '.join(SUFFIXES)}."
            raise Unreadable("it is of no kind that holds regions", remedy)
        drawings = [*read(source)]
        for drawing in drawings:
            drawing.polygons = _in_rows_and_columns(drawing.polygons)
        areas = [one for one in drawings if one.polygons]
        named = [one for one in areas if not one.is_excluded]
        names = _distinct([_tidied(one.name) or source.stem for one in named])
        regions = Regions(
            {name: one.polygons for name, one in zip(names, named, strict=True)},
            [one.polygons for one in areas if one.is_excluded],
        )
    notices = [Notice(text, "note") for text in dict.fromkeys(one.remark for one in areas) if text]
    if flat := len(drawings) - len(areas):
        text = f"Lines and points have no area, so {flat:,} in {source.name} were left out."
        notices.append(Notice(text.replace(" were", " was") if flat == 1 else text, "note"))
    if not areas:
        notices.append(Notice(f"{source.name} holds no regions."))
    for notice in notices:
        LOG.warning("read_regions: %s", notice)
    regions.notices = tuple(notices)
    return regions
