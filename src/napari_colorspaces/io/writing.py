"""`write`: the name chooses the format, and everything is checked before a byte is written."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np

from napari_colorspaces.core.arrays import Indexable
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.atomic import replacing
from napari_colorspaces.io.contents import metadata
from napari_colorspaces.io.contents.axes import grid_shape
from napari_colorspaces.io.contents.photometric import integer_white
from napari_colorspaces.io.formats import PathLike, as_path, stem_of

WRITABLE = (".ome.tif", ".ome.tiff", ".tif", ".tiff", ".ome.zarr", ".zarr", ".png")

_MODULES = {".tif": "tiff", ".tiff": "tiff", ".zarr": "zarr", ".png": "png"}


def write(
    path: PathLike,
    pictures: Picture | Indexable | Sequence[Picture] | Sequence[Indexable],
    *,
    name: str | None = None,
    kind: Literal["color", "scalar", "labels"] | None = None,
    white_level: float | None = None,
    bit_depth: Literal[8, 16] | None = None,
) -> Path:
    """Save pictures as OME-TIFF, OME-Zarr or PNG, replacing any earlier file only when done.

    Parameters
    ----------
    path
        A name that ends in one of `WRITABLE`. Any TIFF name gives an OME-TIFF.
    pictures
        A NumPy, dask or Zarr array, a list of them that is a pyramid, a `Picture`, or a list of
        pictures. Lazy data is streamed; of a pyramid, only the finest level is read.
    name, kind, white_level
        What a bare array does not say; they override a picture's own. An array is taken for color
        if it has at least 3 axes and ends in 3 or 4, and for labels if it is bool.
    bit_depth
        For PNG only. By default 8 for 8-bit data, and 16 for anything deeper.

    Returns
    -------
    Path
        The file or folder that was written.
    """
    path = as_path(path)
    module = _MODULES.get(path.suffix.lower())
    if module is None:
        raise ValueError(
            f"Cannot save {path}: its ending names no format that can be written. Use .ome.tif, "
            ".ome.zarr or .png."
        )
    if bit_depth is not None and (module != "png" or bit_depth not in (8, 16)):
        raise ValueError(
            f"Cannot save {path} with bit_depth={bit_depth!r}: that is for PNG, and is 8 or 16. "
            "The other formats keep the data's own type."
        )
    given = {"name": name, "kind": kind, "white_level": white_level}
    overrides = {key: value for key, value in given.items() if value is not None}
    options = {} if bit_depth is None else {"bit_depth": bit_depth}
    try:
        checked = [_checked(one) for one in _pictures(pictures, path, overrides)]
        with replacing(path, folder=module == "zarr") as (draft, scratch):
            import_module(f"{__package__}.{module}.writing").write(
                draft, checked, scratch, **options
            )
    except (TypeError, ValueError) as error:
        base = TypeError if isinstance(error, TypeError) else ValueError
        raise base(f"Cannot save {path}: {error}") from error
    return path


def _is_array(value: object) -> bool:
    return hasattr(value, "shape") and hasattr(value, "dtype") and not isinstance(value, Picture)


def _pictures(given: Any, path: Path, overrides: dict[str, Any]) -> list[Picture]:
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not items:
        raise ValueError("the list is empty. Give at least one picture.")
    if all(isinstance(item, Picture) for item in items):
        return [replace(item, **overrides) for item in items]
    if not all(map(_is_array, items)):
        kinds = " and ".join(sorted({type(item).__name__ for item in items}))
        raise TypeError(f"got {kinds}. Give an array, a pyramid, a Picture or a list of Pictures.")
    for finer, coarser in pairwise(tuple(item.shape) for item in items):
        if len(finer) != len(coarser) or finer == coarser or any(np.less(finer, coarser)):
            raise ValueError(
                f"a list of arrays is a pyramid, but {coarser} is no coarser level of {finer}. To "
                "save several images, make each a Picture."
            )
    first = items[0]
    kind = "color" if len(first.shape) > 2 and first.shape[-1] in (3, 4) else "scalar"
    fields: dict[str, Any] = {
        "name": stem_of(path),
        "kind": "labels" if first.dtype == bool else kind,
        **overrides,
    }
    if fields["kind"] != "labels":
        white = fields.setdefault("white_level", integer_white(first.dtype))
        fields["display"] = {} if white is None else {"contrast_limits": [0, white]}
    return [Picture(items if len(items) > 1 else first, **fields)]


def _checked(picture: Picture) -> Picture:
    name, white = repr(picture.name), picture.white_level
    if not isinstance(picture.name, str):
        raise TypeError(f"the name {name} is not text. Give a str.")
    if not picture.levels or not _is_array(picture.levels[0]):
        raise TypeError(f"the data of {name} is no array. Give a NumPy, dask or Zarr array.")
    if picture.kind not in ("color", "scalar", "labels"):
        raise ValueError(f'{name} is of kind {picture.kind!r}. Use "color", "scalar" or "labels".')
    if picture.dtype.kind not in "buif" or picture.dtype.itemsize > 8:
        raise TypeError(f"{name} is {picture.dtype}. Convert it to integers, float32 or float64.")
    if picture.kind == "color" and picture.shape[-1:] not in ((3,), (4,)):
        raise ValueError(
            f"{name} has shape {picture.shape}, but color must end in 3 or 4 samples. If it is "
            'gray, give kind="scalar".'
        )
    if len(grid_shape(picture)) < 2 or not all(size > 0 for size in picture.shape):
        raise ValueError(f"{name} has shape {picture.shape}. It needs rows and columns of pixels.")
    if white is not None and not 0 < white < math.inf:
        raise ValueError(f"the white_level of {name} is {white!r}. Give a positive number.")
    try:
        text = metadata.describe(replace(picture, table=None), with_profile=False)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"in the metadata of {name}, {error}. Use numbers, text, lists and dictionaries."
        ) from error
    samples = () if picture.kind == "color" else (1,)
    if metadata.parse(text, picture.shape + samples, bool)[0] is None:
        raise ValueError(
            f"the geometry of {name} could not be read back. Give finite numbers, and units and "
            f"labels as text, for at most its {len(grid_shape(picture))} axes."
        )
    return picture
