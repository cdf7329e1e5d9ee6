"""ImageJ's .roi files, and the RoiSet.zip of its ROI Manager."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from zipfile import ZipFile

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.outlines.drawings import Drawing, rounded_box

MAGIC = b"Iout"

_MOVE, _CLOSE = 0, 4  # between them, a step's number is its degree: a line, a parabola, a cubic
_CURVE = np.linspace(0, 1, 17)[1:, None, None]
_MOST_BYTES = 2**26


def _rings(path: Array) -> list[Array]:
    """Those of a composite, which is a path of Java's. roifile refuses its curves."""
    rings: list[list[Array]] = []
    at = 0
    while at < len(path):
        step = int(path[at])
        count = 0 if step == _CLOSE else max(step, 1)
        points = path[at + 1 : at + 1 + 2 * count].reshape(count, 2).astype(float)
        at += 1 + 2 * count
        if step == _MOVE:
            rings.append([])
        elif count > 1:  # de Casteljau's construction
            points = np.vstack([rings[-1][-1], points])[None]
            for _ in range(count):
                points = (1 - _CURVE) * points[:, :-1] + _CURVE * points[:, 1:]
        rings[-1] += [*points.reshape(-1, 2)]
    return [np.array(ring) for ring in rings]


def _drawing(data: bytes, name: str) -> Drawing:
    from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

    if not data.startswith(MAGIC):
        raise Unreadable(
            "it is no ROI of ImageJ's", "In ImageJ, choose File > Save As > Selection."
        )
    roi = ImagejRoi.frombytes(data)
    drawing = Drawing(roi.name or name)
    if roi.multi_coordinates is not None:
        drawing.polygons = [_rings(roi.multi_coordinates)]
    elif roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE):
        pass
    elif roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        near, far = np.array([(roi.left, roi.top), (roi.right, roi.bottom)], float)
        if roi.subpixelrect:
            near, far = np.cumsum([(roi.xd, roi.yd), (roi.widthd, roi.heightd)], axis=0)
        radii = np.full(2, roi.rounded_rect_arc_size / 2) if roi.roitype == ROI_TYPE.RECT else None
        drawing.polygons = [[rounded_box(near, far, radii)]]
    elif roi.roitype in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED):
        drawing.polygons = [[np.array(roi.coordinates(), float)]]
    if roi.options & ROI_OPTIONS.SPLINE_FIT:
        drawing.remark = "A spline was taken as the polygon of its points."
    return drawing


def entries(archive: ZipFile) -> list[str]:
    """Without the hidden twins that a Mac adds."""
    names = archive.namelist()
    return [n for n in names if n.lower().endswith(".roi") and PurePosixPath(n).name[:2] != "._"]


def read(path: Path) -> Iterator[Drawing]:
    if path.suffix.lower() != ".zip":
        yield _drawing(path.read_bytes(), "")
        return
    with ZipFile(path) as archive:
        if not (names := entries(archive)):
            raise Unreadable("it holds no .roi files", "In the ROI Manager, choose More > Save.")
        for name in names:
            with archive.open(name) as file:
                yield _drawing(file.read(_MOST_BYTES), PurePosixPath(name).stem)
