"""All the work on one input, which a worker of a cluster can do by itself."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from napari_colorspaces.core.declaration.images import as_labels
from napari_colorspaces.core.measure.units import symbol_of
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import Cancelled
from napari_colorspaces.io import read, stem_of, write
from napari_colorspaces.recipe.replay import Opening, Subject, pictures_in, replay
from napari_colorspaces.recipe.steps import IMAGE, Link, Step, partners_of, pointers_of, unused
from napari_colorspaces.recipe.tables import Table, notes_in, tables_in
from napari_colorspaces.study.report.thumbnails import grid_of, outlines, thumbnail

SCENES = ".scenes"
"""The ending of the folder for the results of a file's scenes."""

_SLIDE_PIXELS = 2**22  # a lazy image of more is shared out by tiles, not given to one worker
# The series of these are often a thumbnail, a mask or an earlier result, and not scenes.
_TIFFS = (".tif", ".tiff", ".btf", ".tf8", ".svs")
_LONGEST_STEM = 150  # bytes; with a result's name it must fit a file system's 255


@dataclass
class Scene:
    """What was found in one field of view. Most files hold just one, which has no name."""

    name: str = ""
    tables: dict[str, Table] = field(default_factory=dict)
    results: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    error: str = ""
    size: str = ""
    unit: str = ""
    thumbnail: str = ""
    outlines: str = ""


def shortened(name: str) -> str:
    return os.fsencode(name)[:_LONGEST_STEM].decode(errors="ignore")


def sentence(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    expected = isinstance(error, OSError | TypeError | ValueError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class Task:
    """Results go to `output`, named by `stem` and by the ending of each."""

    steps: Sequence[Step]
    path: Path
    opening: Opening
    output: Path
    stem: str
    endings: Mapping[str, str]

    def __call__(self, slides: bool = True) -> list[Scene] | None:
        """None if it is a slide, and `slides` are left to the caller."""
        pictures = self.opening.read(self.path)
        if not slides and any(map(_is_slide, pictures)):
            return None
        by_scene: dict[str, list[Picture]] = {}
        for picture in pictures:
            by_scene.setdefault(str(picture.record.get("scene", "")), []).append(picture)
        is_whole = self.path.suffix.lower() in _TIFFS and not self.opening.all_scenes
        if len(by_scene) == 1 or is_whole or (self._chooses and len(by_scene) == len(pictures)):
            return [self._run("", pictures, self.stem)]
        if self.endings:
            (self.output / (self.stem + SCENES)).mkdir(exist_ok=True)
        scenes: list[Scene] = []
        stems: list[str] = []
        for name, of_scene in by_scene.items():
            stems.append(unused(shortened(re.sub(r"[^\w ()+-]+", "-", name)) or "scene", stems))
            try:
                scenes.append(self._run(name, of_scene, f"{self.stem}{SCENES}/{stems[-1]}"))
            except Cancelled:
                raise
            except Exception as error:  # whatever it is, the other scenes go on
                scenes.append(Scene(name, error=sentence(error)))
        return scenes

    @property
    def _chooses(self) -> bool:
        """Whether the steps say which of a file's images they mean."""
        links = (link for link in pointers_of(self.steps) if isinstance(link, Link))
        return any(link.step is None and link.band for link in links)

    def _run(self, name: str, pictures: list[Picture], stem: str) -> Scene:
        subject = Subject(pictures, stem_of(self.path), self.path, self.opening)
        scene = Scene(name, notices=[notice for picture in pictures for notice in picture.notices])
        has_scenes = len({picture.record.get("scene") for picture in pictures}) > 1
        if len(pictures) > 1 and not self._chooses and not partners_of(self.steps):
            scene.notices.append(
                f"It holds {len(pictures)} images, and the first was used. For another, give a "
                "step 'image: input.2'." + " For each, ask for all scenes." * has_scenes
            )
        shown, labels = None, None
        saved: dict[Picture, tuple[Path, int]] = {}
        for done in replay(self.steps, subject):
            scene.flags += [notice for notice in done.notices if notice not in scene.flags]
            made = pictures_in(done.result)
            shown = next(iter(made), shown)
            labels = next((one for one in made if one.kind == "labels"), done.labels or labels)
            if done.step.result:
                scene.tables |= tables_in(done.step.result, done.result)
                scene.notices += notes_in(done.result)
            if done.step.result and made:
                scene.results.append(stem + self.endings[done.step.result])
                path = write(self.output / scene.results[-1], made)
                saved |= {one: (path, at) for at, one in enumerate(made) if _is_lazy(one)}

        def stored(picture: Picture) -> Picture:
            """A lazy result is read back, not computed again."""
            return read(saved[picture][0])[saved[picture][1]] if picture in saved else picture

        first = self.steps[0].images[IMAGE]
        band = first.band if isinstance(first, Link) else None
        image = subject.chosen(band) if band else subject.main(partners_of(self.steps))
        scene.size, scene.unit = _size(image)
        scene.flags += _too_bright(image, self.steps)
        try:
            scene.thumbnail, ink = thumbnail(image if labels or not shown else stored(shown))
            if labels and grid_of(labels)[-2:] == grid_of(image)[-2:]:
                scene.outlines = outlines(as_labels(stored(labels)), ink)
        except (OSError, TypeError, ValueError) as error:  # the numbers stand without a picture
            scene.notices.append(f"The report has no picture of it. {sentence(error)}")
        return scene


def _is_lazy(picture: Picture) -> bool:
    return not isinstance(picture.levels[0], np.ndarray)


def _is_slide(picture: Picture) -> bool:
    return _is_lazy(picture) and math.prod(picture.shape) > 3 * _SLIDE_PIXELS


def _too_bright(image: Picture, steps: Sequence[Step]) -> list[str]:
    """A white level that was recorded for one camera's files may meet those of another."""
    given = (s.values.get("white_level") for s in steps if s.images[IMAGE] == Link(None))
    white = next((white for white in given if isinstance(white, float)), None)
    if white is None or _is_lazy(image) or image.dtype.kind == "f":
        return []
    peak = (image.levels[0][..., :3] if image.kind == "color" else image.levels[0]).max()
    flag = f"It has values up to {peak}, but the recipe's white_level is {white:g}."
    return [flag] if peak > white else []


def _size(picture: Picture) -> tuple[str, str]:
    """A sentence on an image's size and pixel size, and the unit of that."""
    *planes, rows, columns = grid_of(picture)
    unit = symbol_of((picture.geometry.units or ("pixel",))[-1])
    down, across = (picture.geometry.scale or (1, 1))[-2:]
    text = f"{columns:,} × {rows:,} pixels"
    if (unit, down, across) == ("px", 1, 1):
        text += ", with no pixel size: lengths and areas are in pixels."
    else:
        where = picture.record.get("pixel_size_from", "the file")
        text += f" of {across:.4g}{f' × {down:.4g}' * (down != across)} {unit}, from {where}."
    return text + f" The first of {math.prod(planes)} planes is shown." * bool(planes), unit
