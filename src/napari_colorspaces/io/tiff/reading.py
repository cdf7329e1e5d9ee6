"""Reading TIFF: plain, BigTIFF, OME-TIFF, the stacks of ImageJ and Micro-Manager, and slides."""

from __future__ import annotations

import math
import re
from pathlib import Path

from tifffile import PHOTOMETRIC, TiffFile, TiffPageSeries

from napari_colorspaces.core.arrays import Indexable
from napari_colorspaces.io.contents import metadata
from napari_colorspaces.io.contents.axes import Axis
from napari_colorspaces.io.contents.stored import IN_MEMORY, LARGE, StoredImage, scene_names
from napari_colorspaces.io.errors import MissingExtra, require_room
from napari_colorspaces.io.lazy.gaps import scanned_levels
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.tiff import calibration, colors, ome_xml, pixels, segments
from napari_colorspaces.io.tiff.series import (
    Pyramid,
    cut_tags,
    leading_axes,
    main_images,
    open_tiff,
    pyramids,
)
from napari_colorspaces.io.vendors import slides

_LARGEST_SEGMENT = 2**26  # beyond this, reading a region costs about as much as reading it all
_MISSING_PLANES = "Some of its planes are missing, and are empty. Are its other files there?"
_UNSTITCHED = "Its tiles overlap and could not be stitched, so strips between them count twice."
_CUT = (
    "Its end is cut off, and with it these tags: {}. Its colors or pixel size may be wrong. Copy "
    "it again from its source."
)
_PREVIEW = (
    "This is only the preview of an Olympus VSI, whose image lies in .ets files that cannot be "
    "read. To measure it, export it as OME-TIFF."
)


def read(path: Path, name: str) -> list[StoredImage]:
    opened = OpenedFile(path)
    with open_tiff(opened.path) as file:
        overlapping, stitchable = _overlaps(file)
        if overlapping and stitchable:
            try:
                return slides.read(path, name)
            except MissingExtra:
                raise
            except Exception:  # OpenSlide refuses some that are whole
                pass
        ome = ome_xml.parse(file.ome_metadata)  # first, to refuse what tifffile would choke on
        found = pyramids(file)
        if file.series[0].kind == "mmstack":  # one series for all positions, described alike
            ome = ome[:1]
        elif file.series[0].kind != "ome":
            ome = []
        ome = ome if len(ome) == len(file.series) else []
        ome += [ome_xml.Image() for _ in range(len(ome), found[-1].number + 1)]
        main = main_images(file, found)
        shown = [one for one in found if one in main or ome[one.number].description is not None]
        lazy = sum(one.finest.nbytes for one in shown) > IN_MEMORY
        images = [_image(opened, one, ome[one.number], name, lazy) for one in shown]
        pages = [file.pages.first, *(one.finest.keyframe for one in shown)]
        lost = dict.fromkeys(tag for page in pages if page.parent is file for tag in cut_tags(page))
    for image in images:
        image.notices += (_UNSTITCHED,) * overlapping + (_CUT.format(", ".join(lost)),) * bool(lost)
        if path.suffix.lower() == ".vsi":
            image.axes[-2:], image.notices = [Axis(), Axis()], (*image.notices, _PREVIEW)
    scenes = scene_names([one.finest.name for one in shown])
    return [image.in_scene(scene) for image, scene in zip(images, scenes, strict=True)]


def parts(path: Path) -> list[Path]:
    """The files of the OME-TIFF that this one belongs to."""
    with open_tiff(path) as file:
        return [path.parent / name for name in ome_xml.file_names(file.ome_metadata)]


