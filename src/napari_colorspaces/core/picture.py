"""An array with all that is known about it: what files hold, layers show and recipes pass on."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array, DType
from napari_colorspaces.core.thumbnail import thumbnail

if TYPE_CHECKING:
    from pandas import DataFrame

Record = dict[str, Any]
"""How a picture was made: plain data, which `declaration.records` describes."""

_SHOWN_SIDE, _MOST_SHOWN = 500, 2**25
_FILLERS = {"scale": 1.0, "translate": 0.0, "units": "pixel"}


def period_in(record: Record) -> float | None:
    period = record.get("period")
    return float(period) if isinstance(period, int | float) and period > 0 else None


@dataclass(frozen=True)
class Geometry:
    """Where a picture lies, and how large its pixels are, in napari's terms.

    There is one entry for each axis but the color axis, and None stands for napari's default.
    For a stack, `scale`, `translate` and `units` may give the rows and columns alone.

    Attributes
    ----------
    scale
        The size of a pixel along each axis, in `units`.
    translate
        The position of the first pixel's center.
    rotate, shear, affine
        As a napari layer has them. Matrices are tuples of rows.
    units
        Such as "micrometer" or "mm".
    axis_labels
        The names of the axes.

    Examples
    --------
    >>> place = cs.Geometry(scale=(0.5, 0.5), units=("micrometer", "micrometer"))
    >>> picture = cs.Picture(np.zeros((4, 6, 3), np.uint8), geometry=place)
    >>> float(cs.measure(picture, np.ones((4, 6), bool))["area"][0])
    6.0
    """

    scale: tuple[float, ...] | None = None
    translate: tuple[float, ...] | None = None
    rotate: tuple[tuple[float, ...], ...] | None = None
    shear: tuple[float, ...] | None = None
    affine: tuple[tuple[float, ...], ...] | None = None
    units: tuple[str, ...] | None = None
    axis_labels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            if (given := getattr(self, name)) is None:
                continue
            value = given.tolist() if isinstance(given, np.ndarray) else given
            if isinstance(value, str) or not isinstance(value, Sequence):
                raise TypeError(
                    f"{name} needs an entry for each axis, such as ({given!r}, {given!r}) for rows "
                    f"and columns, not {given!r}."
                )
            entries = (tuple(entry) if isinstance(entry, list) else entry for entry in value)
            object.__setattr__(self, name, tuple(entries))

    def _for_axes(self, ndim: int) -> Geometry:
        short: dict[str, Any] = {
            name: (*[filler] * (ndim - len(given)), *given)
            for name, filler in _FILLERS.items()
            if 2 <= len(given := getattr(self, name) or ()) < ndim
        }
        return replace(self, **short) if short else self


@dataclass(frozen=True, eq=False)
class Picture:
    """An image with its name, white level, geometry, look and record.

    Every operator takes a picture in place of an array, and then uses its white level.

    Attributes
    ----------
    data
        A NumPy or dask array, or a list of them (finest first) for a pyramid. Rows and columns
        are the last axes, before the color axis of a color picture.
    kind
        "color" for RGB or RGBA, "scalar" for a gray image, a component or a map, or "labels".
    white_level
        The stored value of white, where it is known.
    display
        Keywords of a napari layer as plain data: `colormap`, `contrast_limits`, `gamma`,
        `opacity`, `blending` and `visible`. A colormap is a name, or a dictionary with a `name`
        and a list of RGBA `colors`.
    record
        How the picture was made, as plain data that JSON can hold.
    icc_profile
        The profile that the stored values are in.
    notices
        Sentences for the user about how it was read or made. They are not saved.
    indices
        Of a color picture that was stored with a palette: each pixel's place in that palette.
        They stand for the picture where labels are needed.
    table
        Of labels: their measurements, which are saved with them.
    """

    data: Any
    name: str = "image"
    kind: Literal["color", "scalar", "labels"] = "color"
    white_level: float | None = None
    geometry: Geometry = Geometry()
    display: dict[str, Any] = field(default_factory=dict)
    record: Record = field(default_factory=dict)
    icc_profile: bytes | None = field(default=None, repr=False)
    notices: tuple[str, ...] = ()
    indices: Any = field(default=None, repr=False, kw_only=True)
    table: DataFrame | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.geometry, Geometry) and self.levels:
            ndim = len(getattr(self.levels[0], "shape", ())) - (self.kind == "color")
            object.__setattr__(self, "geometry", self.geometry._for_axes(ndim))

    @property
    def period(self) -> float | None:
        """Of what is circular, the value that is 0 again: 360 for a hue."""
        return period_in(self.record)

    @property
    def levels(self) -> list[Any]:
        """The pyramid's arrays, or the one array in a list."""
        return self.data if isinstance(self.data, list) else [self.data]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape at full resolution."""
        return tuple(self.levels[0].shape)

    @property
    def dtype(self) -> DType:
        dtype: DType = self.levels[0].dtype
        return dtype

    def _repr_png_(self) -> bytes | None:
        """For notebooks. A slide with no coarse level would take minutes, and is not shown."""
        from PIL import Image

        coarsest = self.levels[-1]
        shape = getattr(coarsest, "shape", ())[: -1 if self.kind == "color" else None]
        is_slow = not isinstance(coarsest, np.ndarray) and math.prod(shape[-2:]) > _MOST_SHOWN
        if len(shape) < 2 or 0 in shape or is_slow:
            return None
        Image.fromarray(thumbnail(self, _SHOWN_SIDE)).save(file := io.BytesIO(), "PNG")
        return file.getvalue()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.levels[0], dtype=dtype, copy=copy)
