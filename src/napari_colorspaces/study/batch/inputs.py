"""From files, folders and patterns to the images of a batch, and to what is left out."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path

from napari_colorspaces.io import PathLike, as_path, can_read, datasets, natural, stem_of
from napari_colorspaces.recipe.replay import files_of
from napari_colorspaces.recipe.steps import Step, partners_of
from napari_colorspaces.study.batch import earlier
from napari_colorspaces.study.batch.publishing import was_published
from napari_colorspaces.study.store import roster
from napari_colorspaces.study.store.folder import HIDDEN, MODEL, Folder

_WILD = re.compile(r"[*?\[]")
_CLUTTER = ("thumbs.db", "desktop.ini")


class Inputs:
    """What a study or a batch was given, sorted out.

    Attributes
    ----------
    parts
        Each file to run, with the other files of its dataset.
    protected
        All files that are read.
    used
        The further views, and the other parts of datasets.
    missing, left_out
        What stands for no image, and what lies among the images but is not run; with reasons.
    """

    def __init__(self, given: Sequence[PathLike], steps: Sequence[Step], study: Folder) -> None:
        if not given:
            raise ValueError("There are no inputs. Give files, folders or patterns.")
        self.missing: list[tuple[Path, str]] = []
        self.left_out: dict[Path, str] = {}
        found: dict[Path, Path] = {}
        for path in map(as_path, given):
            try:
                for image in self._images_in(path):
                    found.setdefault(image.resolve(), image)
            except OSError as error:
                self.missing.append((path, str(error)))
        for folder in (study.root, *study.root.parents):
            if folder in found or folder.is_file():
                raise ValueError(
                    f"The output must be a folder of its own, but {folder} is a file or an input."
                )
        # Where results lie beside their inputs, a second run must not take them for more inputs.
        named = {as_path(path).resolve() for path in given}
        made = _made_from(found, study) - named
        images = [path for real, path in found.items() if made.isdisjoint((real, real.parent))]
        # What is no image may be a part of one, as a MRXS file's folder is.
        others = {path: None for path in self.left_out if path.resolve() not in found}
        sets = {at: parts for at, parts in datasets([*images, *others]).items() if at not in others}
        views = []
        for path, partner in product(sets, partners_of(steps)):
            with suppress(OSError, ValueError):  # it is that input's error, when it is run
                views.append(partner.file_of(path))
        # Further views and parts are not left out: they are read with their inputs.
        self.used = used = {part.resolve() for parts in (views, *sets.values()) for part in parts}
        self.parts = {path: parts for path, parts in sets.items() if path.resolve() not in used}
        beside = {file for path in sets for file in files_of(steps, stem_of(path)).values()}
        self.protected = {*used, *(path.resolve() for path in (*self.parts, *beside))}
        ours = {*made, *used, *found, *(part.parent for part in used), study.root}
        self.left_out = {
            path: reason
            for path, reason in self.left_out.items()
            if (real := path.resolve()) not in ours and not was_published(real, study.root)
        }

    def _images_in(self, path: Path) -> list[Path]:
        """The images that a file, a folder or a pattern stands for; an OSError if it has none."""
        if path.exists() and (not path.is_dir() or can_read(path)):
            return [path]
        if path.is_dir():
            found = self._readable(path.iterdir())
            lack = f"This folder holds no images. For those in its subfolders, give '{path}/**'."
        elif _WILD.search(str(path)):
            found, lack = self._readable(_matches(path)), "No image matches this pattern."
        else:
            raise FileNotFoundError("There is no such file or folder.")
        if not found:
            raise FileNotFoundError(lack)
        return found

    def _readable(self, paths: Iterable[Path]) -> list[Path]:
        found, ordered = [], sorted(set(paths), key=lambda path: (natural(path), path))
        entered = {path.parent for path in ordered}
        for path in ordered:
            if path.name.startswith(".") or path.name.lower() in _CLUTTER or MODEL in path.parts:
                continue
            if can_read(path):
                found.append(path)
            elif not path.is_dir():
                self.left_out[path] = "not an image of a format that can be read"
            elif path not in entered and not (path / HIDDEN).is_dir():
                self.left_out[path] = "a subfolder"
        return found


def _made_from(inputs: Collection[Path], study: Folder) -> set[Path]:
    """The results in a study's folder that are of these inputs, and their scenes' folders."""
    owners = [
        (one.path and one.path.resolve(), one.details.owned) for one in roster.everyone(study)
    ]
    entries = earlier.entries(study.root, frozenset(study.settings.earlier))
    owners += [((study.root / one.source).resolve(), one.owned) for one in entries]
    made = {study.root / name for path, owned in owners if path in inputs for name in owned}
    return made | {path.parent for path in made} - {study.root}


def _matches(pattern: Path) -> Iterator[Path]:
    # As far as the folders exist they are meant literally, brackets and all.
    root = next((folder for folder in pattern.parents if folder.is_dir()), Path())
    rest = os.path.relpath(pattern, root)
    for match in glob.iglob(rest, root_dir=root, recursive=True):  # noqa: PTH207, skips hidden ones
        path = root / match
        if any(parent.suffix.lower() == ".zarr" for parent in Path(match).parents):
            continue
        yield from path.iterdir() if path.is_dir() and not can_read(path) else [path]
