"""Converting between spaces, and merging separate planes into color."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.core.declaration.products import COLOR, Product
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.progress import warn
from napari_colorspaces.core.spaces.gamut import GAMUT
from napari_colorspaces.core.spaces.literature import CIE, HANBURY_SERRA
from napari_colorspaces.core.spaces.registry import SPACES, Settings, Weights, shares, space_choice
from napari_colorspaces.core.spaces.transform import Converter

SOURCE = space_choice("The space that the values are in.")
_FLOAT_COLOR = Product("color", "float32")


@operator(
    Product("components", "float32"),
    "Color space",
    title="Split into components",
    space="source",
    references=(HANBURY_SERRA, CIE),
)
def convert(
    image: Source,
    to: Annotated[str, space_choice("The space to convert to.")],
    *,
    source: Annotated[str, SOURCE] = "rgb",
    gamut: Annotated[str, GAMUT] = "saturation",
    settings: Settings,
) -> Job:
    """Convert from any color space to any other.

    The result is float32, with hue in degrees and RGB in [0, 1]. Alpha is kept only in RGB.

    Examples
    --------
    >>> cs.convert(np.uint8([200, 120, 40]), "ihls").round(2)
    array([30.  ,  0.51,  0.63], dtype=float32)
    """
    makes = _FLOAT_COLOR if to == "rgb" else Product("components", "float32", SPACES[to].bands, to)
    return Job(Converter(to, source, settings, gamut).write, makes=makes, scratch=STREAMING)


def _weights_in(space: str, component: str, weights: Weights) -> Weights | None:
    """Those of a component that is a luminance of the stored values, under this setting."""
    if component not in ("luminance", "Y") or space not in SPACES or SPACES[space].linear:
        return None
    return weights if space == "ihls" else "bt601"


def _weights_of(part: Raster) -> Weights | None:
    """Those with which a luminance was made, if its record tells."""
    record = part.record
    weights: Weights = record.get("parameters", {}).get("weights", Settings.weights)
    if record.get("operator") == "luminance":
        return weights
    return _weights_in(record.get("space", ""), record.get("component", ""), weights)


def _check_weights(image: Source, parts: list[Raster], space: str, settings: Settings) -> None:
    for part, component in zip(parts, SPACES[space].components, strict=False):
        made, merged = _weights_of(part), _weights_in(space, component, settings.weights)
        if made and merged and not np.allclose(shares(made), shares(merged), atol=1e-3):
            sentence = (
                f"{part.name!r} is a luminance by {made} weights, but is merged into {space} by "
                f"{merged}, which shifts the colors. Give both the same weights."
            )
            image.notice(sentence)
            if not image.shows_notices:
                warn(sentence)


@operator(COLOR, "Color space", takes="gray", space="source", parts=("second", "third", "alpha"))
def merge(
    image: Source,
    second: Annotated[Raster, Aligned("The second component, or green.")],
    third: Annotated[Raster, Aligned("The third component, or blue.")],
    *,
    source: Annotated[str, SOURCE] = "rgb",
    alpha: Annotated[Raster | None, Aligned("The opacity, if there is any.", rare=True)] = None,
    gamut: Annotated[str, GAMUT] = "saturation",
    settings: Settings,
) -> Job:
    """Merge three gray images, the channels or the components of a space, into a color image.

    Red, green and blue keep the first one's dtype; components give float32 in [0, 1].

    Examples
    --------
    >>> cs.merge([[120.0]], [[0.7152]], [[1.0]], source="ihls").round(2)
    array([[[0., 1., 0.]]], dtype=float32)
    """
    others = [second, third, *([alpha] if alpha else [])]
    _check_weights(image, [image.raster, *others], source, settings)
    to_rgb = Converter("rgb", source, settings, None if source == "rgb" else gamut)

    def compute(block: Block) -> Array:
        planes = [block.gray(), *(block.of(other).gray() for other in others)]
        rgb = to_rgb(block.holding(np.stack(planes[:3], axis=-1)))
        return np.concatenate([rgb, planes[3][None]]) if alpha else rgb

    return Job(
        compute,
        makes=Product("color", None if source == "rgb" else "float32", channels=len(others) + 1),
    )
