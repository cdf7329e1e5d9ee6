"""Results to and from an image's folder."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import napari_colorspaces
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.picture import Picture, Record
from napari_colorspaces.core.tables import notices_of
from napari_colorspaces.recipe.replay import Result, pictures_in
from napari_colorspaces.recipe.tables import NamedResults, not_images
from napari_colorspaces.study.store.documents import Stored, heard, said
from napari_colorspaces.study.store.files import size_of
from napari_colorspaces.study.store.folder import Folder
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.tables import StoredTable

_OF_RECORD = ("operator", "parameters", "found", "pixel_size_from")


def is_lazy(picture: Picture) -> bool:
    return not isinstance(picture.levels[0], np.ndarray)


def labels_in(result: Result) -> Picture | None:
    return next((one for one in pictures_in(result) if one.kind == "labels"), None)


def _notices(result: Result) -> list[str]:
    """A table that declares none may still have a note on its empty cells."""
    tables = [table for table in not_images(result).values() if hasattr(table, "attrs")]
    notes = ((table, table.attrs.get("note")) for table in tables)
    return [
        one
        for table, note in notes
        for one in notices_of(table) or ([Notice(note, "note")] if note else [])
    ]


def described(key: str, result: Result, record: Record, notices: Sequence[str]) -> Stored:
    """A result that has no files yet."""
    kept = {name: record[name] for name in _OF_RECORD if name in record}
    kept["version"] = napari_colorspaces.__version__
    stored = Stored(key, record.get("revision", 1), kept, said([*notices, *_notices(result)]))
    pictures = pictures_in(result)
    stored.dtypes = [one.dtype.name for one in pictures]
    stored.is_lazy = any(map(is_lazy, pictures))
    if (labels := labels_in(result)) and not is_lazy(labels):
        stored.content = hashlib.sha256(np.asarray(labels).tobytes()).hexdigest()[:24]
    return stored


def save_tables(image: ImageFolder, name: str, result: Result, stored: Stored) -> None:
    for part, value in not_images(result).items():
        save_table(image, name, part, StoredTable.of(value), stored)


def save_table(image: ImageFolder, name: str, part: str, table: StoredTable, to: Stored) -> None:
    to.tables[part] = file = image.new_file("results", name, ".json")
    to.rows[part] = layout.row if (layout := table.layout) else None
    to.sizes |= {one: size_of(image.folder.root / one) for one in table.save(image.folder, file)}


def commit(image: ImageFolder, name: str, stored: Stored | None) -> None:
    """Make it the result of that name, and delete what the last one had in the image's folder."""
    with image.changing_results() as document:
        old = document.results.pop(name, Stored())
        if stored:
            document.results[name] = stored
    kept = {stored.pictures, *stored.sizes} if stored else set()
    image.discard(*{old.pictures, *old.sizes} - kept)
    image.tell("result", name)


def load_pictures(folder: Folder, file: str, like: Stored) -> list[Picture]:
    """As they were given: a file may hold a mask as numbers, and a large array as a pyramid."""
    pictures = list(folder.pictures(file))
    for at, (picture, dtype) in enumerate(zip(pictures, like.dtypes, strict=False)):
        levels = picture.levels if like.is_lazy else [np.array(picture)]
        levels = [level if level.dtype == dtype else level.astype(dtype) for level in levels]
        data = levels if levels[1:] else levels[0]
        pictures[at] = replace(picture, data=data, notices=tuple(heard(like.notices)))
    return pictures


def is_kept(stored: Stored) -> bool:
    """Whether all of a result can be read back. Color that nobody asked for is not stored."""
    return bool(stored.pictures or not stored.dtypes)


def load(folder: Folder, stored: Stored) -> Result:
    pictures = load_pictures(folder, stored.pictures, stored) if stored.pictures else []
    tables = {part: StoredTable.load(folder, file).frame() for part, file in stored.tables.items()}
    if len(parts := [*pictures, *tables.values()]) == 1:
        return parts[0]
    return NamedResults({one.record.get("band", one.name): one for one in pictures}, **tables)
