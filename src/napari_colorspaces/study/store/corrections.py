"""Corrections of labels: saved one by one, and laid over a result when it is read."""

from __future__ import annotations

import io
import shutil
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.engine.regions import Reader, Region, as_dask, read_region, whole
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import replacing
from napari_colorspaces.recipe.replay import Result
from napari_colorspaces.recipe.tables import NamedResults
from napari_colorspaces.study.store.documents import Correction, Stored
from napari_colorspaces.study.store.folder import Damaged
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.results import is_lazy, labels_in, load_pictures
from napari_colorspaces.study.store.standing import Standing


class Repaint(NamedTuple):
    """Pixels, with a row of `indices` for each axis, and their new labels."""

    indices: Array
    values: Array

    @classmethod
    def checked(
        cls, indices: Sequence[ArrayLike], values: ArrayLike, shape: Sequence[int]
    ) -> Repaint:
        *axes, labels = np.broadcast_arrays(*map(np.asarray, indices), whole_numbers(values))
        if len(axes) != len(shape) or any(a.size and a.dtype.kind not in "ui" for a in axes):
            raise ValueError(f"indices must be {len(shape)} arrays of whole numbers, one an axis.")
        places = np.array([axis.ravel() for axis in axes], np.int64)
        if (places < 0).any() or (shape <= places.T).any():
            raise ValueError(f"Some of these pixels lie outside the labels, of shape {shape}.")
        return cls(places, labels.ravel())


def whole_numbers(given: ArrayLike) -> Array:
    values = np.asarray(given)
    if values.dtype.kind == "f" and np.isfinite(values).all() and not (values % 1).any():
        values = values.astype(np.int64)
    if values.dtype.kind == "i" and values.min(initial=0) == -1:  # some programs' background
        values = values.clip(0)
    if values.dtype.kind not in "biu" or values.min(initial=0) < 0:
        raise ValueError("Labels must be whole numbers from 0 up, or a mask.")
    return values


def holding(dtype: DTypeLike, highest: int) -> np.dtype[Any]:
    """This type, or a wider one if it cannot hold the number. A mask stays one while it can."""
    dtype = np.dtype(dtype)
    fits = highest <= (1 if dtype.kind == "b" else np.iinfo(dtype.name).max)
    return dtype if fits else np.promote_types(dtype, np.min_scalar_type(highest))


@lru_cache(maxsize=1024)
def _patch_in(path: Path) -> Repaint:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return Repaint(arrays["indices"], arrays["values"])
    except (BadZipFile, EOFError, KeyError, OSError, ValueError) as error:
        raise Damaged(f"The correction {path} is damaged ({error}). Bring back a copy.") from None


