"""What users keep by name, as mappings that save every change."""

from __future__ import annotations

from collections.abc import Callable, Iterator, MutableMapping
from contextlib import AbstractContextManager
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.study.store.documents import Details
from napari_colorspaces.study.store.folder import What
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.tables import StoredTable

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")


class _HasNotes(Protocol):
    notes: dict[str, Plain]


class Notes(MutableMapping[str, Plain]):
    """Small plain data in a document."""

    def __init__(
        self,
        read: Callable[[], _HasNotes],
        changing: Callable[[], AbstractContextManager[_HasNotes]],
        tell: Callable[[], None],
    ) -> None:
        self._read, self._changing, self._tell = read, changing, tell

    def __iter__(self) -> Iterator[str]:
        return iter(self._read().notes)

    def __len__(self) -> int:
        return len(self._read().notes)

    def __getitem__(self, name: str) -> Plain:
        return deepcopy(self._read().notes[name])

    def __setitem__(self, name: str, value: Plain) -> None:
        with self._changing() as document:
            document.notes[name] = value
        self._tell()

    def __delitem__(self, name: str) -> None:
        with self._changing() as document:
            del document.notes[name]
        self._tell()


class _Shelf(MutableMapping[str, T]):
    """Things with a file each, which image.json lists."""

    _kind: What
    _ending: str

    def __init__(self, image: ImageFolder) -> None:
        self._image = image

    def _files(self, details: Details | None = None) -> dict[str, str]:
        files: dict[str, str] = getattr(details or self._image.details, self._kind)
        return files

    def _save(self, file: str, value: T) -> None:
        raise NotImplementedError

    def __iter__(self) -> Iterator[str]:
        return iter(self._files())

    def __len__(self) -> int:
        return len(self._files())

    def __contains__(self, name: object) -> bool:
        return name in self._files()

    def __setitem__(self, name: str, value: T) -> None:
        file = self._files().get(name) or self._image.new_file(self._kind, name, self._ending)
        self._save(file, value)
        if self._files().get(name) != file:
            with self._image.changing_details() as details:
                self._files(details)[name] = file
        self._image.tell(self._kind, name)

    def __delitem__(self, name: str) -> None:
        with self._image.changing_details() as details:
            file = self._files(details).pop(name)
        self._image.discard(file)
        self._image.tell(self._kind, name)


class Dabs(_Shelf[Picture]):
    _kind, _ending = "dabs", ".ome.tif"

    def __getitem__(self, name: str) -> Picture:
        picture = self._image.folder.pictures(self._files()[name])[0]
        is_held = isinstance(picture.data, np.ndarray)
        return replace(picture, data=picture.data.copy()) if is_held else picture

    def _save(self, file: str, value: Picture | ArrayLike) -> None:
        if not isinstance(value, Picture):
            value = Picture(
                value if hasattr(value, "chunks") else np.asarray(value), "dabs", "labels"
            )
        self._image.folder.keep(file, [value])


class Tables(_Shelf["DataFrame"]):
    _kind, _ending = "tables", ".json"

    def __getitem__(self, name: str) -> DataFrame:
        return StoredTable.load(self._image.folder, self._files()[name]).frame()

    def _save(self, file: str, value: DataFrame) -> None:
        if not hasattr(value, "columns"):
            raise TypeError(f"A pandas table is needed, not {type(value).__name__}.")
        StoredTable.of(value).save(self._image.folder, file, whole=True)
