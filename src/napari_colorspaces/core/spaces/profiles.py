"""From the ICC profile that an image was stored in to sRGB, which all other operators assume."""

from __future__ import annotations

from napari_colorspaces.core import icc
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.products import Product
from napari_colorspaces.core.engine.blocks import UNDIVIDED, Block, Job
from napari_colorspaces.core.engine.source import Source


@operator(Product("color", srgb=True), "Color space", title="Convert to sRGB")
def to_srgb(image: Source) -> Job:
    """Convert a picture from its ICC profile to sRGB, so that its colors are measured truly.

    The intent is relative colorimetric, and colors that sRGB lacks are clipped. An image that has
    no profile, or sRGB's, keeps its values, so one recipe serves files with and without.

    Examples
    --------
    >>> cs.to_srgb(np.uint8([40, 160, 60]))
    array([ 40, 160,  60], dtype=uint8)
    """
    profile = image.icc_profile if icc.differs_from_srgb(image.icc_profile) else None

    def compute(block: Block) -> None:
        block.pixels  # noqa: B018  (checks that floats are fractions of white)
        stored = block.stored[..., :3].astype(block.out.dtype, copy=False)
        block.out[...] = icc.in_srgb(stored, profile, block.white) if profile else stored

    return Job(compute, scratch=UNDIVIDED)  # Little CMS prepares its tables for each call
