"""What an operator makes, and how that should look."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Band:
    """One plane of a result, which becomes one layer.

    `limits` of None are taken from the data. `colormap` is as in `Picture.display`; besides
    napari's names there are "hue" (the color circle), "direction" (the same over 180°) and
    diverging maps named by their ends, like "green-red".
    """

    name: str = ""
    limits: tuple[float, float] | None = None
    colormap: Any = "gray"
    unit: str = ""


@dataclass(frozen=True)
class Product:
    """The kind of a result.

    Color has the input's dtype and white level unless `dtype` is given. Components come back
    stacked along the color axis; several maps come back through `wrap`. A table (a DataFrame) or
    statistics (any object) is not an image: the operator returns it in place of a `Job`.
    """

    kind: Literal["color", "components", "map", "labels", "table", "statistics"]
    dtype: Any = None
    bands: tuple[Band, ...] = ()
    space: str | None = None
    wrap: Callable[..., Any] | None = None
    channels: int = 3
    """Of color that is made from gray images."""
    fitted: bool = False
    """Whether colors can meet the RGB cube's wall; the job then has `unfitted`."""

    @property
    def is_image(self) -> bool:
        return self.kind not in ("table", "statistics")


COLOR = Product("color")
FITTED_COLOR = Product("color", fitted=True)
MAP = Product("map", "float32", (Band(),))
MASK = Product("labels", "bool", (Band(),))
TABLE = Product("table")
STATISTICS = Product("statistics")
