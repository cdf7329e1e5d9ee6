"""What an operator makes, and how that should look."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Plain

Results = Mapping[str, object]
"""What an operator with several results returns: a `Job` or a table for each name."""


@dataclass(frozen=True)
class Band:
    """One plane of a result, which becomes one layer.

    `limits` of None are taken from the data. `colormap` is as in `Picture.display`; besides
    napari's names there are "hue" (the color circle), "direction" (the same over 180°) and
    diverging maps named by their ends, like "green-red". What is circular has a `period`, and is
    never averaged as a plain number.
    """

    name: str = ""
    limits: tuple[float, float] | None = None
    colormap: str | Mapping[str, Plain] = "gray"
    unit: str = ""
    period: float | None = None
    jumps: bool = False
    """Whether its values leap between like colors, so that no mean of them has a meaning."""
    hidden: bool = False
    """Whether its layer starts out invisible, since it would cover a more useful one."""


@dataclass(frozen=True)
class Product:
    """The kind of a result.

    Color has the input's dtype and white level unless `dtype` is given. Components come back
    stacked along the color axis; several maps come back through `wrap`. A table (a DataFrame) or
    statistics (any object) is not an image: the operator returns it in place of a `Job`.
    """

    kind: Literal["color", "components", "map", "labels", "table", "statistics"]
    dtype: DTypeLike | None = None
    bands: tuple[Band, ...] = ()
    space: str | None = None
    wrap: Callable[..., object] | None = None
    channels: int = 3
    """Of color that is made from gray images."""
    fitted: bool = False
    """Whether colors can leave the gamut; the job then has `unfitted`."""
    srgb: bool = False
    """Whether colors are no longer in the image's ICC profile."""
    marks: Literal["mask", "phases", "objects"] | None = None
    """What labels stand for."""
    named: Named | None = None
    """All the results, if this is the first of several."""

    @property
    def is_image(self) -> bool:
        return self.kind not in ("table", "statistics")


@dataclass(frozen=True)
class Named:
    """Several results, which callers get as the fields of `wrap`."""

    wrap: Callable[..., object]
    parts: Mapping[str, Product]
    on_request: str | None


def several(
    wrap: Callable[..., object], on_request: str | None = None, **parts: Product
) -> Product:
    """Named results, images and tables alike. The operator returns a dictionary of them.

    With `on_request`, the name of a flag, only the first is made unless that flag is set.
    """
    return replace(next(iter(parts.values())), named=Named(wrap, parts, on_request))


COLOR = Product("color")
FITTED_COLOR = Product("color", fitted=True)
MAP = Product("map", "float32", (Band(),))
MASK = Product("labels", "bool", (Band(),), marks="mask")
PHASES = Product("labels", "uint8", (Band(),), marks="phases")
OBJECTS = Product("labels", "int32", (Band(),), marks="objects")
TABLE = Product("table")
STATISTICS = Product("statistics")
