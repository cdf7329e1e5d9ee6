"""Our own description of a picture: one JSON text, the same in every format."""

from __future__ import annotations

import json
import math
import zlib
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import DType
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.io.contents.tables import plain_table, table_of

KEY = "napari-colorspaces"
VERSION = 1

STAND_INS = {"bool": "uint8", "float16": "float32", "int64": "int32", "uint64": "uint32"}
"""How a type is stored in a format that lacks it."""

_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)

# A file must not be able to pass any other keyword to a layer.
_DISPLAY = {
    "colormap": (str, dict),
    "contrast_limits": (list,),
    "gamma": (int, float),
    "opacity": (int, float),
    "blending": (str,),
    "visible": (bool,),
}


@dataclass(frozen=True)
class Description:
    """What was saved beside the pixels. `fields` are keywords of `Picture`."""

    leading: tuple[int, ...]
    dtype: DType
    fields: dict[str, Any]

    def is_stored_as(self, dtype: DType) -> bool:
        return dtype.name in (self.dtype.name, STAND_INS.get(self.dtype.name))


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} is not plain data")


def describe(picture: Picture, *, with_profile: bool) -> str:
    """The text to store; `with_profile` if the format has no place of its own for the profile."""
    profile = picture.icc_profile if with_profile else None
    fields: dict[str, object] = {
        "version": VERSION,
        "name": picture.name,
        "kind": picture.kind,
        "shape": picture.shape,
        "dtype": picture.dtype.name,
        "white_level": picture.white_level,
        "geometry": asdict(picture.geometry),
        "display": picture.display,
        "record": picture.record,
        "icc_profile": b64encode(profile).decode() if profile else None,
    }
    if picture.table is not None:
        fields["table"] = plain_table(picture.table)
    return json.dumps(fields, default=_plain)


def parse(
    text: str | bytes | None, stored: tuple[int, ...], fits: Callable[[Description], bool]
) -> tuple[Description | None, tuple[str, ...]]:
    """The description, if there is one that `fits` pixels of shape `stored`, and any notices.

    `stored` ends in rows, columns and samples.
    """
    if text is None:
        return None, ()
    try:
        fields = json.loads(text)
        if fields["version"] > VERSION:
            return None, (
                f"It was saved by a newer {KEY} (format version {fields['version']}; this one "
                f"reads {VERSION}), so it opens as plain images. Upgrade to get the rest.",
            )
        description = _checked(fields, stored)
        _require(fits(description))
    except _DAMAGE:
        return None, (
            f"Its {KEY} metadata is damaged, or another program has changed its pixels, so it "
            "opens as plain images.",
        )
    try:
        if "table" in fields:
            description.fields["table"] = table_of(fields["table"])
    except (*_DAMAGE, zlib.error):
        return description, ("Its table is damaged, and is left out.",)
    return description, ()


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _checked(fields: dict[str, Any], stored: tuple[int, ...]) -> Description:
    kind, white, dtype = fields["kind"], fields["white_level"], np.dtype(str(fields["dtype"]))
    shape = tuple(fields["shape"]) + (() if kind == "color" else (1,))
    _require(kind in ("scalar", "labels") or (kind == "color" and shape[-1] in (3, 4)))
    _require(all(type(size) is int and size > 0 for size in shape) and dtype.kind in "buif")
    _require(shape[-3:] == stored[-3:] and math.prod(shape) == math.prod(stored))
    _require(isinstance(fields["name"], str) and isinstance(fields["record"], dict))
    _require(white is None or 0 < white < math.inf)
    display = {k: v for k, v in fields["display"].items() if isinstance(v, _DISPLAY.get(k, ()))}
    checked = {
        "name": fields["name"],
        "kind": kind,
        "white_level": white,
        "geometry": checked_geometry(fields["geometry"], len(shape) - 1),
        "display": display,
        "record": fields["record"],
    }
    if fields.get("icc_profile"):
        checked["icc_profile"] = b64decode(fields["icc_profile"], validate=True)
    return Description(shape[:-3], dtype, checked)


def checked_geometry(fields: dict[str, Any], ndim: int) -> Geometry:
    checked: dict[str, Any] = {}
    for name, values in fields.items():
        if values is None:
            continue
        _require(isinstance(values, list))
        _require(name == "shear" or len(values) <= ndim + (name == "affine"))
        if name in ("units", "axis_labels"):
            _require(all(isinstance(value, str) for value in values))
            checked[name] = tuple(values)
        elif name in ("rotate", "affine"):
            _require(all(len(row) == len(values) for row in values))
            checked[name] = tuple(map(_numbers, values))
        else:
            checked[name] = _numbers(values)
    # napari has units parsed as arithmetic, where 9**9**9 would never finish.
    _require(all(sum(map(str.isnumeric, unit)) <= 1 for unit in checked.get("units", ())))
    return Geometry(**checked)


def _numbers(values: list[Any]) -> tuple[float, ...]:
    _require(all(map(math.isfinite, values)))
    return tuple(values)
