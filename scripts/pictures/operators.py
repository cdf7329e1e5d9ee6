"""The side-by-side pictures of the pages on spaces, enhancement, morphology and edges."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import exposure, filters
from skimage.data import immunohistochemistry

import napari_colorspaces as cs
from napari_colorspaces.layers.display.edges import COMPARED
from napari_colorspaces.layers.samples import mosaic, thin_section

WIDTH, CAPTION, GAP = 300, 26, 6


def sheet(path: Path, tiles: dict[str, np.ndarray], columns: int = 3) -> None:
    """Captioned tiles. Maps are shown from 0 to their top, and masks black on white."""
    rows, across = next(iter(tiles.values())).shape[:2]
    size = WIDTH, round(WIDTH * rows / across)
    step = size[0] + GAP, size[1] + CAPTION
    page = Image.new(
        "RGB", (columns * step[0] + GAP, -(-len(tiles) // columns) * step[1] + GAP), "white"
    )
    for at, (caption, tile) in enumerate(tiles.items()):
        if tile.dtype != np.uint8:
            top = 1 if tile.dtype == bool or tile.ndim == 3 else np.percentile(tile, 99.5)
            tile = np.uint8(255 * np.clip(~tile if tile.dtype == bool else tile / top, 0, 1))
        left, upper = at % columns * step[0] + GAP, at // columns * step[1]
        ImageDraw.Draw(page).text((left, upper + 6), caption, "black", ImageFont.load_default(15))
        resample = Image.Resampling.NEAREST if across < WIDTH else Image.Resampling.LANCZOS
        page.paste(Image.fromarray(tile).resize(size, resample), (left, upper + CAPTION))
    page.save(path, quality=82, subsampling=0)


def underexposed(image: np.ndarray, gain: float) -> np.ndarray:
    noise = np.random.default_rng(0).normal(0, 0.7, image.shape)
    return np.rint(image * gain + noise).clip(0, 255).astype(np.uint8)


def spaces(folder: Path, slide: np.ndarray) -> None:
    tiles = {
        "stained tissue": slide,
        "HLS saturation": cs.convert(slide, "hls")[..., 2],
        "IHLS saturation": cs.convert(slide, "ihls")[..., 2],
    }
    sheet(folder / "saturations.jpg", tiles)


def enhancement(folder: Path, slide: np.ndarray, section: np.ndarray) -> None:
    dark = underexposed(slide, np.linspace(0.02, 0.3, slide.shape[1])[:, None])
    methods = {
        f'method="{name}"': cs.gamma(dark, 0.3, method=name)
        for name in ("scale", "hybrid", "shift", "lightness")
    }
    sheet(folder / "methods.jpg", {"underexposed": dark, **methods}, 5)
    target = 1.9 * cs.luminance(section)
    rules = {
        f'gamut="{name}"': cs.set_luminance(section, target.clip(0, 0.88), gamut=name)
        for name in ("saturation", "luminance", "channel")
    }
    sheet(folder / "gamut-rules.jpg", {"synthetic thin section": section, **rules}, 4)


def morphology(folder: Path, section: np.ndarray) -> None:
    tiles = mosaic()[:240, :300]
    sheet(
        folder / "grout.jpg",
        {
            "synthetic mosaic": tiles,
            "luminance": np.dstack([cs.luminance(tiles)] * 3),
            "top_hat(footprint=7)": cs.top_hat(tiles, 7),
        },
    )
    disk = {"shape": "disk", "radius": 5}
    sheet(
        folder / "orders.jpg",
        {
            "synthetic thin section": section,
            'order="luminance"': cs.dilation(section, disk, order="luminance"),
            "order=the epoxy's color": cs.dilation(section, disk, order=(58, 142, 205)),
        },
    )


def edges(folder: Path, slide: np.ndarray, section: np.ndarray) -> None:
    maps = {
        title: cs.edges(slide, space=space, sigma=1.5, fraction=0.05)
        for space, title in COMPARED.items()
    }
    sheet(folder / "spaces-compared.jpg", maps)
    sheet(
        folder / "contours.jpg",
        {
            "synthetic thin section": section,
            "color_gradient": cs.color_gradient(section).magnitude,
            "contour_strength": cs.contour_strength(section),
        },
    )


def _in_strips(planes: list[np.ndarray]) -> np.ndarray:
    """The left third of the first, the middle of the second, and so on."""
    shown = [np.dstack([plane] * 3) if plane.ndim == 2 else plane for plane in planes]
    return np.hstack([np.array_split(one, 3, axis=1)[at] for at, one in enumerate(shown)])


def four_operators(folder: Path, slide: np.ndarray, section: np.ndarray) -> None:
    """The README's: each operator under what the same does to R, G and B apart."""
    tiles, dim = mosaic()[:240, :300], underexposed(slide[:240], 0.5)
    hue, luminance, saturation = np.moveaxis(cs.convert(section, "ihls"), -1, 0)
    hues = cs.merge(hue, np.clip(3 * saturation, 0, 1), np.ones_like(hue), source="hsv")
    slopes = np.dstack([filters.sobel(channel) for channel in np.moveaxis(tiles, -1, 0)])
    pictures = {
        "Split": section,
        "Enhance": dim,
        "Close gaps": tiles,
        "Find edges": tiles,
        "R | G | B": _in_strips([*np.moveaxis(section / 255, -1, 0)]),
        "apart: violet turns teal": np.dstack(
            [*map(exposure.equalize_hist, np.moveaxis(dim, -1, 0))]
        ),
        "apart: colors that were not there": ndimage.grey_closing(tiles, (15, 15, 1)),
        "apart: three maps that disagree": slopes / np.percentile(slopes, 97),
        "convert: hue | luminance | saturation": _in_strips([hues, luminance, saturation]),
        "equalize: every hue stays": cs.equalize(dim),
        "closing: only the picture's colors": cs.closing(tiles, 15),
        "color_gradient: one map": cs.color_gradient(tiles, sigma=1).magnitude,
    }
    sheet(folder / "four-operators.jpg", pictures, 4)


def make(folder: Path) -> None:
    slide, section = immunohistochemistry()[150:450, 100:400], thin_section()[:240, :300]
    four_operators(folder, slide, section)
    spaces(folder, slide)
    enhancement(folder, slide, section)
    morphology(folder, section)
    edges(folder, slide, section)
