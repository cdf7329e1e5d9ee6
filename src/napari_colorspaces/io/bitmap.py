"""Reading BMP, GIF and WebP."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image

from napari_colorspaces.io.contents import exif
from napari_colorspaces.io.contents.axes import from_density
from napari_colorspaces.io.contents.stored import ANIMATION, StoredImage
from napari_colorspaces.io.errors import require_room


def read(path: Path, name: str) -> list[StoredImage]:
    # Only these: some of Pillow's other formats are programs, which it would have run.
    image = Image.open(path, formats=("BMP", "GIF", "WEBP"))
    with image:
        require_room(image.height, image.width, 12 * image.height * image.width)
        opaque = "L" if image.mode in ("1", "L") else "RGB"
        mode = "RGBA" if image.has_transparency_data else opaque
        values = np.array(image.convert(mode)).reshape(image.height, image.width, -1)
        stored = StoredImage([values], name, color=mode != "L", alpha=mode == "RGBA", white=255)
        stored.profile = image.info.get("icc_profile") or None
        exif.apply(image.info.get("exif", b""), stored)
        if dpi := image.info.get("dpi"):  # of a BMP, which holds it in pixels to a meter
            stored.axes = from_density(round(dpi[1] * 39.3701), round(dpi[0] * 39.3701), "meter")
        if image.mode == "P" or (image.mode == "L" and stored.alpha):
            seen = values[..., 3] != 0 if stored.alpha else True
            stored.indices = [(np.array(image) * seen)[..., None]]
        if getattr(image, "is_animated", False):
            stored.notices = (ANIMATION,)
    return [stored]
