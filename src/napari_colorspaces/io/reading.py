"""`read`: from paths to pictures, through the reader of each format."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Literal

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents.icc import profile_notices, to_srgb
from napari_colorspaces.io.contents.stored import pictures_of
from napari_colorspaces.io.datasets import can_read, datasets
from napari_colorspaces.io.errors import Unreadable, reading
from napari_colorspaces.io.formats import PathLike, as_path, reader_of, stem_of
from napari_colorspaces.io.lazy.opened import ZARR_MARKERS
from napari_colorspaces.io.stack import read_stack
from napari_colorspaces.io.vendors.planes import library


def read(
    path: PathLike | Iterable[PathLike], *, icc: Literal["keep", "srgb"] = "keep"
) -> list[Picture]:
    """Open an image file: PNG, JPEG, TIFF, OME-Zarr, a slide, CZI, LIF or ND2.

    Parameters
    ----------
    path
        A file, the folder of an OME-Zarr or a DICOM slide, or a list of them to stack along a new
        first axis.
    icc
        "keep" leaves RGB values as they are stored, with their profile. "srgb" converts them.

    Returns
    -------
    list of Picture
        One for each image, scene, channel or saved layer. Pyramids and large files are lazy. Each
        picture's `notices` hold what its user should know; a notice is given once for a file.

    Raises
    ------
    OSError
        If a file is missing, damaged, no image, or too large for memory.
    """
    if icc not in ("keep", "srgb"):
        raise ValueError(f'icc is {icc!r}; it must be "keep" or "srgb".')
    given = [path] if isinstance(path, str | bytes) or not isinstance(path, Iterable) else path
    paths = [as_path(one) for one in given]
    if not paths:
        raise ValueError("The list of files is empty; give at least one.")
    read_one = partial(_read_one, srgb=icc == "srgb")
    told: set[str] = set()
    pictures = []
    for picture in read_stack(paths, read_one) if paths[1:] else read_one(paths[0]):
        notices = dict.fromkeys(picture.notices + profile_notices(picture))
        pictures.append(replace(picture, notices=tuple(n for n in notices if n not in told)))
        told.update(notices)
    return pictures


def _read_one(path: Path, *, srgb: bool) -> list[Picture]:
    if path.name in ZARR_MARKERS:  # a file dialog cannot always choose a folder
        path = path.parent
    with reading(path):
        file = _dicom_slide_in(path) or path
        images = import_module(f"{__package__}.{_reader(file)}").read(file, stem_of(path))
        pictures = [picture for image in images for picture in pictures_of(image)]
    return [to_srgb(picture) for picture in pictures] if srgb else pictures


def _dicom_slide_in(path: Path) -> Path | None:
    """A file of the one slide that a folder holds, if that is all that it holds."""
    if not path.is_dir() or reader_of(path):
        return None
    files = sorted(one for one in path.iterdir() if one.name[0] != "." and can_read(one))
    if not files or any(reader_of(file) != "vendors.slides" for file in files):
        return None
    library("openslide", path)
    first, *others = datasets(files)
    return None if others else first


def _reader(path: Path) -> str:
    if reader := reader_of(path):
        return reader
    if path.is_dir():
        remedy = "To open its images as a stack, give a list of them."
        raise Unreadable("it is a folder, but not an OME-Zarr one", remedy)
    if not path.stat().st_size:
        raise Unreadable("it is empty")
    remedy = "PNG, JPEG, TIFF, OME-Zarr, CZI, LIF, ND2 and most slides can be read."
    raise Unreadable("it is not an image of a known format", remedy)
