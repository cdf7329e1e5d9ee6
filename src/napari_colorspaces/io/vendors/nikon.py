"""Reading Nikon's ND2, through nd2. Each position of the stage is a scene."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.memory import Recent
from napari_colorspaces.io.contents.axes import Axis, in_micrometers, measured
from napari_colorspaces.io.contents.channels import Channel
from napari_colorspaces.io.contents.stored import StoredImage, scene_names
from napari_colorspaces.io.lazy.gaps import in_grid, scanned_levels
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.vendors import planes

if TYPE_CHECKING:
    from nd2 import ND2File


class _Frames:
    """The file with its latest frame, which holds all channels, and if compressed is read whole."""

    def __init__(self, path: Path) -> None:
        self.file: ND2File = planes.library("nd2", path).ND2File(path)
        self.latest: Recent[Array] = Recent(1)

    def close(self) -> None:
        self.latest = Recent(1)  # a frame is a view of the mapped file, and would keep it open
        self.file.close()


def _loops(file: ND2File) -> dict[str, int]:
    """The axes that frames follow one another along."""
    return {name: size for name, size in file.sizes.items() if name not in "CYXS"}


def _fetch(
    position: int, frames: _Frames, place: dict[str, int], rows: slice, columns: slice
) -> Array:
    file, loops = frames.file, _loops(frames.file)
    number = np.ravel_multi_index([place.get(name, position) for name in loops], [*loops.values()])
    frame = frames.latest.get(int(number), partial(file.read_frame, number))
    sizes = [file.sizes.get(name, 1) for name in "CYXS"]
    return frame.reshape(sizes)[place.get("C", 0), rows, columns, ::-1].copy()  # stored as BGR


def read(path: Path, name: str) -> list[StoredImage]:
    opened = OpenedFile(path)
    file = planes.handle_of(opened, _Frames).file
    sizes, loops, facts = file.sizes, _loops(file), file.attributes
    leading = {key: size for key, size in sizes.items() if key not in "PYXS"}
    plane = [sizes.get(key, 1) for key in "YXS"]
    described = file.metadata.channels or []
    known = {key: Axis(key.lower()) for key in leading}
    sides = [Axis(), Axis()]
    for volume in (channel.volume for channel in described[:1]):
        across, down, deep = np.where(volume.axesCalibrated, volume.axesCalibration, 0).tolist()
        sides, known["Z"] = in_micrometers(down, across), measured("z", deep, "µm")
    titles: list[str | None] = [None] * sizes.get("P", 1)
    for loop in file.experiment:
        if loop.type == "XYPosLoop" and len(points := loop.parameters.points) == len(titles):
            titles = [point.name for point in points]
        elif loop.type == "TimeLoop":
            known["T"] = measured("t", loop.parameters.periodMs / 1000, "s")
    # An acquisition that was stopped early lacks its last frames.
    taken = np.arange(math.prod(loops.values())).reshape([*loops.values()]) < facts.sequenceCount
    images = []
    for position, scene in enumerate(scene_names(titles)):
        level = planes.Planes(
            opened, _Frames, partial(_fetch, position), leading, plane, file.dtype
        )
        image = StoredImage(
            [level],
            name,
            color=plane[2] == 3,
            white=planes.white_of(facts.bitsPerComponentSignificant, file.dtype),
            white_is_stated=facts.bitsPerComponentSignificant < 16,
            axes=[known[key] for key in leading] + sides,
            channel_axis=list(leading).index("C") if "C" in leading else None,
            channels=[Channel(one.channel.name, tuple(one.channel.color[:3])) for one in described],
            size_from="Nikon's metadata",
        )
        here = taken.take(position, list(loops).index("P")) if "P" in loops else taken
        if not here.all():
            grid = np.repeat(here, sizes.get("C", 1)).reshape(-1, 1, 1)
            image.scanned = scanned_levels(image.levels, partial(in_grid, grid, plane[:2]))
        images.append(image.in_scene(scene))
    return planes.loaded_if_small(images)
