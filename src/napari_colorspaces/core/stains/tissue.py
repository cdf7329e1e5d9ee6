"""Where a slide has tissue: what is tinted against its own glass, with the narrow gaps in that."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Flag
from napari_colorspaces.core.declaration.products import MASK
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job
from napari_colorspaces.core.engine.joining import label_plane
from napari_colorspaces.core.engine.raster import Raster, with_all_planes
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.sample.ink import Tints, densities_in, ink_in
from napari_colorspaces.core.sample.overview import Overview, colors_of, reduced
from napari_colorspaces.core.stains.separation import OWN_BACKGROUND
from napari_colorspaces.core.stains.vectors import Background, in_units, light_of
from napari_colorspaces.core.units import Pixel, meters_in

_PIXELS = 2**21
_FAINTEST, _PALEST = 0.008, 0.008  # optical densities: the least tint, and the least depth
_PURITY = 0.12  # tint over depth, below which there are shadows, dust and a coverslip's edge
_CRUMB = 0.008  # of the picture's side: what is smaller and lies alone is dirt
_WIDEST_GAP = 0.1  # of the picture's side, as a radius
_GAP_METERS, _GAP_PIXELS = 25e-6, 64  # and at most, with a pixel size and without
_NO_TISSUE = "No tissue was found: the image has only bare glass, ink or grays."


class _Found(NamedTuple):
    tissue: Array
    ink: Array
    light: Array


def _coarse(levels: list[Raster]) -> Raster:
    """A level of about the right size as it is stored, which is the least to read."""
    sizes = {level: math.prod(level.shape[-2:]) for level in with_all_planes(levels)}
    fitting = [level for level, size in sizes.items() if _PIXELS / 16 <= size <= _PIXELS]
    return fitting[0] if fitting else reduced(levels, _PIXELS)


def _tinted(densities: Array, is_sample: Array) -> Array:
    from scipy import ndimage

    blurred = ndimage.gaussian_filter(densities * is_sample, (0, 1, 1), truncate=2)
    # The light is a mean of the colors near the glass's, and very pale tissue is among those.
    near = blurred[:, is_sample & (abs(blurred).max(axis=0) < 5 * _PALEST)][:, ::7]
    offset, noise = np.zeros((3, 1), np.float32), 0.0
    if near.size:
        glass = near[:, near.mean(axis=0) < np.percentile(near.mean(axis=0), 10) + _PALEST / 2]
        offset = np.median(glass, axis=1, keepdims=True)
        noise = 3.5 * float(np.median(Tints.of(glass - offset).chroma))
    soft, depth = Tints.of(blurred - offset[..., None]), densities.mean(axis=0) - offset.mean()
    least = np.maximum(np.clip(noise, _FAINTEST, 3 * _FAINTEST), _PURITY * soft.depth)
    # The pixel itself must be darker too, or smoothing would move the tissue's edge.
    is_own = depth > np.minimum(soft.depth / 2, 2 * _PALEST)
    return np.asarray((soft.chroma > least) & (soft.depth > _PALEST) & is_own)


def _gap_radius(densities: Array, tinted: Array) -> float:
    """Half the widest gap that is tissue, in pixels.

    In a field, unstained stroma lies between the nuclei. In a whole slide's picture, gaps that can
    be seen are air. The two differ in how smoothly the tissue changes from pixel to pixel.
    """
    depth, _, hue = Tints.of(densities)

    def change(lag: int) -> float:
        changes = abs(depth[:, lag:] - depth[:, :-lag])[tinted[:, lag:] & tinted[:, :-lag]]
        return float(np.percentile(changes, 75)) if changes.size else 0

    smoothness = change(8) / max(change(1), _PALEST / 4)
    widest = _WIDEST_GAP * np.sqrt(depth.size)
    if 2 * np.sum(tinted & (abs(hue - 100) < 40)) > tinted.sum():  # eosin shows the stroma itself
        widest *= 0.35
    return float(np.interp(smoothness, (1.9, 2.7), (0, widest)))


def _mottled(depth: Array, tinted: Array, radius: float) -> Array:
    """The gray fibers and membranes near what is tinted."""
    from scipy import ndimage

    width = max(3, round(radius / 2) | 1)
    bumps = ndimage.uniform_filter(depth, 5) - ndimage.uniform_filter(depth, width)
    near = ndimage.maximum_filter(tinted, round(3 * radius) | 1)
    return np.asarray(near & (bumps > _PALEST) & (depth > _PALEST))


def _closed(mask: Array, radius: float) -> Array:
    """With what no disk fits into; the disk may lie half beyond the picture."""
    from scipy.ndimage import distance_transform_edt

    if not (centers := distance_transform_edt(~mask) > radius).any():
        return np.ones_like(mask)
    return np.asarray(distance_transform_edt(~centers) > radius)


def _without_crumbs(mask: Array, side: float) -> Array:
    patches, _ = label_plane(mask)
    return np.asarray(mask & (np.bincount(patches.ravel()) >= side**2)[patches])


def _found_in(colors: Array, widest: float, light: Array | None, keep_ink: bool) -> _Found:
    overview = Overview.of_planes([colors])
    light = overview.glass.color if light is None else light
    densities, (is_sample,) = densities_in(colors, light), overview.is_sample
    strokes = traces = np.zeros_like(is_sample)
    if not keep_ink:
        strokes, traces = ink_in(densities * is_sample)
    clear = is_sample & ~strokes
    tinted = _tinted(densities, clear & ~traces) & clear & ~traces
    side = max(_CRUMB * np.sqrt(tinted.size), min(6, min(tinted.shape) / 8))
    tissue = _without_crumbs(tinted, side / 3)
    radius = max(1, min(_gap_radius(densities, tissue), widest))
    if radius > 2:
        tissue |= _mottled(densities.mean(axis=0) * (clear & ~traces), tissue, radius)
    if tissue.any():
        tissue = ~_without_crumbs(~_closed(tissue, radius), 3 * radius)
    return _Found(_without_crumbs(tissue & clear, side), strokes, light)


@operator(MASK, "Cells", method="The tissue was told from bare glass and ink by its tint")
def find_tissue(
    image: Source,
    *,
    background: Annotated[Background, replace(OWN_BACKGROUND, rare=True)] = None,
    keep_ink: Annotated[
        bool, Flag("Do not look for pen marks, where a stain is taken for one.", rare=True)
    ] = False,
) -> Job:
    """A mask of the tissue on a slide, without its glass, ink, dust and fill.

    Tissue is what has a tint against the slide's own glass, however pale, with the gaps between its
    cells. A large image is judged at about two million pixels. Give the mask as `roi`.

    Examples
    --------
    >>> slide = np.full((40, 60, 3), (210, 200, 170), np.uint8)
    >>> slide[:, :30] = 200, 150, 150
    >>> float(cs.find_tissue(slide).mean())
    0.5
    """
    given = None if background is None or isinstance(background, str) else background
    light = None if given is None else light_of(image, given)

    def find() -> Raster:
        raster = _coarse(image.levels)
        tissue, ink = np.zeros((2, *raster.shape), bool)
        pixel = Pixel.of(image.geometry, len(image.shape))
        widest = _GAP_METERS / (math.sqrt(pixel.square_units) * meters_in(pixel.unit))
        widest = _GAP_PIXELS if math.isnan(widest) else widest
        widest *= raster.shape[-1] / max(image.full_shape[-1], 1)
        for at in np.ndindex(raster.shape[:-2]) if tissue.size else ():
            colors = colors_of(raster, tuple(slice(n, n + 1) for n in at))
            tissue[at], ink[at], found = _found_in(colors, widest, light, keep_ink)
            image.found(background=in_units(image, found))
        if not tissue.any():
            image.notice(_NO_TISSUE)
        elif ink.any():
            image.notice(
                f"Pen marks cover {ink.mean():.1%} of the image, and are left out.", "note"
            )
        return Raster(tissue, None)

    mask = image.remember(find).resized(image.shape[-2], image.shape[-1])

    def compute(block: Block) -> Array:
        return block.of(mask).stored[..., 0] if block.is_complete else block.counted(mask)

    return Job(compute, scratch=STREAMING)