def _overlaps(file: TiffFile) -> tuple[bool, bool]:
    """Whether tiles overlap, as Ventana's and Trestle's may, and whether OpenSlide may try them."""
    first = file.pages.first
    if first.software.startswith("MedScan"):
        return "OverlapsXY" in first.description, True
    if "iScan" not in calibration.xmp(first) and not first.is_bif:
        return False, False
    notes = "".join(calibration.xmp(page.aspage()) for page in file.pages[:4])
    # OpenSlide averages the joints of each direction, and never returns if one has none to trust.
    joints = re.findall(r"<TileJointInfo[^>]*Confidence=.0*[1-9][^>]*", notes)
    directions = {"UP" in joint for joint in joints}
    return bool(re.search(r"Overlap[XY]\s*=\s*[\"']-?0*\.?0*[1-9]", notes)), len(directions) == 2


def _image(
    opened: OpenedFile, pyramid: Pyramid, ome: ome_xml.Image, name: str, lazy: bool
) -> StoredImage:
    series, page = pyramid.finest, pyramid.finest.keyframe
    leading, codes = leading_axes(series)
    kept = {at: one for at, one in pyramid.levels.items() if leading_axes(one)[1] == codes}
    for level in kept.values():
        pixels.check(level)
    # One conversion serves all levels, so one that is stored in another model is left out.
    ycbcr = segments.decodes_to_ycbcr(page)
    kept = {at: one for at, one in kept.items() if segments.decodes_to_ycbcr(one.keyframe) == ycbcr}
    orientation = page.tags.valueof("Orientation")
    orientation = int(orientation) if isinstance(orientation, int) else 1
    as_saved = orientation == 1 and page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
    shape = (*leading, page.imagelength, page.imagewidth, page.samplesperpixel)
    description, notices = metadata.parse(
        ome.description, shape, lambda saved: as_saved and saved.is_stored_as(series.dtype)
    )
    image = StoredImage(
        _levels(opened, pyramid.number, kept, description, lazy),
        name,
        profile=colors.profile_of(page),
        orientation=orientation,
        tile=segments.segment_shape(page)[1:] if page.is_tiled else (1, 1),
        description=description,
        notices=notices,
    )
    absent = (plane is None or not any(plane.dataoffsets) for plane in series.pages)
    if series.kind in ("ome", "mmstack") and any(absent):
        image.notices += (_MISSING_PLANES,)
    if description:
        image.stated = ome.stated(description.fields["name"], series.dtype)
        return image
    image.channel_axis = codes.index("C") if "C" in codes else None
    image.axes, image.size_from = calibration.axes_of(page, codes, ome)
    image.channels = ome.channels or colors.channels_of(series)
    depth = calibration.micro_manager_summary(page).get("BitDepth")
    colors.find_white(image, page, ome.bits or (depth if isinstance(depth, int) else None))
    colors.interpret(image, page)
    if cover := pixels.cover(series):
        image.scanned = scanned_levels(image.levels, cover)
    image.join_primaries()
    return image


def _levels(
    opened: OpenedFile,
    number: int,
    levels: dict[int, TiffPageSeries],
    description: metadata.Description | None,
    lazy: bool,
) -> list[Indexable]:
    series = next(iter(levels.values()))
    page, size = series.keyframe, series.nbytes
    shapes = [description.leading if description else leading_axes(s)[0] for s in levels.values()]
    segment = math.prod(segments.segment_shape(page)) * page.shaped[-1] * series.dtype.itemsize
    large = lazy or (page.is_tiled and max(page.shaped[2:4]) > LARGE)
    in_pieces = pixels.is_raw(page) or segment <= _LARGEST_SEGMENT
    if (len(shapes) > 1 or (large and in_pieces)) and not segments.is_old_jpeg(page):
        require_room(page.imagelength, page.imagewidth, 0 if in_pieces else segment)
        opened.hold()
        return [
            pixels.TiffLevel(opened, (number, at), level, shape)
            for (at, level), shape in zip(levels.items(), shapes, strict=True)
        ]
    require_room(page.imagelength, page.imagewidth, size + (0 if in_pieces else segment))
    return [pixels.read_whole(series, shapes[0])]