class _Patched(Reader):
    """One level of labels, with patches that are of the finest level."""

    def __init__(
        self, level: Indexable, patches: list[Repaint], full: Sequence[int], dtype: DTypeLike
    ) -> None:
        super().__init__(level.shape, dtype)
        self._level, sizes = level, np.array([level.shape, full])[..., None]
        self._patches = [Repaint(one.indices * sizes[0] // sizes[1], one.values) for one in patches]
        ends = [(one.indices.min(axis=1), one.indices.max(axis=1)) for one in self._patches]
        self._first, self._last = np.array(ends).swapaxes(0, 1)

    def read(self, region: Region) -> Array:
        labels = read_region(self._level, region).astype(self.dtype)
        start, stop = np.array([(span.start, span.stop) for span in region]).T
        for at in np.flatnonzero(((self._first < stop) & (self._last >= start)).all(axis=1)):
            indices, values = self._patches[at]
            inside = ((start <= indices.T) & (stop > indices.T)).all(axis=1)
            labels[tuple(indices[:, inside] - start[:, None])] = values[inside]
        return labels


def _patched(level: Any, patches: list[Repaint], full: Sequence[int], dtype: DTypeLike) -> Any:
    reader = _Patched(level, patches, full, dtype)
    if isinstance(level, np.ndarray):
        return reader.read(whole(level.shape))
    return as_dask(reader, getattr(level, "chunks", "auto"))


def corrected(standing: Standing, name: str, result: Result | None) -> Result:
    """A step's result with its corrections. With none yet, the labels that stand in for it."""
    if not (edits := standing.corrections.of_labels(name)):
        return result
    folder, own = standing.image.folder, labels_in(result)
    labels = own
    if edits[0].base:
        like = Stored(dtypes=[edits[0].dtype], is_lazy=edits[0].is_lazy)
        pictures = load_pictures(folder, edits[0].base, like)
        base = next(one for one in pictures if one.kind == "labels")
        labels = replace(own, data=base.data) if own else base
    if labels is None:
        raise ValueError(f"{name!r} has corrections, but makes no labels now. Discard them.")
    if patches := [_patch_in(folder.root / one.patch) for one in edits if one.patch]:
        if any(one.shape != [*labels.shape] for one in edits if one.patch):
            raise ValueError(f"{name!r} was corrected on an image of another size. Discard that.")
        dtype = holding(labels.dtype, max(one.highest for one in edits))
        levels = [_patched(level, patches, labels.shape, dtype) for level in labels.levels]
        labels = replace(labels, data=levels if isinstance(labels.data, list) else levels[0])
    if isinstance(result, NamedResults):
        return NamedResults({band: labels if one is own else one for band, one in result.items()})
    return labels


def with_patch(image: ImageFolder, edit: Correction, patch: Repaint, shape: Sequence[int]) -> None:
    np.savez_compressed(stream := io.BytesIO(), indices=patch.indices, values=patch.values)
    edit.patch = image.new_file("corrections", edit.step, ".npz")
    image.folder.save(edit.patch, stream.getvalue())
    ends = patch.indices.min(axis=1).tolist(), (patch.indices.max(axis=1) + 1).tolist()
    edit.bounds, edit.shape = list(zip(*ends, strict=True)), [*shape]
    edit.pixels, edit.highest = len(patch.values), int(patch.values.max())


def with_base(image: ImageFolder, edit: Correction, labels: Picture, file: str = "") -> None:
    """A slide's labels are copied from their `file`, not read and written."""
    folder = image.folder
    is_copied = bool(file) and file not in folder.held
    is_zarr = is_copied and file.endswith(".zarr")
    edit.base = image.new_file("corrections", edit.step, ".ome.zarr" if is_zarr else ".ome.tif")
    edit.dtype, edit.is_lazy = labels.dtype.name, is_lazy(labels)
    if is_copied:
        with replacing(folder.place(edit.base), folder=is_zarr) as (draft, _):
            (shutil.copytree if is_zarr else shutil.copyfile)(folder.root / file, draft)
    else:
        folder.keep(edit.base, [replace(labels, table=None)])


def under(standing: Standing, name: str) -> tuple[str, str]:
    """What the user has before them: the stored result, even if that is stale."""
    stored = standing.results.get(name)
    return (stored.key or "stale", stored.content) if stored else (standing.keys[name], "")


def add(standing: Standing, edit: Correction, *, anew: bool = False) -> None:
    """Make a correction count. If it is made `anew`, it is of the result as that is now."""
    image, step, edit.id = standing.image, edit.step, uuid4().hex[:12]
    with image.changing_corrections() as document:
        earlier = document.of_labels(step)
        if edit.kind == "patch" and edit.base and earlier and earlier[0].base:
            spare = [replace(edit, patch="")]  # another writer has pinned the labels meanwhile
            edit.base = ""
        else:
            spare = []
        if edit.kind != "override" and (anew or not earlier):
            document.under[step] = under(standing, step)
        spare += document.undone
        document.done, document.undone = [*document.done, edit], []
    _delete(image, spare)
    image.tell("correction", step)


def move(image: ImageFolder, step: str | None, *, back: bool) -> Correction | None:
    """Undo the last correction, or redo the last that was undone."""
    with image.changing_corrections() as document:
        source, target = (document.done, document.undone)[:: 1 if back else -1]
        if (edit := next((c for c in reversed(source) if step in (None, c.step)), None)) is None:
            return None
        source.remove(edit)
        target.append(edit)
    image.tell("correction", edit.step)
    return edit


def confirm(standing: Standing, step: str) -> None:
    content = standing.results[step].content if standing.is_fresh(step) else ""
    with standing.image.changing_corrections() as document:
        document.under[step] = standing.keys.get(step, ""), content
    standing.image.tell("correction", step)


def discard(image: ImageFolder, step: str) -> None:
    with image.changing_corrections() as document:
        spare = [one for one in (*document.done, *document.undone) if one.step == step]
        for edits in (document.done, document.undone):
            edits[:] = [one for one in edits if one.step != step]
        document.under.pop(step, None)
    _delete(image, spare)
    image.tell("correction", step)


def _delete(image: ImageFolder, edits: list[Correction]) -> None:
    for one in edits:
        image.discard(one.base, one.patch)
