"""From the ICC profile that an image was stored in to sRGB, which all other operators assume."""

from __future__ import annotations

from typing import Annotated

from napari_colorspaces.core import icc
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Flag
from napari_colorspaces.core.declaration.products import Product
from napari_colorspaces.core.engine.blocks import UNDIVIDED, Block, Job
from napari_colorspaces.core.engine.raster import is_slow_to_reduce
from napari_colorspaces.core.engine.regions import whole
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.progress import warn
from napari_colorspaces.core.sample.overview import reduced

_ICC = Citation(
    "ICC, 2010",
    "International Color Consortium (2010). Specification ICC.1:2010. Image technology colour "
    "management: architecture, profile format, and data structure.",
)


def _tell_of_gamut(image: Source, profile: bytes, clip: bool) -> None:
    full, pixels = image.levels[0], None
    quick = image.shows_notices and len(full.shape) == 2 and not is_slow_to_reduce(image.levels)
    if full.in_memory or quick:
        seen = full if full.in_memory else reduced(image.levels, 2**18)
        pixels = seen.read(whole(seen.shape))
    if sentence := icc.gamut_notice(pixels, profile, image.white, clip):
        (image.notice if image.shows_notices else warn)(sentence)


@operator(
    Product("color", srgb=True),
    "Color space",
    title="Convert to sRGB",
    references=(_ICC,),
    method="Colors were converted from the file's profile to sRGB",
)
def to_srgb(
    image: Source,
    *,
    clip: Annotated[
        bool, Flag("Keep the image's type. Otherwise give float32, with the colors sRGB lacks.")
    ] = True,
) -> Job:
    """Convert a picture from its ICC profile to sRGB, so that its colors are measured truly.

    The intent is relative colorimetric. Colors that sRGB lacks are clipped, with a notice; with
    `clip=False` they are values outside 0 to 1, which the CIE spaces take as they are. An image
    that has no profile, or sRGB's, keeps its colors, so one recipe serves files with and without.

    Examples
    --------
    >>> cs.to_srgb(np.uint8([40, 160, 60]))
    array([ 40, 160,  60], dtype=uint8)
    """
    profile = image.icc_profile if icc.differs_from_srgb(image.icc_profile) else None
    if profile and (clip or image.shows_notices):
        image.remember(lambda: _tell_of_gamut(image, profile, clip))

    def compute(block: Block) -> None:
        block.pixels  # noqa: B018  (checks that floats are fractions of white)
        stored = block.stored[..., :3].astype(block.out.dtype, copy=False)
        if profile:
            stored = (icc.in_srgb if clip else icc.unclipped)(stored, profile, block.white)
        block.out[...] = stored if profile or clip else stored / block.white

    makes = None if clip else Product("color", "float32", srgb=True)
    return Job(compute, makes=makes, scratch=UNDIVIDED)  # Little CMS prepares tables for each call
